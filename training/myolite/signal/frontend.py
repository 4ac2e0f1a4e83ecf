"""The integer front end: counts in, the model's int8 input out.

firmware/src/core/frontend.c gives the same bytes. It takes counts that have been through
`filter`, where there is one. Its own memory is finite, so a window of them that starts with
`lead_in_samples` stands alone.

    remove the offset -> measure each frame -> compand -> shift and scale to int8
"""

from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import Windows
from myolite.signal.filter import Filter

Feature = Literal[
    "sample", "mav", "wl", "rms", "neighbour", "neighbour2", "band1", "band2", "band3", "band4"
]
Compand = Literal["log", "linear"]
FEATURES: tuple[Feature, ...] = get_args(Feature)
_ELECTRODES_APART = {"neighbour": 1, "neighbour2": 2}
# Cosines under a sine window, in 256ths, oldest sample first. Each passes a quarter of the band.
BAND_TAPS: dict[Feature, tuple[int, ...]] = {
    "band1": (10, 35, 52, 52, 35, 10, -7, -7),
    "band2": (2, -30, -44, 12, 62, 30, -20, -12),
    "band3": (12, -20, -30, 62, -12, -44, 30, 2),
    "band4": (-7, 7, 10, -35, 52, -52, 35, -10),
}
BAND_SPAN = 7

FRACTION_BITS = 2  # kept below one count, since a resting 8-bit sensor moves by about that much
LOG_ONE = 256  # one octave
INPUT_SCALE = 1 / 32  # what one int8 step means to the network
MAX_FRAME_SAMPLES = 2048  # a frame's sum must fit 31 bits
MAX_HIGHPASS_SAMPLES = 256


def integer_log2(values: NDArray[np.int64]) -> NDArray[np.int64]:
    """About LOG_ONE * log2(values) for values >= 1, within 0.015 octave."""
    mantissa, exponent = np.frexp(values)
    fraction = (mantissa * 512).astype(np.int64) - 256
    return (exponent - 1) * LOG_ONE + fraction + ((fraction * (256 - fraction) * 89) >> 16)


