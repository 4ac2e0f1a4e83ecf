"""How windows scatter about the mean of their class."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import LEARNING, Corpus, Windows

FOLDS = 4

Floats = NDArray[np.floating]
Labels = NDArray[np.int16]


def class_means(values: NDArray[np.number], labels: Labels, classes: int) -> Floats:
    """(n, size) to (classes, size). A class with no window gets zeros."""
    members = labels == np.arange(classes)[:, None]
    return members @ values.astype(np.float64) / np.maximum(members.sum(axis=1), 1)[:, None]


def within_classes(values: Floats, labels: Labels, shrinkage: float, least: float) -> Floats:
    """The covariance that the classes share, made rounder, with no deviation under `least`."""
    residues = values - class_means(values, labels, labels.max() + 1)[labels]
    scatter = residues.T @ residues / len(values)
    round_part = max(shrinkage * np.trace(scatter) / len(scatter), least**2)
    return (1 - shrinkage) * scatter + round_part * np.eye(len(scatter))


def whitener(scatter: Floats) -> Floats:
    """The lower triangle that makes a covariance round, with a deviation of one."""
    return np.linalg.inv(np.linalg.cholesky(scatter))


def gain_scatter(
    apart: Sequence[int], channels: int, effort: float, muscle: float, electrode: float
) -> Floats:
    """The covariance that changes of gain give to logarithms of levels, term by term.

    Each term hears a channel and the one `apart` from it. The rest are standard deviations: of a
    gain that all channels share, of one that two neighbours share, and of one for each channel.
    """
    own = np.eye(channels)

    def heard(distance: int) -> Floats:
        return (own + np.roll(own, distance, axis=1)) / 2

    gains = effort**2 + muscle**2 * heard(1) @ heard(1).T + electrode**2 * own
    terms = np.vstack([heard(distance) for distance in apart])
    return terms @ gains @ terms.T


def folds_of(windows: Windows, corpus: Corpus) -> NDArray[np.int64]:
    """Deals each class's trials to FOLDS piles. A class of one trial is cut by time instead."""
    firsts = np.sort(np.concatenate([corpus.segments[part][:, 0] for part in LEARNING]))
    trials = np.searchsorted(firsts, windows.starts, "right")
    folds = np.zeros(len(windows), np.int64)
    for label in np.unique(windows.labels):
        own = np.flatnonzero(windows.labels == label)
        ranks = np.unique(trials[own], return_inverse=True)[1]
        folds[own] = ranks % FOLDS if ranks.any() else np.arange(len(own)) * FOLDS // len(own)
    return folds
