"""The recipe's `decision:` section, and the rule's constants from the training part."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from myolite.config import Settings, suggest
from myolite.data.corpus import Corpus
from myolite.data.recording import UNLABELLED
from myolite.data.rest import rest_class
from myolite.errors import MyoliteError
from myolite.signal import onset
from myolite.signal.decision import (
    GATE_OFF,
    NO_GESTURE,
    NO_RAIL,
    DecisionRule,
    binary_codes,
    gate_totals,
    hop_levels,
    steps_above,
)
from myolite.signal.frontend import FrontEnd

MAX_HOPS = 64
_RAIL_MS = 40
_HIGHPASS_HZ = 20

Share = Annotated[float, Field(ge=0, le=0.99)]


class OnsetSettings(Settings):
    """The defaults are those of Santa-Cruz, Riso and Sepulveda. Channels count from 1."""

    deviations: float = Field(default=2, ge=0, le=100)
    average_ms: float = Field(default=25, gt=0, le=1000)
    span_ms: float = Field(default=200, gt=0, le=2000)
    begin_ms: float = Field(default=175, gt=0)
    end_ms: float = Field(default=150, gt=0)
    before_ms: float = Field(default=25, ge=0, le=1000)
    channels: tuple[int, ...] = ()

    @model_validator(mode="after")
    def _fits_the_span(self) -> "OnsetSettings":
        if self.begin_ms > self.span_ms or self.end_ms >= self.span_ms:
            raise ValueError("Keep begin_ms and end_ms below span_ms")
        if self.begin_ms + self.end_ms < self.span_ms:
            raise ValueError("Make begin_ms and end_ms add up to span_ms or more")
        return self


class DecisionSettings(Settings):
    """See docs/decisions.md. Training settles an "auto" sensor before the rule is fitted."""

    confidence: Share | Literal["auto"] = "auto"
    hold_confidence: Share | Literal["auto"] = "auto"
    switch_confidence: Share = 0.85
    rest_veto: Share = 0.1
    vote_ms: float = Field(default=80, ge=0, le=5000)
    reject: Annotated[float, Field(ge=0, le=0.5)] | Literal["auto"] = "auto"
    gate: bool = True
    gate_ms: float = Field(default=100, ge=0, le=5000)
    gate_scale: float = Field(default=1, gt=0, le=100)
    sensor: Literal["auto", "raw", "envelope"] = "auto"
    rest_class: str | int | None = None
    rails: bool = True
    trigger: Literal["hop", "onset"] = "hop"
    onset: OnsetSettings = OnsetSettings()


def fit_decision(
    settings: DecisionSettings,
    corpus: Corpus,
    classes: Sequence[str],
    rate_hz: float,
    *,
    frontend: FrontEnd,
    window_samples: int,
    hop_samples: int,
    outputs: int,
    raw: Corpus | None = None,
) -> DecisionRule:
    """Needs no model, so a triggered recipe can cut its training windows with the rule's onset.

    `raw` is `corpus` before the front end's filter, where there is one.
    """
    if outputs not in (len(classes), binary_codes(len(classes)).shape[1]):
        raise ValueError(f"{outputs} outputs cannot name {len(classes)} classes")

    def hops(milliseconds: float) -> int:
        return int(np.clip(round(milliseconds * rate_hz / 1000 / hop_samples), 1, MAX_HOPS))

    envelope = settings.sensor == "envelope"
    gate_hops = hops(settings.gate_ms)
    levels = _levels_by_class(corpus, hop_samples, gate_hops, envelope)
    rest = _rest_class(settings.rest_class, classes, levels)
    gate = _gate(levels, rest, envelope, settings.gate_scale) if settings.gate else None
    lows, highs, step = _rails(raw or corpus, envelope, rest, frontend.filter is not None)
    detector = None
    if settings.trigger == "onset":
        detector = _fit_onset(
            settings.onset,
            corpus,
            rest,
            rate_hz,
            envelope,
            window_samples,
            frontend.lead_in_samples,
        )
    # A binary code's best class has about a half or more, however many classes there are.
    chance = 1 / len(classes) if outputs == len(classes) else 0.5
    enter = chance + 0.3 * (1 - chance) if settings.confidence == "auto" else settings.confidence
    hold = chance / 2 if settings.hold_confidence == "auto" else settings.hold_confidence
    # A contraction's one window stands alone, so there is nothing to hold or to switch from.
    hold, switch = (enter, enter) if detector else (min(hold, enter), settings.switch_confidence)
    return DecisionRule(
        classes=len(classes),
        code_bits=0 if outputs == len(classes) else outputs,
        rest_class=rest,
        window_samples=window_samples,
        hop_samples=hop_samples,
        envelope=envelope,
        gate_hops=gate_hops,
        gate_open=gate[0] if gate else GATE_OFF,
        gate_close=gate[1] if gate else GATE_OFF,
        rail_lows=lows if settings.rails else (-NO_RAIL,) * len(lows),
        rail_highs=highs if settings.rails else (NO_RAIL,) * len(highs),
        rail_step=step,
        rail_samples=max(round(_RAIL_MS * rate_hz / 1000), 4),
        vote_hops=1 if detector else hops(settings.vote_ms),
        enter=steps_above(enter),
        hold=steps_above(hold),
        switch=steps_above(switch),
        veto=steps_above(settings.rest_veto),
        onset=detector,
    )


def _training(corpus: Corpus) -> Iterator[tuple[NDArray[np.int16], NDArray[np.int16]]]:
    for start, stop in corpus.segments["train"]:
        yield corpus.samples[start:stop], corpus.labels[start:stop]


def _levels_by_class(
    corpus: Corpus, hop_samples: int, gate_hops: int, envelope: bool
) -> dict[int, NDArray[np.float64]]:
    """What the gate would see in each class."""
    levels, owners = [np.empty(0)], [np.empty(0, np.int16)]
    for samples, labels in _training(corpus):
        step = min(hop_samples, len(samples))
        if step:
            ends = np.arange(step, len(samples) + 1, step)
            totals, counts = gate_totals(hop_levels(samples, ends, envelope), gate_hops)
            levels.append(totals / counts)
            owners.append(labels[ends - 1 - counts * step // 2])
    level, owner = np.concatenate(levels), np.concatenate(owners)
    return {int(label): level[owner == label] for label in np.unique(owner) if label != UNLABELLED}


def _rest_class(
    named: str | int | None, classes: Sequence[str], levels: dict[int, NDArray[np.float64]]
) -> int:
    if named is not None:
        if str(named) not in classes:
            raise MyoliteError(
                f"The recipe's decision.rest_class is '{named}', which is not a class of the data.",
                suggest(str(named), classes),
            )
        return classes.index(str(named))
    if (by_name := rest_class(classes)) is not None:
        return by_name
    # Numbered classes often keep 0 for rest, but only the signal can say.
    medians = {label: np.median(values) for label, values in levels.items()}
    zero = classes.index("0") if "0" in classes else NO_GESTURE
    others = [median for label, median in medians.items() if label != zero]
    return zero if zero in medians and others and medians[zero] < 0.6 * min(others) else NO_GESTURE


def _gate(
    levels: dict[int, NDArray[np.float64]], rest: int, envelope: bool, scale: float
) -> tuple[int, int] | None:
    """The levels that open and close the gate: well under the weakest gesture's usual one."""
    quartiles = [np.percentile(v, [25, 75]) for label, v in levels.items() if label != rest]
    if not quartiles:
        return None
    usual, upper = min(quartiles, key=lambda pair: pair[0])
    opens = usual - 0.3 * abs(usual)
    if envelope:
        # It may ride on an offset, which makes a share of the level too much.
        opens = max(opens, usual - 1.5 * (upper - usual))
    if rest in levels:
        # The model knows rest itself, so the gate only has to catch the plainest of it.
        opens = min(opens, float(np.percentile(levels[rest], 90)))
    opens += (scale - 1) * abs(opens)
    closes = opens - min(0.1 * abs(opens), abs(usual - opens) / 3)
    return round(min(opens, -GATE_OFF)), round(min(closes, -GATE_OFF))


