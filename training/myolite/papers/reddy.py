"""Reddy 2021: one decision for a whole trial of one channel. The network is in its recipe."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import Corpus, Windows
from myolite.data.recording import UNLABELLED, Dataset
from myolite.data.rest import rest_class
from myolite.errors import MyoliteError
from myolite.papers.paper import Paper, milliseconds, where_auto
from myolite.recipe import Recipe
from myolite.run import Run
from myolite.scoring.metrics import confusion
from myolite.signal.decision import class_support
from myolite.steps.system import Figures

WINDOW_SAMPLES = 2496
ACTIVITY_MS = 40
_QUIET_SHARE = 0.1


class Reddy(Paper):
    default_epochs = 100.0

    def settled(self, dataset: Dataset, test_from: int | None) -> Recipe:
        window_ms = milliseconds(WINDOW_SAMPLES, dataset.rate_hz)
        return where_auto(self.recipe, {"window.ms": window_ms})

    def selected(self, corpus: Corpus, dataset: Dataset) -> tuple[Corpus, Figures]:
        if not self.settings.activity_threshold:
            return corpus, {}
        span = max(round(ACTIVITY_MS * dataset.rate_hz / 1000), 2)
        blocks = corpus.blocks("train", span)
        if not len(blocks):
            raise MyoliteError(
                f"{dataset.source} has no take of {ACTIVITY_MS} ms.", "Record longer takes."
            )
        zeros = np.median(blocks, axis=(0, 1))
        quiet = np.quantile(np.abs(blocks - zeros).mean(axis=(1, 2)), _QUIET_SHARE)
        window_ms = float(self.settled(dataset, None).window.ms)
        activity = {
            "span_samples": span,
            "window_samples": round(window_ms * dataset.rate_hz / 1000),
            "zeros": zeros.tolist(),
            "threshold": float(quiet * self.settings.activity_threshold),
        }
        corpus = from_activity(corpus, rest_class(dataset.classes), **activity)
        return corpus, {"activity": activity}

    def conformed(self, corpus: Corpus, run: Run) -> Corpus:
        activity = run.record.published.get("activity")
        return from_activity(corpus, rest_class(run.classes), **activity) if activity else corpus

    def measures(
        self, run: Run, windows: Windows, outputs: NDArray[np.int8], held_out: bool
    ) -> Figures:
        predicted = class_support(outputs, len(run.classes)).argmax(axis=1)
        counts = confusion(windows.labels, predicted, len(run.classes))
        rows = [["", *run.classes]]
        rows += [[name, *map(str, row)] for name, row in zip(run.classes, counts, strict=True)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = ["  ".join(map(str.rjust, row, widths)) for row in rows]
        return {"lines": ["Confusion matrix, with the true class by row:", *table]}


def from_activity(
    corpus: Corpus,
    rest: int | None,
    span_samples: int,
    window_samples: int,
    zeros: list[float],
    threshold: float,
) -> Corpus:
    """Start each gesture at the first span whose mean rectified value passes the threshold.

    Every gesture keeps a window, and one that never passes stays whole: leaving it out would
    flatter the score.
    """
    labels = corpus.labels.copy()
    segments = {part: own.copy() for part, own in corpus.segments.items()}
    changes = np.flatnonzero(np.diff(labels)) + 1
    edges = np.union1d(changes, np.concatenate([corpus.recordings, *segments.values()]))
    for start, stop in pairwise(edges):
        if labels[start] in (UNLABELLED, rest) or stop - start < max(span_samples, window_samples):
            continue
        rectified = np.abs(corpus.samples[start:stop] - np.array(zeros)).mean(axis=1)
        means = np.convolve(rectified, np.full(span_samples, 1 / span_samples), "valid")
        active = min(start + int(np.argmax(means > threshold)), stop - window_samples)
        labels[start:active] = UNLABELLED
        for own in segments.values():
            own[own[:, 0] == start, 0] = active
    return replace(corpus, labels=labels, segments=segments)