@dataclass(frozen=True)
class FrontEnd:
    """A frame holds each feature in turn, for every channel.

    offsets: one a channel, in counts, used when `highpass_samples` is 0. Otherwise the mean of
    the last `highpass_samples`, a power of two, is subtracted.
    knees, centres, gains: one for each value of a frame. The logarithm is linear below its knee,
    and the output is (value - centre) * gain >> shift, rounded and saturated.
    band_step: the samples from one tap of a band's filter to the next.
    filter: the stage before this one, which keeps a state. No method here but `filtered` runs it.
    """

    channels: int
    features: tuple[Feature, ...]
    frame_samples: int
    highpass_samples: int
    compand: Compand
    offsets: tuple[int, ...]
    knees: tuple[int, ...]
    centres: tuple[int, ...]
    gains: tuple[int, ...]
    shift: int
    filter: Filter | None = None
    band_step: int = 1

    @property
    def width(self) -> int:
        return self.channels * len(self.features)

    @property
    def lead_in_samples(self) -> int:
        return lead_in_samples(self.features, self.highpass_samples, self.band_step)

    def window_samples(self, frames: int) -> int:
        return self.lead_in_samples + frames * self.frame_samples

    def filtered(self, raw: NDArray[np.int16]) -> NDArray[np.int16]:
        """(n, channels) counts that follow a reset, as the other methods take them."""
        return self.filter.apply(raw) if self.filter else raw

    def apply(self, raw: NDArray[np.int16]) -> NDArray[np.int8]:
        """(..., n, channels) int16 counts to (..., frames, width) int8."""
        values = self.companded(self.measure(raw)) - np.array(self.centres)
        scaled = (values * np.array(self.gains) + (1 << (self.shift - 1))) >> self.shift
        return np.clip(scaled, -128, 127).astype(np.int8)

    def apply_to(self, windows: Windows) -> NDArray[np.int8]:
        """(windows, frames, width) int8, without holding all the raw windows at once."""
        return np.concatenate([self.apply(windows.raw(batch)) for batch in windows.batches()])

    def measure(self, raw: NDArray[np.int16], step_samples: int = 0) -> NDArray[np.int64]:
        """(..., frames, width) features before companding; frames start every `step_samples`."""
        signal = self._without_offset(raw)
        whole, reach = signal, lead_in_samples(self.features, 0, self.band_step)
        signal = whole[..., reach:, :]

        def past(age: int) -> NDArray[np.int32]:
            return whole[..., reach - age : whole.shape[-2] - age, :]

        measured = []
        terms: NDArray[np.integer]
        for feature in self.features:
            if feature == "sample":
                terms = signal
            elif feature == "mav":
                terms = np.abs(signal)
            elif feature == "wl":
                terms = np.abs(signal - past(1))
            elif feature in BAND_TAPS:
                taps = enumerate(reversed(BAND_TAPS[feature]))
                terms = np.abs(np.asarray(sum(t * past(k * self.band_step) for k, t in taps))) >> 8
            elif feature in _ELECTRODES_APART:
                terms = np.abs(signal - np.roll(signal, -_ELECTRODES_APART[feature], axis=-1))
            else:
                terms = signal.astype(np.int64) ** 2
            sums = _moving_sums(terms, self.frame_samples, step_samples or self.frame_samples)
            measured.append(np.sqrt(sums).astype(np.int64) if feature == "rms" else sums)
        return np.concatenate(measured, axis=-1)

    def companded(self, measured: NDArray[np.int64]) -> NDArray[np.int64]:
        if self.compand == "linear":
            return measured
        knees = np.array(self.knees)
        return np.sign(measured) * (integer_log2(np.abs(measured) + knees) - integer_log2(knees))

    def _without_offset(self, raw: NDArray[np.int16]) -> NDArray[np.int32]:
        signal = raw.astype(np.int32) << FRACTION_BITS
        taps = self.highpass_samples
        if not taps:
            return signal - (np.array(self.offsets, np.int32) << FRACTION_BITS)
        return signal[..., taps - 1 :, :] - (_moving_sums(signal, taps, 1) // taps).astype(np.int32)

    def c_header(self) -> str:
        """The text of model/frontend_config.h."""
        constants: dict[str, object] = {
            "CHANNELS": self.channels,
            "FRAME_WIDTH": self.width,
            "FRAME_SAMPLES": self.frame_samples,
            "LEAD_IN_SAMPLES": self.lead_in_samples,
            "FE_FRACTION_BITS": FRACTION_BITS,
            "FE_HIGHPASS_SAMPLES": self.highpass_samples,
            "FE_HIGHPASS_BITS": max(self.highpass_samples.bit_length() - 1, 0),
            "FE_LOG": int(self.compand == "log"),
            "FE_SHIFT": self.shift,
            "FE_BAND_STEP": self.band_step if BAND_TAPS.keys() & self.features else 0,
            "FE_BAND_RING": 1 << (BAND_SPAN * self.band_step).bit_length(),
        }
        for feature in FEATURES:
            place = self.features.index(feature) * self.channels if feature in self.features else -1
            constants[f"FE_{feature.upper()}_AT"] = f"({place})"
        tables = {
            "OFFSETS": self.offsets,
            "KNEES": self.knees,
            "KNEE_LOGS": integer_log2(np.array(self.knees)).tolist(),
            "CENTRES": self.centres,
            "GAINS": self.gains,
            "BAND_TAPS": [tap for taps in BAND_TAPS.values() for tap in taps],
        }
        constants |= {f"FE_{name}": tuple(values) for name, values in tables.items()}
        constants |= self.filter.c_constants() if self.filter else {"FILTER_LINES": 0}
        lines = []
        for name, value in constants.items():
            text = "{" + ", ".join(map(str, value)) + "}" if isinstance(value, tuple) else value
            lines.append(f"#define MYO_{name} {text}")
        return "\n".join(["/* Generated by myolite. */", "#pragma once", "", *lines, ""])


def lead_in_samples(
    features: tuple[Feature, ...], highpass_samples: int, band_step: int = 1
) -> int:
    reach = BAND_SPAN * band_step if BAND_TAPS.keys() & features else int("wl" in features)
    return max(highpass_samples - 1, 0) + reach


def _moving_sums(terms: NDArray[Any], length: int, step: int) -> NDArray[np.int64]:
    """Sums of `length` rows, starting every `step` rows of the second-last axis."""
    if length == 1:
        return terms[..., ::step, :].astype(np.int64)
    shape = (*terms.shape[:-2], terms.shape[-2] + 1, terms.shape[-1])
    running = np.zeros(shape, np.int64)
    np.cumsum(terms, axis=-2, out=running[..., 1:, :])
    return running[..., length::step, :] - running[..., :-length:step, :]
