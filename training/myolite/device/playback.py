"""Recordings as the tape that the emulator and the host build play as their ADC."""

import struct
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from myolite.data.recording import UNLABELLED, Dataset
from myolite.device.build import INPUT_ADDRESS, MACHINE_DIR
from myolite.device.protocol import ORIGINS, SENSORS, DeviceInfo, cue_bytes, header_constants
from myolite.device.rig import RIG_ADDRESS
from myolite.errors import MyoliteError

if TYPE_CHECKING:
    from myolite.run import Run

MAX_SPEED = 100
_C = header_constants(MACHINE_DIR / "playback.h")
_HEAD = struct.Struct("<5I3Bx")
_STRETCH = struct.Struct(f"<2I{len(cue_bytes('x' * 1000)) + 1}s")
_MAX_STRETCHES = 10_000
_ADC_BITS = 12


@dataclass(frozen=True)
class Tape:
    """samples: (n, channels) counts. labels: (n,) indices into `classes`, or UNLABELLED."""

    samples: NDArray[np.int16]
    labels: NDArray[np.int16]
    classes: tuple[str, ...]
    rate_hz: float
    simulated: bool
    envelope: bool

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate_hz

    @property
    def played_classes(self) -> tuple[str, ...]:
        return tuple(self.classes[label] for label in np.unique(self.labels) if label != UNLABELLED)

    def fitted(self) -> "Tape":
        """As much of the start as the emulator's memory holds."""
        room = RIG_ADDRESS - INPUT_ADDRESS - _HEAD.size - _MAX_STRETCHES * _STRETCH.size
        count = room // (2 * self.samples.shape[1])
        return replace(self, samples=self.samples[:count], labels=self.labels[:count])

    def pack(self, speed: float) -> bytes:
        """As firmware/src/boards/emulator/playback.c reads it."""
        steps = round(speed * _C["TAPE_SPEED_ONE"]) if 0 < speed <= MAX_SPEED else 0
        if not steps:
            raise MyoliteError(
                f"a recording cannot play at speed {speed:g}.", f"Choose from 0.01 to {MAX_SPEED}."
            )
        edges = [0, *(np.flatnonzero(np.diff(self.labels)) + 1).tolist(), len(self.labels)]
        stretches = [
            _STRETCH.pack(start, stop, cue_bytes(self.classes[self.labels[start]]))
            for start, stop in pairwise(edges)
            if self.labels[start] != UNLABELLED
        ][:_MAX_STRETCHES]
        fits_adc = self.samples.min() >= 0 and 2**10 <= self.samples.max() < 2**_ADC_BITS
        head = _HEAD.pack(
            _C["TAPE_MAGIC"],
            self.samples.shape[1],
            len(self.samples),
            len(stretches),
            steps,
            _ADC_BITS if fits_adc else 0,
            _code(SENSORS, "envelope" if self.envelope else "raw"),
            _code(ORIGINS, "simulated" if self.simulated else "emulated"),
        )
        return b"".join([head, *stretches, self.samples.astype("<i2").tobytes()])


def make_tape(run: "Run | None", play: Dataset | None) -> Tape:
    """`play` in the run's counts. Without it: the run's held-out recordings, or simulated EMG."""
    if run is None:
        from myolite.data.simulate import simulate

        return _unscaled_tape(play or simulate())
    if run.record.data.recordings == 0:  # it was never trained, so it has no scale of its own
        return _tape_as_adc(run.rate_hz, run.channels, play)
    if play is None:
        corpus, simulated, classes = run.corpus(), run.simulated, run.classes
        labels = corpus.labels
    else:
        from myolite.run.conform import at_rate, conform

        corpus, simulated, classes = conform(play, run), play.simulated, play.classes
        # Its own labels, so that a gesture that the run lacks can be cued and recorded.
        labels = np.concatenate([r.labels for r in at_rate(play, run.rate_hz).recordings])
    spans = [slice(start, stop) for start, stop in corpus.segments["test"]]
    return Tape(
        np.concatenate([corpus.samples[span] for span in spans]),
        np.concatenate([labels[span] for span in spans]),
        classes,
        run.rate_hz,
        simulated,
        run.rule.envelope,
    )


def tape_for_program(
    info: DeviceInfo, play: Dataset | None, untrained: bool = False
) -> Tape | None:
    """For firmware whose run is unknown. It gets simulated EMG, unless it has a trained model:
    nothing says what scale it was trained on.
    """
    if play is None and info.has_model and not untrained:
        return None
    return _tape_as_adc(info.rate_hz, info.channels, play)


def _tape_as_adc(rate_hz: float, channels: int, play: Dataset | None) -> Tape:
    from myolite.data.simulate import simulate
    from myolite.run.conform import at_rate

    play = play or simulate(rate_hz=rate_hz, channels=channels)
    given = play.recordings[0].samples.shape[1]
    if given != channels:
        raise MyoliteError(
            f"{play.source} has {given} channels, but the firmware samples {channels}.",
            "Pick the columns to play with --channels, or export the firmware again.",
        )
    return _unscaled_tape(at_rate(play, rate_hz))


def _unscaled_tape(dataset: Dataset) -> Tape:
    """Counts stay as they are. Other units are spread over a 12-bit ADC about its middle."""
    samples = np.concatenate([recording.samples for recording in dataset.recordings])
    is_counts = np.array_equal(samples, np.rint(samples)) and np.abs(samples).max() < 2**15
    if not is_counts:
        samples = samples - np.median(samples, axis=0)
        middle = 2 ** (_ADC_BITS - 1)
        samples = np.rint(middle + samples * (0.9 * middle / (np.abs(samples).max() or 1)))
    labels = np.concatenate([recording.labels for recording in dataset.recordings])
    counts = samples.astype(np.int16)
    return Tape(counts, labels, dataset.classes, dataset.rate_hz, dataset.simulated, False)


def _code(names: dict[int, str], name: str) -> int:
    return next(code for code, known in names.items() if known == name)
