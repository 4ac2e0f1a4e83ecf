"""Recordings as a run stores them: int16 counts end to end, and the split over them."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from myolite.data.recording import UNLABELLED

Part = Literal["train", "validation", "test"]
PARTS: tuple[Part, ...] = ("train", "validation", "test")
LEARNING: tuple[Part, ...] = ("train", "validation")


@dataclass(frozen=True)
class Windows:
    """Windows as positions in shared samples, so that overlap costs no memory.

    samples: (n, channels) int16. starts, labels: (windows,).
    """

    samples: NDArray[np.int16]
    starts: NDArray[np.int64]
    labels: NDArray[np.int16]
    window_samples: int

    def __len__(self) -> int:
        return len(self.starts)

    def raw(self, which: slice | NDArray[np.int64] = slice(None)) -> NDArray[np.int16]:
        """(windows, window_samples, channels) int16 copies of the chosen windows."""
        positions = self.starts[which, None] + np.arange(self.window_samples)
        return np.take(self.samples, positions, axis=0)

    def batches(self) -> list[slice]:
        """Slices for `raw` that each take a few megabytes."""
        size = max(1, 500_000 // (self.window_samples * self.samples.shape[1]))
        return [slice(start, start + size) for start in range(0, len(self), size)]

    def take(self, which: NDArray[np.int64]) -> "Windows":
        return Windows(self.samples, self.starts[which], self.labels[which], self.window_samples)

    def thinned(self, limit: int) -> "Windows":
        """At most `limit` of the windows, evenly spread."""
        if len(self) <= limit:
            return self
        return self.take(np.linspace(0, len(self) - 1, limit).astype(np.int64))


@dataclass(frozen=True)
class Corpus:
    """samples: (n, channels) int16. labels: (n,) int16.

    recordings: (count, 2) start and stop of each unbroken recording.
    segments: for each part, (count, 2) start and stop. Segments never overlap, and each lies in
    one recording, so a window inside one shares no sample with another part and spans no gap.
    """

    samples: NDArray[np.int16]
    labels: NDArray[np.int16]
    recordings: NDArray[np.int64]
    segments: dict[Part, NDArray[np.int64]]

    def windows(self, part: Part, window_samples: int, hop_samples: int) -> Windows:
        """The part's windows, each with the label at its centre.

        A window that starts or ends in unlabelled samples is left out.
        """
        spans = [
            np.arange(start, stop - window_samples + 1, hop_samples)
            for start, stop in self.segments[part]
        ]
        starts = np.concatenate([np.empty(0, np.int64), *spans])
        for place in (0, window_samples // 2, window_samples - 1):
            starts = starts[self.labels[starts + place] != UNLABELLED]
        labels = self.labels[starts + window_samples // 2]
        return Windows(self.samples, starts, labels, window_samples)

    def blocks(self, part: Part, block_samples: int, limit: int = 4000) -> NDArray[np.int16]:
        """(blocks, block_samples, channels) from all over the part, labelled or not."""
        labelled = replace(self, labels=np.broadcast_to(np.int16(0), self.labels.shape))
        return labelled.windows(part, block_samples, block_samples).thinned(limit).raw()
