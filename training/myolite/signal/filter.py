"""Takes offset, sway and mains hum out of raw EMG. firmware/src/core/filter.c gives the same bytes.

    subtract a moving average, twice -> subtract the hum that is there

The hum is modelled as a sine wave for each "line": 50 Hz, 60 Hz and their harmonics, wherever
the sampling rate folds them to. After each block of samples, every wave's size and phase move
towards what is left of it in the output. A line moves the faster the louder it is beside that
output, so the filter follows a strong hum closely and leaves a clean signal almost as it was.

The first `prime_samples` after a reset are heard backwards before any of them is given out, so
that the first window is already free of hum.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import Corpus

MIN_RATE_HZ = 125  # below this the high-pass would take most of the band

_MAINS_HZ = (50, 60)
_HARMONICS = (1, 2, 3, 4, 5, 7)
_LOWEST_LINE_HZ = 8  # the high-pass takes what folds to less
_AVERAGE_MS = 18
_BLOCK_MS = 20
_PRIME_BLOCKS = 10
_PULL = 0.028
_MAX_AVERAGE_SAMPLES = 512  # these two keep the device's sums within 31 bits
_MAX_BLOCK_SAMPLES = 64
_MAX_BATCH_VALUES = 8_000_000

_SINE = np.rint(2**14 * np.sin(np.arange(256) * np.pi / 128))
_MAX_RESIDUE = 2**23 - 256  # waves and what is left of the signal are in 256ths of a count
_MAX_WAVE = 2**24 - 1
_MAX_STEP = 2**22 - 1
_MAX_DRIFT = 2**29 - 1


@dataclass(frozen=True)
class Filter:
    """turns, pulls, haste: one for each line.

    A turn is the line's step in phase per sample, of 2**32. Its share of each correction is in
    proportion to `pull` times its size, and to `haste` over the blocks heard since the reset.
    """

    average_samples: int
    block_samples: int
    prime_samples: int
    turns: tuple[int, ...]
    pulls: tuple[int, ...]
    haste: tuple[int, ...]

    def apply(self, samples: NDArray[np.int16]) -> NDArray[np.int16]:
        """(n, channels) counts that follow a reset, to as many filtered counts."""
        return self.apply_each([samples])[0]

    def apply_each(self, takes: Sequence[NDArray[np.int16]]) -> list[NDArray[np.int16]]:
        """`apply` for each take. Takes of a like length go together, which is far quicker."""
        filtered = list(takes)
        waiting = sorted((i for i, t in enumerate(takes) if len(t)), key=lambda i: -len(takes[i]))
        while waiting:
            longest, channels = takes[waiting[0]].shape
            alike = sum(2 * len(takes[i]) > longest for i in waiting)
            count = min(alike, max(_MAX_BATCH_VALUES // (longest * channels), 1))
            batch, waiting = waiting[:count], waiting[count:]
            length = max(longest, self.prime_samples)
            rows = np.zeros((count, channels, length + -length % self.block_samples), np.int16)
            for row, index in zip(rows, batch, strict=True):
                self._high_pass(takes[index].T, row)
            self._cancel_hum(rows.reshape(count * channels, -1))
            for row, index in zip(rows, batch, strict=True):
                filtered[index] = np.ascontiguousarray(row[:, : len(takes[index])].T)
        return filtered

    def _high_pass(self, channels: NDArray[np.int16], out: NDArray[np.int16]) -> None:
        """In 16ths of a count. What came before the reset is taken to be the first mean."""
        length, count = self.average_samples, channels.shape[1]
        group = max(_MAX_BATCH_VALUES // (8 * count), 1)
        for first in range(0, len(channels), group):
            x = channels[first : first + group].astype(np.int64) << 4
            head = x[:, : min(length, self.prime_samples)]
            x -= head.sum(axis=1, keepdims=True) // head.shape[1]
            for _ in range(2):
                sums = np.cumsum(x, axis=1)
                sums[:, length:] -= sums[:, :-length].copy()
                x -= (sums * (2**24 // length) + 2**23) >> 24
            out[first : first + group, :count] = np.clip((x + 8) >> 4, -32768, 32767)

    def _cancel_hum(self, rows: NDArray[np.int16]) -> None:
        """(rows, whole blocks of samples), in place. Float products here are exact integers."""
        size = self.block_samples
        turns, pulls, haste = (np.array(v) for v in (self.turns, self.pulls, self.haste))
        waves, drifts = np.zeros((2, len(rows), 2, len(turns)), np.int64)
        backwards = range(self.prime_samples // size - 1, 0, -1)
        phases = np.arange(size)[:, None, None] * turns + np.array([[2**30], [0]])
        for heard, block in enumerate((*backwards, *range(rows.shape[1] // size)), start=1):
            sines = _SINE[((phases + block * size * turns) >> 24) & 255].reshape(size, -1)
            x = rows[:, block * size : (block + 1) * size]
            hum = (waves.reshape(len(rows), -1) @ sines.T).astype(np.int64)
            left = _limited((x.astype(np.int64) << 8) - ((hum + 2**13) >> 14), _MAX_RESIDUE)
            primed = heard > len(backwards)
            if primed:
                x[:] = (left + 128) >> 8
            if block == 0:  # the high-pass is still settling
                continue
            level = np.abs(left).sum(axis=1, keepdims=True) + 64 * size
            claims = pulls * np.abs(waves).sum(axis=1) + np.maximum(haste // heard, 1) * level
            shares = claims * (2**56 // ((level << 8) + claims.sum(axis=1, keepdims=True))) >> 40
            shares = shares[:, None]  # of 2**16
            found = (left @ sines).astype(np.int64).reshape(waves.shape) >> 14
            moves = (found * (shares * (2**17 // size) >> 8) + 2**23) >> 24
            if primed:
                pushes = shares * _limited(moves, _MAX_STEP) >> 9
                drifts = _limited(drifts + pushes - (drifts >> 4), _MAX_DRIFT)
            waves = _limited(waves + moves + ((drifts + 128) >> 8), _MAX_WAVE)

    def c_constants(self) -> dict[str, object]:
        return {
            "FILTER_LINES": len(self.turns),
            "FILTER_AVERAGE_SAMPLES": self.average_samples,
            "FILTER_BLOCK_SAMPLES": self.block_samples,
            "FILTER_PRIME_SAMPLES": self.prime_samples,
            "FILTER_MAX_RESIDUE": _MAX_RESIDUE,
            "FILTER_MAX_WAVE": _MAX_WAVE,
            "FILTER_MAX_STEP": _MAX_STEP,
            "FILTER_MAX_DRIFT": _MAX_DRIFT,
            "FILTER_TURNS": tuple(f"{turn}u" for turn in self.turns),
            "FILTER_PULLS": self.pulls,
            "FILTER_HASTE": self.haste,
            "FILTER_CIRCLE": tuple(np.c_[np.roll(_SINE, -64), _SINE].astype(int).ravel().tolist()),
        }


def filter_for(rate_hz: float, window_samples: int) -> Filter:
    """For a rate of MIN_RATE_HZ or more. It is primed by the end of the first window."""
    size = int(np.clip(round(_BLOCK_MS * rate_hz / 1000), 3, _MAX_BLOCK_SAMPLES))
    block_ms = 1000 * size / rate_hz
    lines: dict[float, int] = {}
    for harmonic in _HARMONICS:
        for mains_hz in _MAINS_HZ:
            hz = abs((harmonic * mains_hz + rate_hz / 2) % rate_hz - rate_hz / 2)
            if hz > _LOWEST_LINE_HZ and all(abs(hz - other) > 1 for other in lines):
                lines[hz] = harmonic
    # A harmonic drifts faster than its fundamental, and a longer block measures it more surely.
    pull = 256 * _PULL * size**1.5 * block_ms / _BLOCK_MS
    return Filter(
        average_samples=min(round(_AVERAGE_MS * rate_hz / 1000) + 1, _MAX_AVERAGE_SAMPLES),
        block_samples=size,
        prime_samples=min(round(_PRIME_BLOCKS * _BLOCK_MS / block_ms) * size, window_samples),
        turns=tuple(round(2**32 * hz / rate_hz) for hz in lines),
        pulls=tuple(round(pull * min(harmonic, 3)) for harmonic in lines.values()),
        haste=tuple(256 if harmonic == 1 else 64 for harmonic in lines.values()),
    )


def filtered_corpus(corpus: Corpus, stage: Filter | None) -> Corpus:
    """What the rest of the front end hears, when each recording follows a reset."""
    if stage is None:
        return corpus
    takes = stage.apply_each([corpus.samples[start:stop] for start, stop in corpus.recordings])
    return replace(corpus, samples=np.concatenate(takes))


def _limited(values: NDArray[np.int64], limit: int) -> NDArray[np.int64]:
    """np.clip takes several times as long on arrays this small."""
    return np.minimum(np.maximum(values, -limit - 1), limit)
