"""Notices samples that a network has learnt from, however they were since cut, joined or named."""

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import LEARNING, Corpus, Windows

Fingerprints = NDArray[np.uint64]

_BLOCK_SAMPLES = 32
# A quiet or slow signal repeats by chance, so a block counts only with this many different values.
_LEAST_VALUES = 10
_ODD = np.uint64(0x9E3779B97F4A7C15)


def fingerprints(corpus: Corpus) -> Fingerprints:
    """One for each block of the training and validation parts."""
    found = [np.empty(0, np.uint64)]
    for start, stop in np.concatenate([corpus.segments[part] for part in LEARNING]):
        rows = _mixed(corpus.samples[start:stop])
        blocks = rows[: len(rows) - len(rows) % _BLOCK_SAMPLES].reshape(-1, _BLOCK_SAMPLES)
        varied = np.count_nonzero(np.diff(np.sort(blocks)), axis=1) >= _LEAST_VALUES - 1
        found.append(_hashes(rows)[::_BLOCK_SAMPLES][varied])
    return np.unique(np.concatenate(found))


def count_seen(windows: Windows, seen: Fingerprints) -> int:
    """How many of the windows hold a sample of a block that is in `seen`."""
    if not len(seen) or not len(windows):
        return 0
    hashes = _hashes(_mixed(windows.samples))
    starts = np.flatnonzero(seen[np.searchsorted(seen[:-1], hashes)] == hashes)
    firsts = np.searchsorted(starts, windows.starts - _BLOCK_SAMPLES, "right")
    return int(np.sum(np.searchsorted(starts, windows.starts + windows.window_samples) > firsts))


def overlap_warning(seen_windows: int, windows: int, source: str) -> list[str]:
    warning = (
        f"The model was trained on {seen_windows:,} of the {windows:,} scored windows of "
        f"{source}, so this overlap flatters the score. Score recordings that it has not seen."
    )
    return [warning] if seen_windows else []


def _mixed(samples: NDArray[np.int16]) -> Fingerprints:
    """(n, channels) to one number a sample."""
    rows = np.zeros(len(samples), np.uint64)
    for channel in samples.T:
        rows = (rows + channel.astype(np.uint16)) * _ODD
    return rows


def _hashes(rows: Fingerprints) -> Fingerprints:
    """Of the block that starts at each sample, made by joining halves."""
    for step in range(_BLOCK_SAMPLES.bit_length() - 1):
        rows = (rows ^ (rows >> np.uint64(29)))[: -(1 << step)] * _ODD + rows[1 << step :]
    return rows
