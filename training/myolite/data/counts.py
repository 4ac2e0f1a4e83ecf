"""From a data set in its own units to the int16 counts that the front end takes."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import PARTS, Corpus, Part
from myolite.data.recording import UNLABELLED, Dataset
from myolite.data.split import Trial
from myolite.errors import MyoliteError

PEAK_COUNTS = 8192  # leaves room for a contraction four times the strongest in training
_OUTLIER_SHARE = 0.002
_MAX_FITTED_SAMPLES = 200_000


@dataclass(frozen=True)
class Scale:
    """counts = (value - zero) * counts_per_unit, with one zero a channel."""

    zeros: tuple[float, ...]
    counts_per_unit: float

    def counts(self, samples: NDArray[np.float32]) -> NDArray[np.int16]:
        scaled = samples - np.array(self.zeros, np.float32)
        scaled *= np.float32(self.counts_per_unit)
        return np.clip(np.rint(scaled, out=scaled), -32768, 32767, out=scaled).astype(np.int16)


def fit_scale(dataset: Dataset, train: list[Trial]) -> Scale:
    """ADC counts stay as they are, so that a board's samples mean what the training ones did."""
    step = 1 + sum(trial.stop - trial.start for trial in train) // _MAX_FITTED_SAMPLES
    values = np.concatenate(
        [dataset.recordings[t.recording].samples[t.start : t.stop : step] for t in train]
    )
    # A garbled line or two in a serial log must not set the scale; such values are clipped.
    in_range = np.mean((values >= -32768) & (values <= 32767)) >= 1 - _OUTLIER_SHARE
    if in_range and np.array_equal(values, np.rint(values)):
        return Scale((0.0,) * dataset.channels, 1.0)
    zeros = np.median(values, axis=0)
    usual, peak = np.quantile(np.abs(values - zeros), [1 - _OUTLIER_SHARE, 0.9999]).tolist()
    peak = min(peak, 4 * usual) or peak
    return Scale(tuple(zeros.tolist()), PEAK_COUNTS / peak if peak else 1.0)


def select_channels(dataset: Dataset, numbers: tuple[int, ...] | Literal["all"]) -> Dataset:
    """`numbers` count from 1."""
    if numbers == "all":
        return dataset
    if max(numbers) > dataset.channels:
        raise MyoliteError(
            f"{dataset.source} has {dataset.channels} channels, "
            f"but the recipe asks for channel {max(numbers)}.",
            "Change data.channels, which counts from 1.",
        )
    return dataset.with_columns([number - 1 for number in numbers])


def build_corpus(
    dataset: Dataset, scale: Scale, parts: dict[Part, list[Trial]], skip_ms: float
) -> Corpus:
    edges = np.cumsum([0, *(len(recording.samples) for recording in dataset.recordings)])
    samples = np.empty((edges[-1], dataset.channels), np.int16)
    labels = np.concatenate([recording.labels for recording in dataset.recordings])
    skip_samples = round(skip_ms * dataset.rate_hz / 1000)
    for start, stop, recording in zip(edges[:-1], edges[1:], dataset.recordings, strict=True):
        samples[start:stop] = scale.counts(recording.samples)
        labels[start : min(start + skip_samples, stop)] = UNLABELLED
    segments = {
        part: np.array(
            [edges[trial.recording] + (trial.start, trial.stop) for trial in parts.get(part, [])],
            np.int64,
        ).reshape(-1, 2)
        for part in PARTS
    }
    return Corpus(samples, labels, np.stack([edges[:-1], edges[1:]], axis=1), segments)