def _rails(
    corpus: Corpus, envelope: bool, rest: int, filtered: bool
) -> tuple[tuple[int, ...], tuple[int, ...], int]:
    """A healthy input never lies flat at the edge of all that training saw."""
    stride = max(len(corpus.samples) // 200_000, 1)
    seen = np.concatenate([samples[::stride] for samples, _ in _training(corpus)])
    low, high = (int(edge) for edge in np.percentile(seen, [0.01, 99.99], method="nearest"))
    step = (high - low) // 256
    if envelope:
        # It does lie flat, at the bottom at rest and anywhere in a hold, so leave it room.
        full_scale = max(2 ** max(high, 0).bit_length(), 4096) - 1
        low = low // 4 if rest != NO_GESTURE and low > high / 8 else -NO_RAIL
        high = min(high + 2 * max(high - int(seen.min()), 1), full_scale - full_scale // 32)
    elif filtered:
        low, high = _with_room_to_sway(low, high)
    # An input that was stuck all through training is one that the model does without.
    lows = np.where((seen <= low).mean(axis=0) > 0.5, -NO_RAIL, low)
    highs = np.where((seen >= high).mean(axis=0) > 0.5, NO_RAIL, high)
    return tuple(lows.tolist()), tuple(highs.tolist()), step


def _with_room_to_sway(low: int, high: int) -> tuple[int, int]:
    """An offset that the filter removes can carry a quiet signal past all that training saw."""
    room, end = (high - low) // 2, 2 ** max(high, -low - 1).bit_length()
    if low >= 0:  # an ADC's counts: stop halfway to its ends, since an amplifier rails before them
        return max(low - room, low // 2), min(high + room, (high + end - 1) // 2)
    return low if low == -end else low - room, high if high == end - 1 else high + room


def _fit_onset(
    settings: OnsetSettings,
    corpus: Corpus,
    rest: int,
    rate_hz: float,
    envelope: bool,
    window_samples: int,
    lead_in_samples: int,
) -> onset.OnsetDetector:
    def count(milliseconds: float) -> int:
        return int(milliseconds * rate_hz / 1000 + 0.5)

    channels = corpus.samples.shape[1]
    watched = settings.channels or range(1, channels + 1)
    if not all(1 <= channel <= channels for channel in watched):
        raise MyoliteError(
            f"The recipe's decision.onset.channels is {list(watched)}, "
            f"but the data has {channels} channels.",
            f"Use numbers from 1 to {channels}.",
        )
    span = max(count(settings.span_ms), 2)
    lag = span + count(settings.before_ms) - (window_samples - lead_in_samples)
    if lag < 0:
        raise MyoliteError(
            "The recipe's window ends after the onset that triggers it is detected.",
            f"Use a window of at most {settings.span_ms + settings.before_ms:g} ms, "
            "or raise decision.onset.span_ms.",
        )
    # Subtracting a mean of n samples passes what is above about 0.6 rate / n.
    taps = int(np.clip(round(0.6 * rate_hz / _HIGHPASS_HZ), 2, onset.MAX_HIGHPASS_SAMPLES))
    taps = 0 if envelope else taps
    average = int(np.clip(count(settings.average_ms), 1, onset.MAX_AVERAGE_SAMPLES))
    means, deviations = _background(corpus, rest, taps, span)
    sums = np.minimum((means + settings.deviations * deviations) * average, onset.NEVER)
    return onset.OnsetDetector(
        highpass_samples=taps,
        average_samples=average,
        span_samples=span,
        begin_samples=max(count(settings.begin_ms), 1),
        end_samples=min(count(settings.end_ms), span - 1),
        window_samples=window_samples,
        lag_samples=lag,
        thresholds=tuple(int(s) if c in watched else onset.NEVER for c, s in enumerate(sums, 1)),
    )


def _background(
    corpus: Corpus, rest: int, highpass_samples: int, block: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each channel's rectified mean and deviation at rest.

    With no rest class, the quietest fiftieth of the training part stands in for it.
    """
    means, squares, resting = [], [], []
    for samples, labels in _training(corpus):
        blocks = (len(samples) - highpass_samples) // block
        if blocks > 0:
            used = slice(highpass_samples, highpass_samples + blocks * block)
            rectified = [onset.rectify(channel, highpass_samples)[used] for channel in samples.T]
            values = np.stack(rectified, axis=-1).reshape(blocks, block, -1).astype(np.float64)
            means.append(values.mean(axis=1))
            squares.append((values**2).mean(axis=1))
            resting.append((labels[used].reshape(blocks, block) == rest).all(axis=1))
    if not means:
        raise MyoliteError(
            "No training recording is as long as decision.onset.span_ms.",
            "Record longer takes, or shorten the span.",
        )
    mean, square, quiet = map(np.concatenate, (means, squares, resting))
    if rest == NO_GESTURE or not quiet.any():
        quiet = mean.sum(axis=1) <= np.percentile(mean.sum(axis=1), 2)
    centre = mean[quiet].mean(axis=0)
    return centre, np.sqrt(np.maximum(square[quiet].mean(axis=0) - centre**2, 0))
