"""Recordings that a program already holds, checked as files are."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from myolite.data.folders.merge import merge
from myolite.data.limits import MAX_CHANNELS
from myolite.data.options import ReadOptions
from myolite.data.recording import UNLABELLED, Dataset, Recording, numbered_channels
from myolite.data.review import review
from myolite.errors import MyoliteError

_SOURCE = "the arrays"


def dataset_from_arrays(
    takes: Sequence[ArrayLike], labels: Sequence[str] | None, rate_hz: float
) -> Dataset:
    options = ReadOptions(rate_hz=rate_hz)
    if not len(takes) or (labels is not None and len(labels) != len(takes)):
        raise MyoliteError(
            f"there are {len(takes)} takes and {0 if labels is None else len(labels)} labels.",
            "Give one or more takes, and one label for each or none at all.",
        )
    parts = [
        _take(f"take {index + 1}", take, () if labels is None else (str(labels[index]),), rate_hz)
        for index, take in enumerate(takes)
    ]
    dataset = merge(_SOURCE, parts, options)
    return replace(dataset, warnings=(*dataset.warnings, *review(dataset)))


def _take(name: str, take: ArrayLike, classes: tuple[str, ...], rate_hz: float) -> Dataset:
    cure = "Give each take as numbers, with one row a sample and one column a channel."
    try:
        samples = np.array(take, np.float32)
    except (TypeError, ValueError):
        raise MyoliteError(f"{name} is not an array of numbers.", cure) from None
    samples = samples[:, None] if samples.ndim == 1 else samples
    if samples.ndim != 2 or not 0 < samples.shape[1] <= min(len(samples), MAX_CHANNELS):
        raise MyoliteError(f"{name} has the shape {samples.shape}.", cure)
    labels = np.full(len(samples), 0 if classes else UNLABELLED, np.int16)
    channels = numbered_channels(samples.shape[1])
    return Dataset((Recording(name, samples, labels),), classes, rate_hz, channels, name)
