"""How strong each channel of a board is just now, and whether its electrodes look sound."""

import math
import time
from collections import deque
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myolite.data import quality
from myolite.data.recording import numbered_channels
from myolite.device.link import FLASH_CURE, Link
from myolite.device.protocol import Decision, DeviceInfo, Samples
from myolite.errors import MyoliteError

SILENCE_S = 5.0

_LEVEL_S = 0.25
_STEP_S = 0.5  # between two judgements, and between two entries of the history
_JUDGED_S = 1.0
_HISTORY_S = 60
_REST_QUANTILE = 0.05
_FEWEST_SAMPLES = 8
_HARMLESS_HUM = 1 / 256  # of the ADC's range; any quiet input is mostly hum
_ADC_CURES = {
    "no chip": "Check its supplies and SPI wires, and that RESET and PWDN are high.",
    "bad status": "Shorten the SPI wires, and check the ground between the two boards.",
    "not ready": "Check the DRDY and START wires.",
}


@dataclass(frozen=True)
class Level:
    """counts: the RMS of raw EMG without hum and sway, or the mean of an envelope. share: for a
    bar, 0 to 1. fault: "flat", "railed", "humming" or empty. hum_counts: the RMS of its hum.
    times_rest: its strongest level over `rest_counts`, once both are known.
    """

    channel: str
    counts: float
    share: float
    fault: str = ""
    hum_counts: float = 0
    mains_hz: float = 0
    rest_counts: float = 0
    times_rest: float | None = None

    @property
    def warning(self) -> str:
        if not self.fault:
            return ""
        size = f"It has {self.hum_counts:.0f} counts of hum at {self.mains_hz:g} Hz. "
        size *= self.fault == "humming"
        return f"{self.channel} is {self.fault}. {size}{quality.CURES[self.fault]}"

    @property
    def weak_warning(self) -> str:
        if self.fault == "flat" or self.times_rest is None:
            return ""
        return quality.weak_warning(self.channel, self.times_rest)


class Reach(NamedTuple):
    """(channels,) levels at rest, and at the strongest effort."""

    rest: NDArray[np.float64]
    strongest: NDArray[np.float64]

    @classmethod
    def of(cls, history: ArrayLike) -> Self:
        """From (steps, channels) levels, of which some are taken to be rest."""
        steps = np.asarray(history, np.float64)
        return cls(np.quantile(steps, _REST_QUANTILE, 0, method="lower"), steps.max(axis=0))


def level_counts(samples: NDArray[np.int16], info: DeviceInfo) -> NDArray[np.float64]:
    """(n, channels) counts to (channels,) levels."""
    if not len(samples):
        return np.zeros(info.channels)
    if info.sensor == "envelope":
        return np.asarray(samples.mean(axis=0))
    return quality.emg_rms(samples, info.rate_hz)


