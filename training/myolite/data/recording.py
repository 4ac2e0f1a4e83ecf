"""What every reader returns."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

UNLABELLED = -1
PIECE = re.compile(r"(#\d+)+$")  # the pieces of a file that gaps have cut are FILE#1, FILE#2, ...


@dataclass(frozen=True)
class Recording:
    """One stretch of signal with no gap and no NaN in it.

    samples: (n, channels) float32, in the file's own units.
    labels: (n,) int16 indices into `Dataset.classes`, or UNLABELLED.
    repetitions: (n,) int16, counted from 1, where the source numbers its trials or repetitions.
    name: unique in a data set; the file, and the part of it when it holds several.
    day, person: empty where the source does not say. A session or a folder of takes is a day.
    start_s: the time of the first sample on the source's own clock, where it has one.
    """

    name: str
    samples: NDArray[np.float32]
    labels: NDArray[np.int16]
    repetitions: NDArray[np.int16] | None = None
    day: str = ""
    person: str = ""
    start_s: float | None = None

    def part(self, start: int, stop: int) -> "Recording":
        """A view of the samples [start, stop), under the same name."""
        return replace(
            self,
            samples=self.samples[start:stop],
            labels=self.labels[start:stop],
            repetitions=None if self.repetitions is None else self.repetitions[start:stop],
            start_s=None if start else self.start_s,
        )


@dataclass(frozen=True)
class Dataset:
    """Recordings that share a rate, channels and units.

    notes say what was understood or left out; warnings, what looks wrong.
    """

    recordings: tuple[Recording, ...]
    classes: tuple[str, ...]
    rate_hz: float
    channel_names: tuple[str, ...]
    source: str
    unit: str = ""
    simulated: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def channels(self) -> int:
        return len(self.channel_names)

    @property
    def samples(self) -> int:
        return sum(len(recording.samples) for recording in self.recordings)

    def mapped(self, change: Callable[[Recording], Recording], **fields: Any) -> Self:
        return replace(self, recordings=tuple(map(change, self.recordings)), **fields)

    def with_columns(self, columns: Sequence[int]) -> Self:
        names = tuple(self.channel_names[column] for column in columns)
        return self.mapped(lambda r: replace(r, samples=r.samples[:, columns]), channel_names=names)

    def labelled(self, label: str) -> Self:
        """With one label throughout, or with none for ""."""
        code, classes = (0, (label,)) if label else (UNLABELLED, ())
        return self.mapped(
            lambda r: replace(r, labels=np.full_like(r.labels, code)), classes=classes
        )

    def grouped(self, repetition: int | None = None, **groups: str) -> Self:
        """With one repetition, and one `day` or `person`, throughout."""

        def change(r: Recording) -> Recording:
            numbers = r.repetitions if repetition is None else np.full_like(r.labels, repetition)
            return replace(r, repetitions=numbers, **groups)  # type: ignore[arg-type]

        return self.mapped(change)


def numbered_channels(count: int) -> tuple[str, ...]:
    """Names for channels that the source does not name."""
    return tuple(f"ch{number}" for number in range(1, count + 1))
