"""How far from its class a movement may be before it is unknown. docs/decisions.md explains it.

Training has no untaught movements. Each gesture stands in for one in turn, by its distance from
the nearest other gesture, and the taught are measured on takes that their means have not seen.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from myolite.signal.levels import APART, TERMS
from myolite.signal.scatter import (
    FOLDS,
    Floats,
    Labels,
    class_means,
    gain_scatter,
    whitener,
    within_classes,
)

_SHRINKAGE = 0.3
_LEAST_OCTAVES = 0.03
# The same gesture is made with another effort, and heard through other skin.
_GAIN_OCTAVES = (0.3, 0.1, 0.05)
# The limit keeps this share of a usual take, with a margin for what no take has shown. The share
# is larger where the effort varies by so many octaves within a take.
_EFFORT_OCTAVES, _KEPT, _MARGIN = (0.25, 0.32), (0.97, 0.995), 1.45
_WANTED_PASSING, _MOST_ROOM = 0.015, 1.6
_HOPELESS_PASSING, _KEPT_IF_HOPELESS = 0.75, 0.997
_LEAST_CHANNELS = 4
# A few takes may be alike by chance, so the limit always leaves room for so many times a change
# of these gains. With few channels it is also at least so much for each level.
_LEAST_TIMES, _TAKE_OCTAVES, _LEAST_PER_LEVEL = 3, (0.3, 0.2, 0.15), 5
_CURVE_LOSSES = np.geomspace(0.001, 0.5, 30)


@dataclass(frozen=True)
class Rejection:
    """Estimates of the share of taught hops that is lost, and of untaught hops that passes."""

    lost: float
    passing: float
    curve: tuple[tuple[float, float], ...]


def fit_rejection(
    logs: Floats,
    labels: Labels,
    folds: NDArray[np.int64],
    rest: int,
    reject: float | Literal["auto"],
) -> tuple[Floats, float, Rejection | None]:
    """(n, levels) in octaves to their covariance, the squared limit, and its price."""
    scatter = _scatter(logs, labels, rest)
    by_fold = _held_out_distances(logs, labels, folds, scatter, rest)
    others = np.sort(_distances_to_others(logs, labels, scatter, rest))
    if not by_fold:
        return scatter, math.inf, None
    own = np.sort(np.concatenate(by_fold))

    def keeping(share: float) -> float:
        """Of the usual fold, so that one odd take does not open the door to everything."""
        return float(np.quantile([np.quantile(d, share) for d in by_fold], 0.5, method="lower"))

    def price(limit: float) -> tuple[float, float]:
        passing = np.searchsorted(others, limit) / len(others) if len(others) else 1
        return 1 - float(np.searchsorted(own, limit, "right")) / len(own), float(passing)

    if reject != "auto":
        limit = float(np.quantile(own, 1 - reject)) if reject else math.inf
    else:
        effort = _effort_spread(logs, labels, folds, rest)
        limit = _MARGIN * keeping(float(np.interp(effort, _EFFORT_OCTAVES, _KEPT)))
        few = logs.shape[1] < TERMS * _LEAST_CHANNELS
        if few or price(keeping(_KEPT[0]))[1] > _HOPELESS_PASSING:
            # The gestures' levels overlap, so a tight limit would cost much and stop little.
            limit = _MARGIN * keeping(_KEPT_IF_HOPELESS)
        else:  # where there is room, leave some for a weaker effort or another day
            limit = float(np.clip(np.quantile(others, _WANTED_PASSING), limit, _MOST_ROOM * limit))
        change = gain_scatter(APART, logs.shape[1] // TERMS, *_TAKE_OCTAVES)
        least = _LEAST_TIMES * float(np.trace(np.linalg.solve(scatter, change)))
        limit = max(limit, least, few * _LEAST_PER_LEVEL * logs.shape[1])
    curve = tuple(price(limit) for limit in np.quantile(own, 1 - _CURVE_LOSSES))
    return scatter, limit, Rejection(*price(limit), curve)


def _effort_spread(logs: Floats, labels: Labels, folds: NDArray[np.int64], rest: int) -> float:
    """The usual deviation of the mean level within a gesture's fold, in octaves.

    It is a median, so that it follows a rising effort and not the start of a steady hold.
    """
    active = labels != rest
    effort, groups = logs[active].mean(axis=1), (labels * FOLDS + folds)[active]
    for group in np.unique(groups):
        effort[groups == group] -= np.median(effort[groups == group])
    return 1.48 * float(np.median(np.abs(effort)))  # which makes it a standard deviation


def _scatter(logs: Floats, labels: Labels, rest: int) -> Floats:
    active = labels != rest if (labels != rest).any() else labels == rest
    measured = within_classes(logs[active], labels[active], _SHRINKAGE, _LEAST_OCTAVES)
    return measured + gain_scatter(APART, logs.shape[1] // TERMS, *_GAIN_OCTAVES)


def _squared(logs: Floats, means: Floats, scatter: Floats) -> Floats:
    """(n, classes) squared distances."""
    whitening = whitener(scatter).T
    points, centres = logs @ whitening, means @ whitening
    return (points**2).sum(axis=1)[:, None] - 2 * points @ centres.T + (centres**2).sum(axis=1)


def _held_out_distances(
    logs: Floats, labels: Labels, folds: NDArray[np.int64], scatter: Floats, rest: int
) -> list[Floats]:
    """Only the means lack the fold. A scatter without it would measure in other units."""
    found = []
    for fold in np.unique(folds):
        kept = folds != fold
        held = ~kept & (labels != rest) & np.isin(labels, labels[kept])
        if held.any():
            means = class_means(logs[kept], labels[kept], labels.max() + 1)
            squared = _squared(logs[held], means, scatter)
            found.append(squared[np.arange(len(squared)), labels[held]])
    return found


def _distances_to_others(logs: Floats, labels: Labels, scatter: Floats, rest: int) -> Floats:
    gestures = np.setdiff1d(labels, [rest])
    if len(gestures) < 2:
        return np.empty(0)
    means, active = class_means(logs, labels, labels.max() + 1)[gestures], labels != rest
    squared = _squared(logs[active], means, scatter)
    return np.where(gestures == labels[active, None], np.inf, squared).min(axis=1)
