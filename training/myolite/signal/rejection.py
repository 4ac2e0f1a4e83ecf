"""How far from its class a movement may be before it is unknown. docs/decisions.md explains it.

Training has no untaught movements. Each gesture stands in for one in turn, by its distance from
the nearest other gesture, and the taught are measured on takes that their means have not seen.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from myolite.signal.scatter import Floats, Labels, class_means, within_classes

_SHRINKAGE = 0.2
_LEAST_OCTAVES = 0.03
_GAIN_OCTAVES = 0.15  # the same gesture is made with another effort, or heard with another gain
_CHANNEL_OCTAVES = 0.1
_WANTED_PASSING = 0.08
_HOPELESS_PASSING = 0.35
_MOST_LOST = 0.15
_LEAST_LOST = 0.005
_CURVE_LOSSES = np.geomspace(0.001, 0.4, 30)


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
    own = np.sort(_held_out_distances(logs, labels, folds, rest))
    others = np.sort(_distances_to_others(logs, labels, scatter, rest))
    if not len(own):
        return scatter, math.inf, None

    def losing(share: float) -> float:
        return float(np.quantile(own, 1 - share))

    def price(limit: float) -> tuple[float, float]:
        passing = np.searchsorted(others, limit) / len(others) if len(others) else 1
        return 1 - float(np.searchsorted(own, limit, "right")) / len(own), float(passing)

    if reject != "auto":
        limit = losing(reject) if reject else math.inf
    elif price(losing(_MOST_LOST))[1] > _HOPELESS_PASSING:
        # The gestures' levels overlap, so a tight limit would cost much and stop little.
        limit = 1.5 * losing(_LEAST_LOST)
    else:
        # Where there is room, leave it for a weaker effort or another day.
        limit = max(float(np.quantile(others, _WANTED_PASSING)), losing(_MOST_LOST))
    curve = tuple(price(losing(share)) for share in _CURVE_LOSSES)
    return scatter, limit, Rejection(*price(limit), curve)


def tolerated(terms: int, channels: int, gain_octaves: float, channel_octaves: float) -> Floats:
    """The covariance of a gain that all channels share, and of one for each channel."""
    gains = gain_octaves**2 + channel_octaves**2 * np.eye(channels)
    return np.kron(np.ones((terms, terms)), gains)


def _scatter(logs: Floats, labels: Labels, rest: int) -> Floats:
    active = labels != rest if (labels != rest).any() else labels == rest
    measured = within_classes(logs[active], labels[active], _SHRINKAGE, _LEAST_OCTAVES)
    return measured + tolerated(3, logs.shape[1] // 3, _GAIN_OCTAVES, _CHANNEL_OCTAVES)


def _squared(logs: Floats, means: Floats, scatter: Floats) -> Floats:
    """(n, classes) squared distances."""
    whitening = np.linalg.inv(np.linalg.cholesky(scatter)).T
    points, centres = logs @ whitening, means @ whitening
    return (points**2).sum(axis=1)[:, None] - 2 * points @ centres.T + (centres**2).sum(axis=1)


def _held_out_distances(
    logs: Floats, labels: Labels, folds: NDArray[np.int64], rest: int
) -> Floats:
    found = [np.empty(0)]
    for fold in np.unique(folds):
        kept = folds != fold
        held = ~kept & (labels != rest) & np.isin(labels, labels[kept])
        if held.any():
            means = class_means(logs[kept], labels[kept], labels.max() + 1)
            squared = _squared(logs[held], means, _scatter(logs[kept], labels[kept], rest))
            found.append(squared[np.arange(len(squared)), labels[held]])
    return np.concatenate(found)


def _distances_to_others(logs: Floats, labels: Labels, scatter: Floats, rest: int) -> Floats:
    gestures = np.setdiff1d(labels, [rest])
    if len(gestures) < 2:
        return np.empty(0)
    means, active = class_means(logs, labels, labels.max() + 1)[gestures], labels != rest
    squared = _squared(logs[active], means, scatter)
    return np.where(gestures == labels[active, None], np.inf, squared).min(axis=1)
