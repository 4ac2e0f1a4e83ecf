"""Learns a lesson from takes, by running sums. firmware/src/core/lesson.c gives the same bytes."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from myolite.signal.decision import GATE_OFF, NO_GESTURE
from myolite.signal.head import Head, Integers
from myolite.signal.lesson import EMBEDDING_ONE, Gesture, Lesson
from myolite.signal.levels import TERMS

MAX_TAKE_HOPS = 32767  # any more are not heard
PEAK_BITS = 2  # the peak is of a running mean over about 2**PEAK_BITS hops


class Draft:
    """A class's first take replaces what the lesson knew of it; later ones are averaged in."""

    def __init__(self, head: Head, lesson: Lesson) -> None:
        self._head, self._lesson = head, lesson
        self._gestures = {gesture.name: gesture for gesture in lesson.gestures}
        self._rest = lesson.rest
        self.hops: dict[str, int] = {}

    def add(
        self,
        name: str,
        is_rest: bool,
        embeddings: NDArray[np.int8],
        levels: Integers,
        railed: NDArray[np.bool_],
    ) -> str:
        """Add one take, given hop by hop. Returns what is wrong with a take that it refuses."""
        heard = np.flatnonzero(~railed[:MAX_TAKE_HOPS])
        if 2 * len(heard) < len(railed[:MAX_TAKE_HOPS]):
            return "has an input on a rail for most of its length"
        if not len(heard):
            return "is shorter than the model's window"
        head, levels = self._head, levels[heard]
        sizes, steps = np.split(levels, TERMS, axis=1)[:2]
        if not steps.any() and not (head.envelope and (is_rest or sizes.any())):
            return "is flat"
        if name not in self._gestures and is_rest and self._rest == NO_GESTURE:
            self._rest = len(self._gestures)
        rests = self._rest == [*self._gestures, name].index(name)
        before, count = self.hops.get(name, 0), len(heard)
        old = self._gestures[name] if before else None

        def mean(field: str, values: Integers) -> tuple[int, ...]:
            total = values.sum(axis=0) + (np.array(getattr(old, field)) * before if old else 0)
            return tuple(((total + (before + count) // 2) // (before + count)).tolist())

        activity = int((sizes if head.envelope else steps).sum()) // count
        share = head.gate_shares[rests]
        gate_open = min(head.gate_base + (activity * share >> 8), -GATE_OFF) if share else GATE_OFF
        peak = peak_of(sizes.sum(axis=1))
        self._gestures[name] = Gesture(
            name=name,
            gate_open=min(gate_open, old.gate_open) if old else gate_open,
            limit=head.taught_limit,
            peak=max(peak, old.peak) if old else peak,
            levels=mean("levels", sizes),
            logs=mean("logs", head.meter.logs(levels)),
            embedding=mean("embedding", (embeddings[heard].astype(np.int64) + 128) * EMBEDDING_ONE),
        )
        self.hops[name] = before + count
        return ""

    def kept(self) -> Lesson:
        gestures = tuple(self._gestures.values())
        opens = min(gesture.gate_open for gesture in gestures)
        closes = opens - max(opens - self._head.gate_base, 0) // 10
        return replace(
            self._lesson, rest=self._rest, gate_open=opens, gate_close=closes, gestures=gestures
        )


def peak_of(totals: Integers) -> int:
    """The strongest effort of a take, with the noise of single hops smoothed away."""
    running = peak = int(totals[0])
    for total in totals.tolist():
        running += (total - running) >> PEAK_BITS
        peak = max(peak, running)
    return peak
