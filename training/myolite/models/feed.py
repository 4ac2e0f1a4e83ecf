"""Augmented training batches, cut on the fly so that memory follows the recordings."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import Corpus, Part
from myolite.models.backend import tf
from myolite.models.design import Design
from myolite.models.linear import Levels
from myolite.signal.frontend import INPUT_SCALE, LOG_ONE

_MAX_TABLE_VALUES = 50_000_000
_CHUNK_VALUES = 1_000_000
_EFFORT_LOG = 0.45  # gains from 0.64 to 1.57


class Feed:
    """Holds every frame's measures once. A window is a list of rows in that table.

    Gain and electrode shift act on the measures, before companding, so the last steps of the
    front end are repeated here in floating point. Validation uses the integer front end itself.
    """

    def __init__(self, corpus: Corpus, design: Design) -> None:
        self._corpus = corpus
        self._design = design
        self.output = design.recipe.network.output
        frontend, frames = design.frontend, design.training_frames
        values = len(corpus.samples) * frontend.width
        divisors = [d for d in range(1, frontend.frame_samples) if frontend.frame_samples % d == 0]
        fitting = (d for d in divisors if values // d <= _MAX_TABLE_VALUES)
        self._step = next(fitting, frontend.frame_samples)
        self._window_samples = frontend.window_samples(frames)
        self._rows = tf.range(frames, dtype=tf.int64) * (frontend.frame_samples // self._step)
        self._table = tf.constant(self._measure_all())
        if strength := design.recipe.augment.scatter:
            windows = corpus.windows("train", design.window_samples, design.hop_samples)
            residuals = Levels.of(frontend, windows).residuals()
            self._scatter = tf.constant(np.float32(float(strength) * residuals))

    def _measure_all(self) -> NDArray[np.float32]:
        frontend, samples, step = self._design.frontend, self._corpus.samples, self._step
        span = frontend.window_samples(1)
        table = np.empty(((len(samples) - span) // step + 1, frontend.width), np.float32)
        rows = max(_CHUNK_VALUES // (step * frontend.channels), 1)
        for row in range(0, len(table), rows):
            chunk = samples[row * step : (row + rows - 1) * step + span]
            table[row : row + rows] = frontend.measure(chunk, step)
        return table

    def examples(self, parts: tuple[Part, ...]) -> tuple[NDArray[np.int64], NDArray[np.int16]]:
        """The first row and the label of every window that lies inside `parts`."""
        segments = np.concatenate([self._corpus.segments[part] for part in parts])
        segments[:, 0] += -segments[:, 0] % self._step
        corpus = replace(self._corpus, segments={"train": segments})
        windows = corpus.windows("train", self._window_samples, self._step)
        return windows.starts // self._step, windows.labels

    def batch(self, first_rows: Any) -> Any:
        """(batch,) rows to the network's input, (batch, 1, frames, width), inside a graph."""
        frontend, augment = self._design.frontend, self._design.recipe.augment
        count = first_rows.shape[0]
        x = tf.gather(self._table, first_rows[:, None] + self._rows)
        if augment.shift:
            x = self._turned(x, tf.random.normal((count, 1, 1, 1), stddev=augment.shift))
        if augment.gain or augment.channel_gain or augment.effort:
            logs = tf.random.normal((count, 1, frontend.channels), stddev=augment.channel_gain)
            logs += tf.random.normal((count, 1, 1), stddev=augment.gain)
            if augment.effort:
                wild = tf.cast(tf.random.uniform((count, 1, 1)) < augment.effort, tf.float32)
                logs += wild * tf.random.uniform((count, 1, 1), -_EFFORT_LOG, _EFFORT_LOG)
            x *= tf.tile(tf.exp(logs), (1, 1, len(frontend.features)))
        if frontend.compand == "log":
            sizes = tf.math.log(1 + tf.abs(x) * (1 / np.array(frontend.knees, np.float32)))
            x = tf.sign(x) * sizes * (LOG_ONE / np.log(2))
        gains = np.float32(np.array(frontend.gains) * INPUT_SCALE / 2**frontend.shift)
        x = (x - np.array(frontend.centres, np.float32)) * gains
        if augment.scatter:
            drawn = tf.random.uniform((count, 1), 0, self._scatter.shape[0], tf.int32)
            signs = tf.sign(tf.random.uniform((count, 1, 1), -1, 1))
            x += signs * tf.gather(self._scatter, drawn)
        if augment.noise:
            x += tf.random.normal(x.shape, stddev=augment.noise)
        return tf.clip_by_value(x, -128 * INPUT_SCALE, 127 * INPUT_SCALE)[:, None]

    def _turned(self, x: Any, electrodes: Any) -> Any:
        """A band that turned part of the way hears some of the next electrode's signal."""
        ring = tf.reshape(x, (*x.shape[:2], -1, self._design.frontend.channels))
        ahead = tf.clip_by_value(electrodes, 0, 1)
        behind = tf.clip_by_value(-electrodes, 0, 1)
        mixed = ahead * tf.roll(ring, 1, -1) + behind * tf.roll(ring, -1, -1)
        return tf.reshape(mixed + (1 - ahead - behind) * ring, x.shape)
