"""Signs of a bad electrode, as plain functions on (n, channels) arrays of any numeric type."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

MAINS_HZ = (50.0, 60.0)
RAILED_SHARE = 0.05
HUM_OVER_GESTURES = 0.5  # hum RMS over the gestures' RMS, from which a channel is humming
WEAK_OVER_REST = 2.0  # the strongest gesture's RMS over that of rest, under which it is weak
CURES = {
    "flat": "Check the sensor's power and wiring.",
    "railed": "Lower the gain, and check the electrodes' contact.",
    "humming": "Check the reference electrode, twist the leads together, and run on a battery.",
    "weak": "Move the electrodes onto the muscle's belly, along its fibres, and clean the skin.",
}

_HUM_BLOCKS = 64
_EMG_FROM_HZ = 10.0
_LOWEST_RAW_RATE_HZ = 125
_LEVEL_BLOCK_S = 0.25
_SWAY_TERMS = 7


class Hum(NamedTuple):
    """mains_hz: 50 or 60, or 0 when no hum shows. rms: (channels,) in the samples' own unit."""

    mains_hz: float
    rms: NDArray[np.float64]


def flat_channels(samples: NDArray) -> NDArray[np.bool_]:
    """(channels,) true where a channel never changes."""
    return np.asarray(samples.min(axis=0) == samples.max(axis=0))


def railed_share(samples: NDArray, adc_bits: int | None = None) -> NDArray[np.float64]:
    """(channels,) share of the samples that sit at an end of the converter's range.

    Without `adc_bits`, a channel's own extreme is taken for a rail when far more samples sit on it
    than just inside it. A floor that the signal keeps close to is not counted: an envelope rests
    there.
    """
    if adc_bits:
        return np.asarray(((samples <= 0) | (samples >= 2**adc_bits - 1)).mean(axis=0))
    return np.array([_piled_share(np.ascontiguousarray(column)) for column in samples.T])


def _piled_share(column: NDArray) -> float:
    low, high = float(column.min()), float(column.max())
    inside = column[(column > low) & (column < high)]
    if low == high or (len(inside) == 0 and high - low <= 1):
        return 0.0
    ends = [(high, inside.max(initial=low))]
    if low < 0 or (len(inside) and np.median(inside) > low + 0.35 * (high - low)):
        ends.append((low, inside.min(initial=high)))
    piled = 0
    for end, beside in ends:
        count = int(np.count_nonzero(column == end))
        if count > 4 * max(1, int(np.count_nonzero(inside == beside))):
            piled += count
    return piled / len(column)


