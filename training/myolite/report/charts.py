"""The page's plots as numbers. page.html draws them as SVG, so no name ever enters a path."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myolite.data.recording import UNLABELLED
from myolite.run import Run
from myolite.run.record import StageRecord
from myolite.signal.decision import NO_GESTURE
from myolite.signal.rejection import Rejection

SIZE = 1000  # every plot is this many units wide and high, and is stretched to its box

_EXCERPT_S = 1.0
_EXCERPT_SAMPLES = 50  # at least, for slow envelopes
_TRACE_COLUMNS = 200
_MAX_CHANNELS = 8
_TIMELINE_TRIALS = 8
_TIMELINE_TRIAL_S = 10


@dataclass(frozen=True)
class Signals:
    """traces: for each class, the points of one line for each of `channels`."""

    traces: list[list[str]]
    channels: list[int]
    seconds: float


@dataclass(frozen=True)
class Curves:
    """lines: kind and points. ticks: height from the top, 0 to 1, and value.

    stages: name and steps.
    """

    lines: list[tuple[str, str]]
    ticks: list[tuple[float, float]]
    stages: list[tuple[str, int]]
    steps: int


@dataclass(frozen=True)
class Trial:
    """Class and seconds of each stretch. A class below 0 is none."""

    labels: list[tuple[int, float]]
    decisions: list[tuple[int, float]]


@dataclass(frozen=True)
class TradeOff:
    """here: the run's own point, from the left and the top, 0 to 1. most_lost: the width."""

    line: str
    here: tuple[float, float]
    most_lost: float


def trade_off(rejection: Rejection) -> TradeOff:
    """Untaught hops that pass, against taught ones that are lost."""
    points = np.array(
        sorted([*rejection.curve, (rejection.lost, rejection.passing)], key=lambda p: (p[0], -p[1]))
    )
    most = _ticks(0, max(points[-1, 0], 0.1))[-1]
    here = (rejection.lost / most, 1 - rejection.passing)
    return TradeOff(_points(points[:, 0] / most, 1 - points[:, 1]), here, most)


def signals_by_class(run: Run) -> Signals:
    """A typical piece of each class from the training part, all on one scale."""
    corpus, length = run.filtered(), max(round(_EXCERPT_S * run.rate_hz), _EXCERPT_SAMPLES)
    channels = np.linspace(0, run.channels - 1, min(run.channels, _MAX_CHANNELS)).round()
    shown = channels.astype(int).tolist()
    spans: list[list[tuple[int, int]]] = [[] for _ in run.classes]
    for first, last in corpus.segments["train"].tolist():
        for label, start, stop in _stretches(corpus.labels[first:last]):
            if label != UNLABELLED:
                spans[label].append((first + start, first + stop))
    pieces = [_typical(corpus.samples, own, length)[:, shown] for own in spans]
    joined = np.concatenate(pieces)
    if run.record.decision.envelope:
        low = joined.min(axis=0)
        pieces = [(piece - low) / ((joined - low).max() or 1) - 0.5 for piece in pieces]
    else:
        centre = np.median(joined, axis=0)
        peak = np.quantile(np.abs(joined - centre), 0.999) or 1
        pieces = [np.clip((piece - centre) / peak / 2, -0.6, 0.6) for piece in pieces]
    length = max(map(len, pieces))
    traces = [
        [_trace((lane + 0.5 - values) / len(shown), length) for lane, values in enumerate(piece.T)]
        for piece in pieces
    ]
    return Signals(traces, shown, length / run.rate_hz)


