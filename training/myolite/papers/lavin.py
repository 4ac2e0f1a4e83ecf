"""Lavin 2019: three networks, on raw samples or their amplitude, with either of two losses."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import Corpus, Windows
from myolite.data.recording import Dataset
from myolite.errors import MyoliteError
from myolite.papers.paper import Paper, milliseconds, where_auto
from myolite.recipe import Recipe
from myolite.run import Run
from myolite.scoring.metrics import accuracies, majority
from myolite.steps.system import Figures

RAW_BATCH = 210
RAW_WINDOW_MS = 200  # 400 samples at 2 kHz
SINGLE_FRAME_MS = 350  # 700 samples
WINDOWED_FRAME_MS = 200
WINDOWED_FRAMES = 20
FILTERS = 40

Layers = list[dict[str, Any]]


class Lavin(Paper):
    @property
    def default_epochs(self) -> float:  # type: ignore[override]
        return 15 if self._windowed and not self._raw else 5

    @property
    def _windowed(self) -> bool:
        return self.settings.network == "windowed"

    @property
    def _raw(self) -> bool:
        return self.settings.input == "raw"

    def settled(self, dataset: Dataset, test_from: int | None) -> Recipe:
        def samples(ms: float | str) -> int:
            return max(int(float(ms) * dataset.rate_hz / 1000 + 1e-6), 1)

        frame_ms = 0 if self._raw else WINDOWED_FRAME_MS if self._windowed else SINGLE_FRAME_MS
        feature = "sample" if self._raw else self.settings.input
        rules = {"frontend.features": [feature], "frontend.frame_ms": frame_ms}
        recipe = where_auto(self.recipe, rules)
        frame = samples(recipe.frontend.frame_ms)
        frames = samples(RAW_WINDOW_MS) if self._raw else WINDOWED_FRAMES
        window = frame * (frames if self._windowed else 1)
        recipe = where_auto(recipe, {"window.ms": milliseconds(window, dataset.rate_hz)})
        frames = max(samples(recipe.window.ms) // frame, 1)
        width = dataset.channels * len(recipe.frontend.features)
        recipe = where_auto(recipe, {"network.layers": self._layers(frames, width)})
        changes = _people(recipe, dataset, test_from)
        if recipe.training.batch_size == RAW_BATCH:
            changes["training.batch_size"] = (RAW_BATCH, 21, 2)[self._windowed + (not self._raw)]
        return recipe.changed(changes)

    def _layers(self, frames: int, width: int) -> Layers:
        """The paper's sizes are shares of its window and of its 12 electrodes."""
        if self.settings.network == "ann":
            return _dense(300, 150, 75, 25)
        kernels: list[tuple[float, float]]
        if not self._windowed:
            pool = (1, width / 4)
            kernels = [(1, width / 2), (1, 2), (1, 1)]
        else:
            pool = (2, 2)
            later = [(frames * 75 / 400, width / 4), (frames * 25 / 400, 1)]
            kernels = [
                (frames / 2, width / 2),
                *(later if self._raw else [(frames / 4, width / 4)]),
            ]
        layers: Layers = []
        left = [frames, width]
        for number, wanted in enumerate(kernels):
            time, across = _within(wanted, left)
            layers.append({"kind": "conv", "filters": FILTERS, "kernel": time, "across": across})
            layers.append({"kind": "dropout", "rate": 0.3})
            left = [left[0] - time + 1, left[1] - across + 1]
            if number == 0:
                time, across = _within(pool, left)
                layers.append(
                    {"kind": "max_pool", "kernel": time, "stride": time, "across": across}
                )
                left = [left[0] // time, left[1] // across]
        return [*layers, {"kind": "global_max_pool"}, *_dense(40, 20)]

    def selected(self, corpus: Corpus, dataset: Dataset) -> tuple[Corpus, Figures]:
        """The paper cuts whole recordings into windows, so its windows run across trials."""
        joined = {
            part: _joined(segments, corpus.recordings[:, 0])
            for part, segments in corpus.segments.items()
        }
        return replace(corpus, segments=joined), {}

    def measures(
        self, run: Run, windows: Windows, outputs: NDArray[np.int8], held_out: bool
    ) -> Figures:
        classes = len(run.classes)
        scores = accuracies(windows.labels, outputs.argmax(axis=1))
        figures = {
            "per_output_accuracy": per_output_accuracy(outputs, windows.labels),
            "per_output_of_no_answer": (classes - 1) / classes,
        }
        reproduces = scores["accuracy"] >= 0.995
        lines = [
            f"Per-output binary accuracy, the paper's 95%: {figures['per_output_accuracy']:.3f}. "
            f"Answering no to all {classes} classes scores {(classes - 1) / classes:.3f}.",
            f"True accuracy {scores['accuracy']:.3f}, balanced {scores['balanced_accuracy']:.3f}, "
            f"majority class {majority(windows.labels):.3f}.",
        ]
        if not (self._windowed and self._raw):
            return {**figures, "lines": lines}
        verdict = "reproduces" if reproduces else "does not reproduce"
        lines.append(f"The paper's 100% for this variant {verdict} on this data.")
        return {**figures, "reproduces": reproduces, "lines": lines}


def per_output_accuracy(outputs: NDArray[np.int8], labels: NDArray[np.int16]) -> float:
    """The share of outputs on the right side of one half: Keras's accuracy for a binary loss."""
    targets = labels[:, None] == np.arange(outputs.shape[1])
    return float(np.mean((outputs > 0) == targets))


def _dense(*units: int) -> Layers:
    dropout = {"kind": "dropout", "rate": 0.2}
    return [layer for count in units for layer in ({"kind": "dense", "filters": count}, dropout)]


def _within(wanted: tuple[float, float], left: list[int]) -> list[int]:
    return [min(max(int(size + 0.5), 1), most) for size, most in zip(wanted, left, strict=True)]


def _people(recipe: Recipe, dataset: Dataset, test_from: int | None) -> dict[str, Any]:
    """Unless the recipe names them, the last person tests and the one before validates."""
    split = recipe.split
    if split.by != "person":
        return {}
    wanted = {"validation": split.validation} | ({} if test_from else {"test": split.test})
    named = {str(name) for names in wanted.values() if isinstance(names, tuple) for name in names}
    people = dict.fromkeys(recording.person for recording in dataset.recordings[:test_from])
    free = [person for person in people if person not in named]
    parts = [part for part, names in wanted.items() if isinstance(names, float)]
    if len(free) <= len(parts):
        raise MyoliteError(
            f"{dataset.source} has {len(people)} {'person' if len(people) == 1 else 'people'}, "
            "but lavin2019 trains, validates and tests on different people.",
            "Give the recordings of three people, or use --set split.by=trial.",
        )
    return {f"split.{part}": [free.pop()] for part in reversed(parts)}


def _joined(segments: NDArray[np.int64], recording_starts: NDArray[np.int64]) -> NDArray[np.int64]:
    """Segments that touch within one recording become one."""
    if not len(segments):
        return segments
    apart = (segments[1:, 0] != segments[:-1, 1]) | np.isin(segments[1:, 0], recording_starts)
    return np.stack([segments[np.r_[True, apart], 0], segments[np.r_[apart, True], 1]], axis=1)
