"""How strong each channel has just been. firmware/src/core/levels.c gives the same values.

The network says which gesture. These levels say whether it is like the taught one, and how hard.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myolite.signal.decision import LEVEL_ONE
from myolite.signal.frontend import integer_log2

APART = (0, 0, 1)  # for each term, how far its second channel is from its first
TERMS = len(APART)
MAX_SPAN_SAMPLES = 32768  # a level's sum must fit 32 bits


@dataclass(frozen=True)
class Meter:
    """A level is a mean over the last `hops` hops, LEVEL_ONE to a count.

    The terms are each channel's size, its step from the sample before, and its difference from the
    next channel, once its offset is gone. knees: one a level; below it the logarithm is flat.
    """

    hops: int
    hop_samples: int
    offsets: tuple[int, ...]
    knees: tuple[int, ...]

    @property
    def channels(self) -> int:
        return len(self.offsets)

    def levels(self, signal: NDArray[np.integer], ends: NDArray[np.int64]) -> NDArray[np.int64]:
        """(n, channels) filtered counts since a reset to (ends, TERMS * channels), term by term."""
        span = self.hops * self.hop_samples
        levels = np.empty((len(ends), TERMS, self.channels), np.int64)
        running = np.zeros(len(signal) + 1, np.int64)

        def centred(channel: int) -> NDArray[np.int32]:
            return signal[:, channel].astype(np.int32) - np.int32(self.offsets[channel])

        for channel in range(self.channels):
            own = centred(channel)
            beside = centred((channel + 1) % self.channels)
            for term, values in enumerate((own, np.diff(own, prepend=own[:1]), own - beside)):
                np.cumsum(np.abs(values), out=running[1:])
                levels[:, term, channel] = running[ends] - running[ends - span]
        return levels.reshape(len(ends), TERMS * self.channels) * LEVEL_ONE // span

    def logs(self, levels: NDArray[np.int64]) -> NDArray[np.int64]:
        return integer_log2(levels + np.array(self.knees))