def learning_curves(stages: Sequence[StageRecord], measure: str) -> Curves:
    """The stages end to end. measure: "loss" or "accuracy"."""

    def steps(point: dict[str, float | None]) -> int:
        return int(point["step"] or 0)

    series, done, widths = [], 0, []
    for stage in (stage for stage in stages if stage.curve):
        for kind, key in (("training", measure), ("validation", f"validation_{measure}")):
            known = [(done + steps(p), p[key]) for p in stage.curve if p.get(key) is not None]
            if known:
                series.append((kind, np.array(known * 2 if len(known) == 1 else known, float)))
        widths.append((stage.name, steps(stage.curve[-1])))
        done += steps(stage.curve[-1])
    values = [value for _, line in series for value in line[:, 1]] or [0]
    ticks = _ticks(min(values), 1) if measure == "accuracy" else _ticks(0, max(values))
    top, span, done = ticks[-1], ticks[-1] - ticks[0], max(done, 1)
    return Curves(
        [(kind, _points(line[:, 0] / done, (top - line[:, 1]) / span)) for kind, line in series],
        [((top - tick) / span, tick) for tick in ticks],
        widths,
        done,
    )


def timeline(run: Run) -> list[Trial]:
    """Some held-out trials, each played from a reset: what was done, and what was decided."""
    corpus, player = run.corpus(), run.player()
    segments = corpus.segments["test"]
    chosen = np.linspace(0, len(segments) - 1, min(len(segments), _TIMELINE_TRIALS)).astype(int)
    longest = max(round(_TIMELINE_TRIAL_S * run.rate_hz), 2 * run.window_samples)
    trials = []
    for start, stop in segments[chosen].tolist():
        played = slice(start, min(stop, start + longest))
        stream = player.play(corpus.samples[played])
        lasting = np.diff([0, *stream.ends, played.stop - start])
        decided = np.repeat([NO_GESTURE, *stream.verdicts.gestures], lasting)
        rows = [
            [(label, (last - first) / run.rate_hz) for label, first, last in _stretches(row)]
            for row in (corpus.labels[played], decided)
        ]
        trials.append(Trial(*rows))
    return trials


def _stretches(labels: NDArray[Any]) -> list[tuple[int, int, int]]:
    starts = np.flatnonzero(np.diff(labels, prepend=UNLABELLED - 1)).tolist()
    stops = [*starts[1:], len(labels)]
    return [(int(labels[start]), start, stop) for start, stop in zip(starts, stops, strict=False)]


def _typical(
    samples: NDArray[np.int16], spans: list[tuple[int, int]], length: int
) -> NDArray[np.float64]:
    """The middle of the stretch of median loudness, among those that are long enough."""
    if not spans:
        return np.empty((0, samples.shape[1]))
    length = min(length, max(stop - start for start, stop in spans))
    firsts = [(start + stop - length) // 2 for start, stop in spans if stop - start >= length]
    firsts.sort(key=lambda first: samples[first : first + length].std(axis=0).sum())
    first = firsts[len(firsts) // 2]
    return samples[first : first + length].astype(np.float64)


def _trace(heights: NDArray[np.float64], length: int) -> str:
    """A long signal is drawn by the least and greatest of each column, so no spike is lost."""
    step = length // _TRACE_COLUMNS
    if step < 3 or not len(heights):
        return _points(np.arange(len(heights)) / max(length - 1, 1), heights)
    starts = np.arange(0, len(heights), step)
    ends = [np.minimum.reduceat(heights, starts), np.maximum.reduceat(heights, starts)]
    return _points(np.repeat(starts / length, 2), np.column_stack(ends).ravel())


def _points(across: NDArray[np.float64], down: NDArray[np.float64]) -> str:
    return " ".join(f"{SIZE * x:.0f},{SIZE * y:.0f}" for x, y in zip(across, down, strict=True))


def _ticks(low: float, high: float) -> list[float]:
    """Round values, at most five steps, from at or below `low` to at or above `high`."""
    low = low if low < high else high - 0.1
    power = 10 ** math.floor(math.log10((high - low) / 4))
    step = next(power * n for n in (1, 2, 5, 10) if (high - low) / (power * n) <= 4.5)
    counts = range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)
    return [count * step for count in counts]
