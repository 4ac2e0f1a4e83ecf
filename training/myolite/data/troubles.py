"""What a real arm and a real room add to a clean recording, by name and from a seed."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from myolite.errors import MyoliteError

TROUBLES = {
    "hum50": "mains hum at 50.1 Hz, as strong as the gestures",
    "hum60": "mains hum at 59.9 Hz, as strong as the gestures",
    "sway": "a swaying cable: a wave of 0.5 to 3 Hz, twice as strong as the gestures",
    "offset": "an offset of up to four times the gestures' strength",
    "weak": "all channels times 0.7",
    "strong": "all channels times 1.4",
    "dead_channel": "one channel stuck at its mean",
    "shifted_band": "the band turned a third of the way to the next electrode",
}

_HUM_HZ = {"hum50": 50.1, "hum60": 59.9}
_GAINS = {"weak": 0.7, "strong": 1.4}
_THIRD_HARMONIC = 0.2
_SWAY = 2.0
_OFFSET = 250 / 60
_SHIFT = 1 / 3

_Sample = TypeVar("_Sample", bound=np.generic)


def add_trouble(
    name: str,
    counts: NDArray[_Sample],
    rate_hz: float,
    gesture_rms: float,
    seed: int | Sequence[int] = 0,
    *,
    envelope: bool = False,
) -> NDArray[_Sample]:
    """A copy of one take's (n, channels) counts with a trouble; integers are rounded and clipped.

    Sizes are relative to `gesture_rms`. Give each take its own seed, which draws the sizes and
    phases of its channels. A gain acts about each channel's mean, or about 0 for an envelope.
    """
    if name not in TROUBLES:
        raise MyoliteError(f"There is no trouble '{name}'.", f"Give one of {', '.join(TROUBLES)}.")
    if not len(counts):
        return counts.copy()
    random = np.random.default_rng(seed)
    values = counts.astype(np.float64)
    channels = values.shape[1]
    zero = np.zeros(channels) if envelope else values.mean(axis=0)
    turns = 2 * np.pi * np.arange(len(values))[:, None] / rate_hz

    def wave(hz: float | NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(np.sqrt(2) * np.sin(hz * turns + random.uniform(0, 2 * np.pi, channels)))

    if name in _HUM_HZ:
        hum = wave(_HUM_HZ[name]) + _THIRD_HARMONIC * wave(3 * _HUM_HZ[name])
        values += gesture_rms * random.uniform(0.5, 1.5, channels) * hum
    elif name == "sway":
        values += _SWAY * gesture_rms * wave(random.uniform(0.5, 3, channels))
    elif name == "offset":
        values += _OFFSET * gesture_rms * random.uniform(-1, 1, channels)
    elif name in _GAINS:
        values = zero + _GAINS[name] * (values - zero)
    elif name == "dead_channel":
        dead = random.integers(channels)
        values[:, dead] = zero[dead]
    elif channels > 1:
        # Raw channels are nearly independent, so it is their powers that add; envelopes add as is.
        own, other = np.array([1 - _SHIFT, _SHIFT]) ** (1 if envelope else 0.5)
        values = zero + own * (values - zero) + other * np.roll(values - zero, 1, axis=1)
    if counts.dtype.kind in "iu":
        bounds = np.iinfo(counts.dtype.name)
        values = np.clip(np.rint(values), bounds.min, bounds.max)
    return values.astype(counts.dtype)


def gesture_rms(takes: Sequence[NDArray]) -> float:
    """The RMS over all channels of (n, channels) stretches of gestures, each about its own mean."""
    takes = [take for take in takes if len(take)]
    powers = [take.var(axis=0, dtype=np.float64).mean() for take in takes]
    return float(np.sqrt(np.average(powers, weights=list(map(len, takes))))) if takes else 0.0
