"""What the device does with a continuous recording, done on the desktop."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import Windows
from myolite.signal.decision import DecisionRule, Verdicts
from myolite.signal.frontend import FrontEnd
from myolite.tflite.interpreter import run_int8


@dataclass(frozen=True)
class Stream:
    """ends: (hops,) samples seen at each decision. scores: (hops, outputs) int8."""

    ends: NDArray[np.int64]
    scores: NDArray[np.int8]
    verdicts: Verdicts


def int8_outputs(model: bytes, frontend: FrontEnd, windows: Windows) -> NDArray[np.int8]:
    """(windows, outputs): the model's answer to each window alone."""
    frames = (frontend.apply(windows.raw(batch)) for batch in windows.batches())
    return np.concatenate([run_int8(model, batch) for batch in frames])


def decide_stream(
    model: bytes, frontend: FrontEnd, rule: DecisionRule, samples: NDArray[np.int16]
) -> Stream:
    """Every hop's scores and verdict for (n, channels) counts that follow a reset."""
    ends = rule.ends(len(samples))
    silence = np.zeros((1, rule.code_bits or rule.classes), np.int8)
    if rule.onset:
        found = rule.onset.contractions(samples)
        starts = np.array([contraction.window_start for contraction in found], np.int64)
        windows = Windows(samples, starts, np.zeros(len(starts), np.int16), rule.window_samples)
        runs = [run_int8(model, frontend.apply(windows.raw(some))) for some in windows.batches()]
        # The scores are zero until the first onset, and then stay until the next.
        rows = np.searchsorted([contraction.detected for contraction in found], ends)
        scores = np.concatenate([silence, *runs])[rows]
    else:
        runs = [run_int8(model, inputs) for inputs in _inputs(frontend, rule, samples, ends)]
        scores = np.concatenate([silence[:0], *runs])
    return Stream(ends, scores, rule.decide(samples, scores))


def _inputs(
    frontend: FrontEnd, rule: DecisionRule, samples: NDArray[np.int16], ends: NDArray[np.int64]
) -> Iterator[NDArray[np.int8]]:
    """Batches of (hops, frames, width). Windows share their frames, as they do on the device."""
    window_frames = (rule.window_samples - frontend.lead_in_samples) // frontend.frame_samples
    hop_frames = rule.hop_samples // frontend.frame_samples
    largest = max(rule.hop_samples * frontend.channels, window_frames * frontend.width)
    batch = max(1_000_000 // largest, 1)
    for first in range(0, len(ends), batch):
        some = ends[first : first + batch]
        frames = frontend.apply(samples[some[0] - rule.window_samples : some[-1]])
        yield frames[np.arange(len(some))[:, None] * hop_frames + np.arange(window_frames)]
