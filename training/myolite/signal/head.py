"""What a lesson makes of each hop: which gesture, whether it is a taught one, and how strong.

All of it is in integers, and firmware/src/core/head.c gives the same bytes.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from myolite.signal.decision import FULL_STRENGTH, NO_GESTURE, State, Verdicts
from myolite.signal.lesson import EMBEDDING_ONE, NO_LIMIT, Lesson
from myolite.signal.levels import Meter

DEVIATION = 16  # one standard deviation, in a distance
MAX_STRIDE = 4
_MARGIN_NATS = 24

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Whitening:
    """A lower triangle, row by row, that makes a class's scatter round. 2**shift is one."""

    values: tuple[int, ...]
    shift: int

    @cached_property
    def matrix(self) -> Integers:
        size = int(np.sqrt(2 * len(self.values)))
        matrix = np.zeros((size, size), np.int64)
        matrix[np.tril_indices(size)] = self.values
        return matrix


class Dense(NamedTuple):
    """Logits are (weights @ (embedding + 128) + biases) >> shift.

    Each step of theirs is 2**stride eighths to the softmax.
    """

    weights: NDArray[np.int8]
    biases: Integers
    shift: int
    stride: int


@dataclass(frozen=True)
class Head:
    """All that stays the same from one lesson to the next.

    taught_limit: Gesture.limit for a class that is learnt from a take.
    gate_base: the gate's level with no activity. gate_shares: in 256ths, the part of a class's
    activity at which the gate should open, for a gesture and for rest; zeros leave it open.
    alike: the distance, in deviations, within which two classes may be one movement.
    """

    meter: Meter
    envelope: bool
    level_whitening: Whitening
    embedding_whitening: Whitening
    taught_limit: int
    gate_base: int
    gate_shares: tuple[int, int]
    alike: float

    def judged(self, lesson: Lesson, levels: Integers, verdicts: Verdicts) -> Verdicts:
        """With their strengths, and with no gesture where the levels are far from its own."""
        named = np.flatnonzero(verdicts.states == State.ACTIVE)
        chosen = verdicts.gestures[named]
        limits = np.array([gesture.limit for gesture in lesson.gestures])
        far = named[self.distances(lesson, levels[named], chosen) > limits[chosen]]
        result = replace(verdicts, **{k: v.copy() for k, v in vars(verdicts).items()})
        result.strengths[named] = _strengths(lesson, levels[named, : self.meter.channels], chosen)
        result.gestures[far], result.states[far] = NO_GESTURE, State.UNKNOWN
        result.confidences[far] = result.strengths[far] = 0
        return result

    def distances(self, lesson: Lesson, levels: Integers, chosen: NDArray[np.integer]) -> Integers:
        """Squared, from each row of levels to its chosen class."""
        means = np.array([gesture.logs for gesture in lesson.gestures])
        whitening = self.level_whitening
        white = (self.meter.logs(levels) - means[chosen]) @ whitening.matrix.T >> whitening.shift
        return np.minimum((white**2).sum(axis=1), NO_LIMIT)

    def whitened(self, lesson: Lesson) -> Integers:
        """(classes, size) embeddings about their centre; a deviation is 2**(shift - 8)."""
        means = np.array([gesture.embedding for gesture in lesson.gestures])
        return (means - means.sum(axis=0) // len(means)) @ self.embedding_whitening.matrix.T >> 15

    def dense(self, lesson: Lesson) -> Dense:
        """The layer that gives the most to the class whose whitened mean is nearest."""
        means = np.array([gesture.embedding for gesture in lesson.gestures])
        white = self.whitened(lesson)
        exact = white @ self.embedding_whitening.matrix
        down = _shift_to_fit(int(np.abs(exact).max()))
        weights = (exact + (1 << down >> 1)) >> down
        # Each logit is exact at its own mean, so that rounded weights matter least near a class.
        tops = (white**2).sum(axis=1) * EMBEDDING_ONE >> down
        sums = weights @ means.T // EMBEDDING_ONE
        biases = tops - sums.diagonal()
        # Only a near tie needs int8's range: centre it on the logits midway between two classes.
        ties = (tops[:, None] + sums + biases[:, None]) >> 1
        others = ~np.eye(len(ties), dtype=bool) | (len(ties) == 1)
        rivals = np.where(others, ties, -NO_LIMIT).max(axis=1)
        low, high = int(rivals.min()), int(rivals.max())
        nat_bits = 2 * self.embedding_whitening.shift - 8 - down
        margin = _MARGIN_NATS << nat_bits if nat_bits >= 0 else _MARGIN_NATS >> -nat_bits
        reach = (high - low) // 2 + max(abs(low), abs(high)) + int(tops.max()) // 8 + margin
        shift = max(_shift_to_fit(reach), 1)
        stride = min(max(shift - nat_bits + 2, 0), MAX_STRIDE)
        return Dense(weights.astype(np.int8), biases - ((low + high) >> 1), shift, stride)


def _shift_to_fit(size: int) -> int:
    """The least that leaves room in int8 to round."""
    shift = 0
    while size >> shift > 126:
        shift += 1
    return shift


def _strengths(lesson: Lesson, levels: Integers, chosen: NDArray[np.integer]) -> Integers:
    """The levels above rest, projected on the class's own, as a share of its peak."""
    means = np.array([gesture.levels for gesture in lesson.gestures])
    floor = means[lesson.rest] if lesson.rest != NO_GESTURE else np.zeros_like(means[0])
    peaks = np.array([gesture.peak for gesture in lesson.gestures])[chosen] - floor.sum()
    patterns = np.maximum(means - floor, 0)[chosen]
    along = np.maximum(((levels - floor) * patterns).sum(axis=1), 0)
    times = np.minimum(along * FULL_STRENGTH // np.maximum((patterns**2).sum(axis=1), 1), 65535)
    return np.minimum(times * patterns.sum(axis=1) // np.maximum(peaks, 1), 255)
