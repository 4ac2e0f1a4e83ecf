"""Fits a head, and the lesson that training amounts to, on what a run has learnt from."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import LEARNING, Corpus, Windows
from myolite.signal.decision import GATE_OFF, LEVEL_ONE, DecisionRule
from myolite.signal.decision_fit import DecisionSettings
from myolite.signal.frontend import LOG_ONE, FrontEnd
from myolite.signal.head import DEVIATION, Head, Whitening
from myolite.signal.lesson import EMBEDDING_ONE, NO_LIMIT, Gesture, Lesson
from myolite.signal.levels import MAX_SPAN_SAMPLES, TERMS, Meter
from myolite.signal.rejection import Rejection, fit_rejection
from myolite.signal.scatter import Floats, class_means, folds_of, whitener, within_classes

_LEVEL_MS = 300
_LEVEL_WINDOWS = 20_000
_EMBEDDED_WINDOWS = 1200
_EMBEDDING_SHRINKAGE = 0.2
_PEAK_PERCENTILE = 95
_TAUGHT_WIDENING = 1.8  # the mean of one take is itself off by a take's scatter
_GATE_SHARES = (0.45, 1.2)  # of a gesture's mean activity, and of rest's


@dataclass(frozen=True)
class Fitted:
    head: Head
    lesson: Lesson
    rejection: Rejection | None = None


def fit_head(
    settings: DecisionSettings,
    rule: DecisionRule,
    frontend: FrontEnd,
    corpus: Corpus,
    classes: Sequence[str],
    rate_hz: float,
    body: bytes,
    embed: Callable[[Windows], NDArray[np.int8]],
) -> Fitted:
    """corpus: filtered. body: the network without its head, which `embed` runs."""
    windows = _held(rule.windows(corpus, *LEARNING), corpus, len(classes))
    meter = meter_for(rule, frontend, rate_hz)
    some = _evenly(windows, _LEVEL_WINDOWS)
    levels = meter.levels(corpus.samples, some.starts + rule.window_samples)
    # Near the level of rest, a change says more about the noise than about the muscle.
    knees = np.maximum(1.5 * np.quantile(levels, 0.05, axis=0), LEVEL_ONE / 4)
    meter = replace(meter, knees=tuple(knees.astype(int).tolist()))
    logs = meter.logs(levels) / LOG_ONE
    scatter, limit, rejection = fit_rejection(
        logs, some.labels, folds_of(some, corpus), rule.rest_class, settings.reject
    )

    few = _evenly(windows, _EMBEDDED_WINDOWS)
    embeddings = embed(few) + 128.0
    spread = within_classes(embeddings, few.labels, _EMBEDDING_SHRINKAGE, least=0.5)
    alike = _between_takes(embeddings, few.labels, folds_of(few, corpus), spread)
    head = head_with(settings, rule, meter, scatter, spread, limit * _TAUGHT_WIDENING, alike)

    sizes = levels[:, : meter.channels]
    means = [
        np.rint(class_means(values, labels, len(classes))).astype(int).tolist()
        for values, labels in (
            (sizes, some.labels),
            (logs * LOG_ONE, some.labels),
            (embeddings * EMBEDDING_ONE, few.labels),
        )
    ]
    gestures = []
    for label, (name, *own) in enumerate(zip(classes, *means, strict=True)):
        totals = sizes[some.labels == label].sum(axis=1)
        peak = int(np.percentile(totals, _PEAK_PERCENTILE)) if len(totals) else 0
        gestures.append(Gesture(name, rule.gate_open, _limit(limit), peak, *map(tuple, own)))
    return Fitted(head, lesson_for(head, rule, frontend, body, gestures), rejection)


def meter_for(rule: DecisionRule, frontend: FrontEnd, rate_hz: float) -> Meter:
    span = min(rule.window_samples, _LEVEL_MS * rate_hz / 1000, MAX_SPAN_SAMPLES)
    hops = max(int(span // rule.hop_samples), 1)
    return Meter(hops, rule.hop_samples, frontend.offsets, (1,) * TERMS * frontend.channels)


def head_with(
    settings: DecisionSettings,
    rule: DecisionRule,
    meter: Meter,
    level_scatter: Floats,
    embedding_scatter: Floats,
    taught_limit: float,
    alike: float,
) -> Head:
    """The scatters are covariances, in octaves and in steps. The rest are in deviations."""
    scale = 0 if rule.gate_open == GATE_OFF else 256 * settings.gate_scale
    return Head(
        meter=meter,
        envelope=rule.envelope,
        level_whitening=_whitening(level_scatter, DEVIATION / LOG_ONE),
        embedding_whitening=_whitening(embedding_scatter, 1),
        taught_limit=_limit(taught_limit),
        gate_base=LEVEL_ONE * sum(meter.offsets) if rule.envelope else 0,
        gate_shares=(round(scale * _GATE_SHARES[0]), round(scale * _GATE_SHARES[1])),
        alike=alike,
    )


def lesson_for(
    head: Head, rule: DecisionRule, frontend: FrontEnd, body: bytes, gestures: Sequence[Gesture]
) -> Lesson:
    network = hashlib.sha256(body + repr((head, frontend)).encode()).hexdigest()[:16]
    return Lesson(network, rule.rest_class, rule.gate_open, rule.gate_close, tuple(gestures))


def _held(windows: Windows, corpus: Corpus, classes: int) -> Windows:
    """Those that lie within one hold, for each class that has any."""
    ends = windows.starts, windows.starts + windows.window_samples - 1
    whole = np.logical_and(*(corpus.labels[end] == windows.labels for end in ends))
    lacking = np.bincount(windows.labels[whole], minlength=classes) == 0
    return windows.take(np.flatnonzero(whole | lacking[windows.labels]))


def _evenly(windows: Windows, limit: int) -> Windows:
    """At most an equal share of `limit` for each class, so that a long rest outweighs nothing."""
    groups = [np.flatnonzero(windows.labels == label) for label in np.unique(windows.labels)]
    most = max(limit // len(groups), 8)
    spread = (own[np.linspace(0, len(own) - 1, min(len(own), most)).astype(int)] for own in groups)
    return windows.take(np.concatenate(list(spread)))


def _between_takes(
    values: Floats, labels: NDArray[np.int16], folds: NDArray[np.int64], scatter: Floats
) -> float:
    """How far apart two takes of one gesture can be, in deviations."""
    white = values @ whitener(scatter).T
    distances = [0.0]
    for label in np.unique(labels):
        own = labels == label
        means = np.array([white[own & (folds == f)].mean(axis=0) for f in np.unique(folds[own])])
        apart = np.linalg.norm(means[:, None] - means, axis=2)
        distances += apart[np.triu_indices(len(means), 1)].tolist()
    return max(float(np.quantile(distances, 0.9)), 3.0)


def _whitening(scatter: Floats, unit: float) -> Whitening:
    matrix = unit * whitener(scatter)
    shift = min(int(np.log2(32767 / np.abs(matrix).max())), 15)
    values = np.rint(matrix[np.tril_indices(len(matrix))] * 2.0**shift)
    return Whitening(tuple(values.astype(int).tolist()), shift)


def _limit(squared_deviations: float) -> int:
    return int(min(squared_deviations * DEVIATION**2, NO_LIMIT))