def stepped_levels(samples: NDArray[np.int16], info: DeviceInfo) -> NDArray[np.float64]:
    """(steps, channels) levels, one for each half second or so."""
    steps = max(len(samples) // _count(_STEP_S, info), 1)
    return np.array([level_counts(part, info) for part in np.array_split(samples, steps)])


def measure(
    samples: NDArray[np.int16],
    info: DeviceInfo,
    active: bool = False,
    reach: Reach | None = None,
) -> list[Level]:
    """The level at the end of (n, channels) counts, and the faults in all of them.

    active: a muscle was at work, so that even an envelope has no reason to lie on its floor.
    reach: what hum and strength are judged against; by default, that of these samples.
    """
    levels = _bare_levels(samples, info)
    if len(samples) < _count(_STEP_S, info):
        return levels
    rest, strongest = reach or Reach.of(stepped_levels(samples, info))
    flat = quality.flat_channels(samples)
    if envelope := info.sensor == "envelope":
        flat &= active | (samples[0] > 0)
    judged = np.maximum(samples, 1) if envelope else samples
    railed = quality.railed_share(judged, info.adc_bits) >= quality.RAILED_SHARE
    mains_hz, hum = quality.hum(samples, info.rate_hz)
    humming = hum > np.maximum(
        _HARMLESS_HUM * _full_range(samples, info), quality.HUM_OVER_GESTURES * strongest
    )
    faults = np.select([flat, railed, humming], ["flat", "railed", "humming"], "")
    times = quality.over_rest(strongest, np.maximum(rest, 1))  # an envelope may rest at zero
    return [
        replace(
            level,
            fault=str(faults[index]),
            hum_counts=float(hum[index]),
            mains_hz=mains_hz,
            rest_counts=float(rest[index]),
            times_rest=float(times[index]),
        )
        for index, level in enumerate(levels)
    ]


def no_samples(link: Link) -> MyoliteError:
    """Why a board that answers gives no samples."""
    cause = f"the board on {link.port} answers, but its ADC gives no samples."
    health = link.health()
    if health and health.adc_fault:
        cure = _ADC_CURES.get(health.adc_fault, "Check its wires.")
        return MyoliteError(f"{cause} The external ADC's fault is: {health.adc_fault}.", cure)
    return MyoliteError(
        f"{cause} Firmware that was exported to be fed over serial does not sample.", FLASH_CURE
    )


class Meter:
    """Reads a link that is sending samples. It keeps the last second of them, and the levels of
    the last minute.
    """

    def __init__(self, link: Link) -> None:
        self.link = link
        self._recent = np.empty((0, link.info.channels), np.int16)
        self._history: deque[NDArray[np.float64]] = deque(maxlen=round(_HISTORY_S / _STEP_S))
        self._judged = _bare_levels(self._recent, link.info)
        self._unjudged = 0
        self._silent_s = 0.0

    def read(self) -> list[Samples | Decision]:
        """Wait for samples or decisions, and return them."""
        events: list[Samples | Decision] = []
        while not events:
            if self._silent_s > SILENCE_S:
                raise no_samples(self.link)
            started = time.monotonic()
            events = self.link.read()
            self._silent_s += min(time.monotonic() - started, 0.2)  # our stall is not the board's
        for event in events:
            if isinstance(event, Samples):
                self._take_in(event.values)
        return events

    def reach(self) -> Reach | None:
        return Reach.of(list(self._history)) if self._history else None

    def levels(self) -> list[Level]:
        now = _bare_levels(self._recent, self.link.info)
        return [
            replace(judged, counts=level.counts, share=level.share)
            for judged, level in zip(self._judged, now, strict=True)
        ]

    def _take_in(self, values: NDArray[np.int16]) -> None:
        info, self._silent_s = self.link.info, 0
        self._recent = np.concatenate([self._recent, values])[-_count(_JUDGED_S, info) :]
        self._unjudged += len(values)
        if self._unjudged >= _count(_STEP_S, info):
            self._history.append(level_counts(self._recent[-self._unjudged :], info))
            self._judged = measure(self._recent, info, reach=self.reach())
            self._unjudged = 0


def samples_between(earlier: int, later: int) -> int:
    """The board's sample numbers wrap at 32 bits."""
    return (later - earlier + 2**31) % 2**32 - 2**31


def _bare_levels(samples: NDArray[np.int16], info: DeviceInfo) -> list[Level]:
    counts = level_counts(samples[-max(round(_LEVEL_S * info.rate_hz), 2) :], info)
    full = _full_range(samples, info)
    if info.sensor == "envelope":
        shares = counts / full
    else:  # raw EMG spans tens of decibels, and its RMS clips at about a quarter of the range
        shares = np.log2(np.maximum(counts, 1)) / math.log2(full / 4)
    columns = (counts.tolist(), np.clip(shares, 0, 1).tolist())
    return [Level(*row) for row in zip(numbered_channels(info.channels), *columns, strict=True)]


def _full_range(samples: NDArray[np.int16], info: DeviceInfo) -> int:
    peak = int(np.abs(samples.astype(np.int32)).max(initial=0))
    return int(2 ** (info.adc_bits or max(peak.bit_length(), 8)))


def _count(seconds: float, info: DeviceInfo) -> int:
    return max(round(seconds * info.rate_hz), _FEWEST_SAMPLES)
