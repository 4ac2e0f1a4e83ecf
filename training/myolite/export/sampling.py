"""Whether a board can sample for a model, and whether the model may be given those samples."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from myolite.boards import ADS_BITS, ADS_INPUTS, ADS_MAX_CHIPS, ADS_RATES_HZ, Adc, Board
from myolite.data.limits import MIN_RATE_HZ
from myolite.errors import MyoliteError
from myolite.run import Run

Input = Literal["auto", "adc", "serial"]

ADS_ZERO = 1 << (ADS_BITS - 1)

_SURVEYED_SAMPLES = 20_000
_BELOW_ZERO_SHARE = 64  # an ADC with a signed result reads a little under 0 at ground


@dataclass(frozen=True)
class Sampling:
    """live: the timer and ADC run. scored: their samples reach the model. why_not: a clause."""

    live: bool
    scored: bool
    why_not: str = ""


def plan_sampling(
    board: Board, rate_hz: float, channels: int, run: Run | None, source: Input = "auto"
) -> Sampling:
    if board.adc is None:  # it plays recordings, which are brought to the run's scale first
        return Sampling(live=True, scored=True)
    if source == "serial":
        return Sampling(False, False, "--input serial was given")
    if why_not := _beyond(board.adc, rate_hz, channels):
        return Sampling(False, False, why_not)
    if run is None:
        return Sampling(live=True, scored=False)
    why_not = _other_scale(board.adc, run, insist=source == "adc")
    return Sampling(True, not why_not, why_not)


def simulated_ads_zero(chip: str, rate_hz: float, channels: int, run: Run | None) -> int:
    """Where the driver's counts rest on the emulator. A run from another ADC gets its own level."""
    if why_not := _beyond_ads(chip, ADS_MAX_CHIPS * ADS_INPUTS[chip], rate_hz, channels):
        raise MyoliteError(
            f"the simulated chips cannot sample this: {why_not}.",
            "Use a run or a recording that they can, or leave out --adc.",
        )
    if run is None:
        return ADS_ZERO
    if run.recipe.decision.sensor == "envelope":
        raise MyoliteError(
            f"{run.path} is for an envelope sensor, and an {chip} gives raw EMG.",
            "Leave out --adc.",
        )
    middle = round(_middle(run))
    return ADS_ZERO if middle > ADS_ZERO * 3 // 4 else max(middle, -ADS_ZERO)


def _beyond_ads(chip: str, inputs: int, rate_hz: float, channels: int) -> str:
    if not inputs:
        return f"boards.yaml gives it no adc.spi, the pins for an {chip}"
    if channels > inputs:
        return f"it has {inputs} inputs with the {chip}, not {channels}"
    if round(rate_hz, 3) not in ADS_RATES_HZ:
        *slower, fastest = map(str, ADS_RATES_HZ)
        return f"the {chip} samples at {', '.join(slower)} or {fastest} Hz, not {rate_hz:g}"
    return ""


def _beyond(adc: Adc, rate_hz: float, channels: int) -> str:
    if adc.external:
        return _beyond_ads(adc.chip, adc.inputs, rate_hz, channels)
    if channels > len(adc.pins):
        return f"it has {len(adc.pins)} analog inputs, not {channels}"
    if not MIN_RATE_HZ <= rate_hz <= adc.max_rate_hz:
        return f"it samples at {MIN_RATE_HZ} to {adc.max_rate_hz} Hz, not {rate_hz:g}"
    if rate_hz * channels > adc.max_samples_per_s:
        most_hz = adc.max_samples_per_s // channels
        return f"it samples {channels} channels at up to {most_hz} Hz, not {rate_hz:g}"
    return ""


def _other_scale(adc: Adc, run: Run, insist: bool) -> str:
    """Why the training data is not this ADC's counts. `insist` waives what is only likely."""
    if run.record.scale.counts_per_unit != 1 or any(run.record.scale.zeros):
        unit = run.record.data.unit or "units of its own"
        return f"the model was trained on data in {unit}, not in ADC counts"
    if adc.external and run.recipe.decision.sensor == "envelope":
        return f"the model was trained on an envelope, and the {adc.chip} gives raw EMG"
    samples = run.corpus().samples
    full = 1 << adc.count_bits
    low, high = int(samples.min()), int(samples.max())
    if low < -(full // _BELOW_ZERO_SHARE) or high >= full:
        return (
            f"the model was trained on values of {low} to {high}, and the ADC gives 0 to {full - 1}"
        )
    middle = _middle(run)
    if adc.external and not full / 4 <= middle <= 3 * full / 4:
        return (
            f"the model was trained on a signal that rests at {middle:.0f}, and the {adc.chip}'s "
            f"rests at {ADS_ZERO}"
        )
    if insist:
        return ""
    if run.recipe.decision.sensor != "envelope" and not full / 4 <= middle <= 3 * full / 4:
        return (
            f"the model was trained on a signal that rests at {middle:.0f}, and a raw sensor on a "
            f"{adc.bits}-bit ADC rests near {full // 2} (set adc.bits in boards.yaml, or give "
            "--input adc if the takes are from this board)"
        )
    return ""


def _middle(run: Run) -> float:
    samples = run.corpus().samples
    return float(np.median(samples[:: 1 + len(samples) // _SURVEYED_SAMPLES]))
