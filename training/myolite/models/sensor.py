"""What kind of signal the training part holds."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import Corpus

_MAX_BLOCKS = 4000
_EMG_HZ = 130  # samples of raw EMG at this rate have little in common


def is_envelope(corpus: Corpus, rate_hz: float) -> bool:
    """An envelope's mean tells the gesture, and rises with its ripple. Raw EMG only swings.

    Sway, or an offset that differs by session, moves the mean of raw EMG too, but neither with
    the size of the swings nor with the gesture. A signal with nothing fast in it is no raw EMG.
    """
    for length in (max(round(rate_hz / 5), 12), max(round(rate_hz / 10), 4), 2):
        windows = corpus.windows("train", length, length)
        if len(windows) >= 20:
            break
    windows = windows.thinned(_MAX_BLOCKS)
    blocks = windows.raw().astype(np.float32)
    blocks = blocks[..., np.ptp(blocks, axis=(0, 1)) > 0] if len(blocks) else blocks
    if not blocks.size:
        return True
    means = blocks.mean(axis=1)
    low, high = np.quantile(means, [0.05, 0.95], axis=0)
    deviation = np.quantile(blocks.std(axis=1), 0.75, axis=0)
    travel = (high - low) / (deviation + 1e-6)
    levels, swings = _ranks(means), _ranks(np.abs(np.diff(blocks, axis=1)).mean(axis=1))
    by_level, by_swing = (_told_by_class(ranks, windows.labels) for ranks in (levels, swings))
    together = (levels * swings).mean(axis=0)
    ripples = (travel > 0.8) & (together > 0.25) & (by_level > 0.2 * by_swing)
    steady = (travel > 3) & (by_level > by_swing)
    bends = np.abs(np.diff(blocks[:, :: max(round(rate_hz / _EMG_HZ), 1)], 2, axis=1))
    smooth = bends.size > 0 and np.quantile(bends.mean(axis=1), 0.9, axis=0) < 0.2 * deviation
    return bool(np.mean(ripples | steady | smooth) >= 0.5)


def has_offset(blocks: NDArray[Any]) -> bool:
    """An offset that is large beside the quietest signal cannot be trusted to stay put.

    blocks: (count, samples, channels), each about 100 ms.
    """
    quiet = np.quantile(blocks.std(axis=1), 0.1, axis=0)
    return bool(np.median(np.abs(blocks.mean(axis=1)).mean(axis=0) - 4 * quiet) > 0)


def _ranks(values: NDArray[np.float32]) -> NDArray[np.float64]:
    """Each column's ranks, with a mean of 0 and a deviation of 1. Spikes cannot sway them."""
    ordered = np.sort(values, axis=0)
    ranks = np.stack([np.searchsorted(o, v) for o, v in zip(ordered.T, values.T, strict=True)], 1)
    return np.asarray((ranks - ranks.mean(axis=0)) / (ranks.std(axis=0) + 1e-9))


def _told_by_class(ranks: NDArray[np.float64], labels: NDArray[np.int16]) -> NDArray[np.float64]:
    """The share of each column's variance that lies between the classes."""
    groups = [ranks[labels == label] for label in np.unique(labels)]
    return np.asarray(sum(len(group) * group.mean(axis=0) ** 2 for group in groups) / len(ranks))
