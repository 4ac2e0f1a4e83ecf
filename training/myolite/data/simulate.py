"""Simulated surface EMG, so that everything can be tried with no recordings and no network.

A muscle is a pool of motor units that are recruited in order of size and fire faster with effort.
A gesture is a mix of muscles. Effort, mix and electrode contact vary from take to take, so classes
overlap in amplitude, as real ones do. Scores on these signals say nothing about real arms.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from myolite.data.recording import Dataset, Recording, numbered_channels
from myolite.data.troubles import TROUBLES, add_trouble, gesture_rms

CLASSES = ("rest", "fist", "open", "pinch", "point")
ADC_BITS = 12

# Each gesture's drive to four muscles, and the width of each muscle's action potentials: the
# deeper it lies, the wider and weaker they reach the skin.
_DRIVE = np.array(
    [
        [0.80, 0.25, 0.55, 0.10],
        [0.15, 0.75, 0.10, 0.45],
        [0.22, 0.15, 0.65, 0.12],
        [0.45, 0.30, 0.10, 0.65],
    ]
)
_WIDTH_MS = np.array([1.3, 1.5, 3.2, 2.9])
_UNITS_A_MUSCLE = 24
_FINE_RATE_HZ = 2000
_RAMP_S = 0.08
_ARM_SEED = 313


@dataclass(frozen=True)
class _Unit:
    muscle: int
    threshold: float
    shape: NDArray[np.float64]  # (taps, channels), in counts


def simulate(
    *,
    seed: int = 0,
    repetitions: int = 12,
    hold_s: float = 2.0,
    rest_s: float = 0.8,
    rate_hz: float = 500.0,
    channels: int = 2,
    hum_hz: float = 50.0,
    rising: bool = False,
    troubles: Sequence[str] = (),
) -> Dataset:
    """Takes of rest, a held gesture and rest again, in counts of a 12-bit ADC.

    Every seed is the same arm, so a model trained on one seed can be tried on another.
    rising: the effort grows through each hold. troubles: names from `TROUBLES`.
    """
    oversampling = int(np.ceil(_FINE_RATE_HZ / rate_hz))
    units = _motor_units(channels, rate_hz * oversampling)
    random = np.random.default_rng(seed)
    time_s = np.arange(round((hold_s + 2 * rest_s) * rate_hz)) / rate_hz
    offset = 2 ** (ADC_BITS - 1) + 60 * np.cos(2.0 + 1.7 * np.arange(channels))

    recordings = []
    for repetition in range(1, repetitions + 1):
        for label, drive in enumerate(_DRIVE, start=1):
            onset_s = rest_s * random.uniform(0.8, 1.2)
            inside_s = np.minimum(time_s - onset_s, onset_s + hold_s - time_s)
            tremor = 1 + 0.12 * np.sin(random.uniform(3, 9) * time_s + random.uniform(0, 7))
            effort = np.clip(inside_s / _RAMP_S, 0, 1) * tremor * random.uniform(0.7, 1.2)
            if rising:
                effort *= np.clip(0.4 + 0.8 * (time_s - onset_s) / hold_s, 0, 1.2)
            mix = drive * random.lognormal(0, 0.15, len(drive))
            signal = _contract(units, effort[:, None] * mix, rate_hz, oversampling, random)
            signal *= random.lognormal(0, 0.1, channels)
            signal += offset + _interference(time_s, channels, hum_hz, random)
            recordings.append(
                Recording(
                    f"simulated#{CLASSES[label]}_{repetition}",
                    np.clip(np.round(signal), 0, 2**ADC_BITS - 1).astype(np.float32),
                    np.where(inside_s > 0, label, 0).astype(np.int16),
                    np.full(len(time_s), repetition, np.int16),
                )
            )
    return Dataset(
        tuple(_troubled(recordings, troubles, rate_hz, seed)),
        CLASSES,
        float(rate_hz),
        numbered_channels(channels),
        f"simulated:{','.join(troubles)}" if troubles else "simulated",
        unit="counts",
        simulated=True,
        notes=(
            "SIMULATED signals: scores on them say nothing about a real arm",
            *(f"added: {TROUBLES[name]}" for name in troubles),
        ),
    )


def _troubled(
    recordings: list[Recording], troubles: Sequence[str], rate_hz: float, seed: int
) -> list[Recording]:
    rms = gesture_rms([r.samples[r.labels > 0] for r in recordings])
    troubled = []
    for number, recording in enumerate(recordings):
        samples = recording.samples
        for name in troubles:
            # It is the same electrode that is dead in every take.
            draw = (seed, 0 if name == "dead_channel" else number)
            samples = add_trouble(name, samples, rate_hz, rms, draw)
        troubled.append(replace(recording, samples=np.clip(samples.round(), 0, 2**ADC_BITS - 1)))
    return troubled


def _motor_units(channels: int, fine_rate_hz: float) -> list[_Unit]:
    random = np.random.default_rng(_ARM_SEED)
    time_ms = np.arange(0, 30, 1000 / fine_rate_hz)[:, None] - 15
    electrodes = 2 * np.pi * np.arange(channels) / channels
    units = []
    for muscle, width_ms in enumerate(_WIDTH_MS):
        for rank in np.linspace(0, 1, _UNITS_A_MUSCLE):
            angle = np.pi * muscle + (0, 0, 0.9, 0.9)[muscle] + random.normal(0, 0.3)
            nearness = np.exp(0.9 * (np.cos(electrodes - angle) - 1))
            x = time_ms / (width_ms * random.uniform(0.8, 1.2) * (1.25 - 0.25 * nearness))
            phase = random.uniform(0, np.pi / 2)
            wave = (np.cos(phase) * 2 * x + np.sin(phase) * (1 - 2 * x**2)) * np.exp(-(x**2))
            counts = 70 * 5**rank / np.sqrt(width_ms)
            units.append(_Unit(muscle, 0.01 + 0.8 * rank**2, counts * nearness * wave))
    return units


def _contract(
    units: list[_Unit],
    drive: NDArray[np.float64],
    rate_hz: float,
    oversampling: int,
    random: np.random.Generator,
) -> NDArray[np.float64]:
    """(n, channels) counts at the skin for `drive` (n, muscles), from 0 to about 1."""
    taps, channels = units[0].shape.shape
    length = len(drive) * oversampling
    fine = np.zeros((length + taps, channels))
    for unit in units:
        excess = drive[:, unit.muscle] - unit.threshold
        cycles = np.cumsum(np.where(excess > 0, 8 + 25 * excess, 0)) / rate_hz
        due = np.cumsum(random.normal(1, 0.2, int(cycles[-1]) + 4).clip(0.4)) - random.uniform(
            0, 0.4
        )
        firings = np.searchsorted(cycles, due[due < cycles[-1]]) * oversampling
        firings += random.integers(oversampling, size=len(firings))
        # One unit's potentials rarely overlap, and when they do the later one wins.
        fine[firings[:, None] + np.arange(taps)] += unit.shape
    return fine[taps // 2 :][:length].reshape(-1, oversampling, channels).mean(axis=1)


def _interference(
    time_s: NDArray[np.float64], channels: int, hum_hz: float, random: np.random.Generator
) -> NDArray[np.float64]:
    """Amplifier noise, mains hum and a wandering baseline."""
    turns = 2 * np.pi * time_s[:, None]
    hum = random.uniform(3, 9, channels) * np.sin(hum_hz * turns + random.uniform(0, 7))
    wander = 15 * np.sin(
        random.uniform(0.1, 0.6, channels) * turns + random.uniform(0, 7, channels)
    )
    return hum + wander + random.normal(0, 6, hum.shape)