def spectrum(samples: NDArray, rate_hz: float) -> tuple[NDArray, NDArray]:
    """Frequencies, and (blocks, frequencies, channels) power in seconds spread through a signal."""
    size = min(max(round(rate_hz), 32), len(samples))
    count = min(_HUM_BLOCKS, len(samples) // size)
    starts = np.linspace(0, len(samples) - size, count).astype(np.int64)
    blocks = samples[starts[:, None] + np.arange(size)].astype(np.float64)
    blocks -= blocks.mean(axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(blocks * np.hanning(size)[:, None], axis=1)) ** 2
    return np.fft.rfftfreq(size, 1 / rate_hz), power


def hum(samples: NDArray, rate_hz: float) -> Hum:
    """The power that stands out of the spectrum at the mains frequency and its harmonics.

    None shows in under half a second, or at a rate that only an envelope would have.
    """
    if rate_hz < _LOWEST_RAW_RATE_HZ or len(samples) < rate_hz / 2:
        return Hum(0.0, np.zeros(samples.shape[1]))
    hz, blocks = spectrum(samples, rate_hz)
    size = round(rate_hz / hz[1])
    power = blocks.mean(axis=0) * 2 / (size * np.sum(np.hanning(size) ** 2))
    # EMG is noise, so a few blocks of it have peaks of their own that a line must exceed.
    margin = 1 + 4 / np.sqrt(len(blocks))
    found = {}
    for mains_hz in MAINS_HZ:
        found[mains_hz] = np.zeros(samples.shape[1])
        for line_hz in set(_aliased(_harmonics(mains_hz, rate_hz), rate_hz).round().tolist()):
            bins_away = np.abs(hz - line_hz) / hz[1]
            line, beside = power[bins_away <= 2], power[(bins_away > 2) & (bins_away <= 8)]
            floor = len(line) * np.median(beside, axis=0)
            if line_hz >= _EMG_FROM_HZ:
                found[mains_hz] += (line.sum(axis=0) - floor) * (line.sum(axis=0) > margin * floor)
    mains_hz = max(found, key=lambda key: found[key].sum())
    return Hum(mains_hz if found[mains_hz].any() else 0.0, np.sqrt(found[mains_hz]))


def emg_rms(samples: NDArray, rate_hz: float) -> NDArray[np.float64]:
    """(channels,) RMS of raw EMG without its offset, sway and hum. Give it 0.2 s or more."""
    size = min(round(_LEVEL_BLOCK_S * rate_hz), len(samples))
    if rate_hz < _LOWEST_RAW_RATE_HZ or size < 0.15 * rate_hz:
        return np.asarray(samples.std(axis=0, dtype=np.float64))
    count = min(4 * _HUM_BLOCKS, -(-len(samples) // size))
    starts = np.linspace(0, len(samples) - size, count).astype(np.int64)
    blocks = samples[starts[:, None] + np.arange(size)].astype(np.float64)
    blocks -= blocks[:, :1]
    basis = _not_emg(size, rate_hz)
    blocks -= basis @ (basis.T @ blocks)
    return np.asarray(np.sqrt((blocks**2).sum(axis=1).mean(axis=0) / (size - basis.shape[1])))


def over_rest(gesture_rms: NDArray, rest_rms: NDArray) -> NDArray[np.float64]:
    """(channels,) how many times its level at rest each channel reaches; at most 1000."""
    return np.asarray(gesture_rms / np.maximum(rest_rms, np.maximum(gesture_rms / 1000, 1e-30)))


def hum_warning(channel: str, mains_hz: float, hum_rms: float, gesture_rms: float) -> str:
    """A sentence with its cure, or "" when the hum is small beside the channel's gestures."""
    if hum_rms <= HUM_OVER_GESTURES * gesture_rms:
        return ""
    size = f", {hum_rms / gesture_rms:.1f} times as strong as its EMG" if gesture_rms else ""
    return f"{channel} has mains hum at {mains_hz:g} Hz{size}. {CURES['humming']}"


def weak_warning(channel: str, times_rest: float) -> str:
    """A sentence with its cure, or "" when the strongest gesture stands well clear of rest."""
    if times_rest >= WEAK_OVER_REST:
        return ""
    return (
        f"{channel} is weak: its strongest gesture is only {times_rest:.1f} times its level at "
        f"rest. {CURES['weak']}"
    )


def _harmonics(mains_hz: float, rate_hz: float) -> NDArray[np.float64]:
    """The first and third, which are strong enough to fold down, and others below Nyquist."""
    return mains_hz * np.array(
        [n for n in range(1, 8) if n in (1, 3) or n * mains_hz < rate_hz / 2]
    )


def _aliased(hz: NDArray[np.float64], rate_hz: float) -> NDArray[np.float64]:
    return np.abs((hz + rate_hz / 2) % rate_hz - rate_hz / 2)


@functools.lru_cache(maxsize=16)
def _not_emg(size: int, rate_hz: float) -> NDArray[np.float64]:
    """(size, terms) orthonormal: slow curves, and both mains with a phase that may drift."""
    ramp = np.linspace(-1, 1, size)
    turns = 2 * np.pi * np.arange(size)[:, None] / rate_hz
    lines = np.exp(1j * turns * np.concatenate([_harmonics(hz, rate_hz) for hz in MAINS_HZ]))
    waves = np.hstack([lines, ramp[:, None] * np.exp(1j * turns * np.array(MAINS_HZ))])
    slow = np.polynomial.legendre.legvander(ramp, _SWAY_TERMS - 1)
    vectors, weights, _ = np.linalg.svd(np.hstack([slow, waves.real, waves.imag]), False)
    return np.asarray(vectors[:, weights > 1e-6 * weights[0]])
