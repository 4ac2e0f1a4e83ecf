"""What the device does with a continuous recording, done on the desktop."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import Windows
from myolite.signal.decision import DecisionRule, Verdicts
from myolite.signal.frontend import FrontEnd
from myolite.signal.head import Head
from myolite.signal.lesson import Lesson
from myolite.tflite.interpreter import run_int8

Samples = NDArray[np.int16]


@dataclass(frozen=True)
class Stream:
    """ends: (hops,) samples seen at each decision. scores: (hops, outputs) int8."""

    ends: NDArray[np.int64]
    scores: NDArray[np.int8]
    verdicts: Verdicts


@dataclass(frozen=True)
class Player:
    """All that a device is flashed with. It has a head and a lesson, or neither."""

    model: bytes
    frontend: FrontEnd
    rule: DecisionRule
    head: Head | None = None
    lesson: Lesson | None = None
    _known: dict[bytes, NDArray[np.int8]] = field(default_factory=dict, init=False, repr=False)

    def outputs(self, windows: Windows) -> NDArray[np.int8]:
        """As `int8_outputs`. They are kept, since a stream often meets the same windows again."""
        found = []
        for batch in windows.batches():
            inputs = self.frontend.apply(windows.raw(batch))
            found.append(run_int8(self.model, inputs))
            self._known.update(zip(map(_digest, inputs), found[-1], strict=True))
        return np.concatenate(found)

    def play(self, samples: Samples) -> Stream:
        """Every hop's scores and verdict for (n, channels) raw counts that follow a reset."""
        return next(self.play_each([samples]))

    def play_each(self, takes: Sequence[Samples]) -> Iterator[Stream]:
        for raw, filtered in zip(takes, self.filtered(takes), strict=True):
            ends, scores = self.rule.ends(len(raw)), self._scores(filtered)
            verdicts = self.rule.decide(raw, scores, filtered)
            if self.head and self.lesson:
                levels = self.head.meter.levels(filtered, ends)
                verdicts = self.head.judged(self.lesson, levels, verdicts)
            yield Stream(ends, scores, verdicts)

    def filtered(self, takes: Sequence[Samples]) -> Sequence[Samples]:
        return self.frontend.filter.apply_each(takes) if self.frontend.filter else takes

    def inputs(self, filtered: Samples) -> Iterator[NDArray[np.int8]]:
        """Batches of (hops, frames, width). Windows share their frames, as on the device."""
        frontend, rule, ends = self.frontend, self.rule, self.rule.ends(len(filtered))
        window_frames = (rule.window_samples - frontend.lead_in_samples) // frontend.frame_samples
        hop_frames = rule.hop_samples // frontend.frame_samples
        largest = max(rule.hop_samples * frontend.channels, window_frames * frontend.width)
        batch = max(1_000_000 // largest, 1)
        for first in range(0, len(ends), batch):
            some = ends[first : first + batch]
            frames = frontend.apply(filtered[some[0] - rule.window_samples : some[-1]])
            yield frames[np.arange(len(some))[:, None] * hop_frames + np.arange(window_frames)]

    def _scores(self, filtered: Samples) -> NDArray[np.int8]:
        rule = self.rule
        silence = np.zeros((1, rule.code_bits or rule.classes), np.int8)
        if not rule.onset:
            runs = map(self._answers, self.inputs(filtered))
            return np.concatenate([silence[:0], *runs])
        found = rule.onset.contractions(filtered)
        starts = np.array([contraction.window_start for contraction in found], np.int64)
        windows = Windows(filtered, starts, np.zeros(len(starts), np.int16), rule.window_samples)
        answers = [int8_outputs(self.model, self.frontend, windows)] if found else []
        # The scores are zero until the first onset, and then stay until the next.
        detections = [contraction.detected for contraction in found]
        rows = np.searchsorted(detections, rule.ends(len(filtered)))
        return np.concatenate([silence, *answers])[rows]

    def _answers(self, inputs: NDArray[np.int8]) -> NDArray[np.int8]:
        if self._known and all(_digest(window) in self._known for window in inputs):
            return np.array([self._known[_digest(window)] for window in inputs])
        return run_int8(self.model, inputs)


def _digest(window: NDArray[np.int8]) -> bytes:
    return hashlib.sha256(window.tobytes()).digest()


def int8_outputs(model: bytes, frontend: FrontEnd, windows: Windows) -> NDArray[np.int8]:
    """(windows, outputs): the model's answer to each window of filtered counts."""
    frames = (frontend.apply(windows.raw(batch)) for batch in windows.batches())
    return np.concatenate([run_int8(model, batch) for batch in frames])
