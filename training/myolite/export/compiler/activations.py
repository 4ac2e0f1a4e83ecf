"""Functions of one value, tabulated in TFLite Micro's own arithmetic."""

import math
from collections.abc import Callable

import numpy as np

from myolite.export.compiler.fixed_point import (
    INT32_MAX,
    exp,
    input_radius,
    rescale,
    round_away,
    shift_right,
    split_scale,
    two_over_one_plus,
)
from myolite.tflite.graph import Op, Tensor

_Function = Callable[[int], int]  # from a code less its zero point, to a code before its limits


def gate_sigmoid() -> list[int]:
    """The LSTM's table in Q16: see lstm.h. Entries are raised where the curve bends, so that the
    straight lines between them err to both sides.
    """
    exact = [65536 / (1 + math.exp(-step / 24)) for step in range(-1, 256)]
    threes = zip(exact, exact[1:], exact[2:], strict=False)
    return [*(round(b + 0.06 * (2 * b - a - c)) for a, b, c in threes), 65535]


def _squash(op: Op, source: Tensor, result: Tensor) -> _Function:
    multiplier, shift = split_scale(source.scales[0] * 2**27)
    radius = input_radius(4, shift)

    def code(steps: int) -> int:
        if abs(steps) >= radius:
            return -128 if steps <= -radius else 127
        x = rescale(steps, multiplier, shift)
        if x == 0:
            return 0
        if op.kind == "TANH":
            size = min(4 * (two_over_one_plus(exp(-abs(x), 26)) - 2**29), INT32_MAX)
            return shift_right(size if x > 0 else -size, 24)
        size = min(2 * two_over_one_plus(exp(-abs(x), 27)), INT32_MAX)
        return shift_right(size if x > 0 else INT32_MAX - size, 23) - 128

    return code


def _single(value: float) -> float:
    return float(np.float32(value))


def _requantize(op: Op, source: Tensor, result: Tensor) -> _Function:
    scale = split_scale(source.scales[0] / result.scales[0])
    return lambda steps: rescale(steps, *scale) + result.zero_points[0]


def _leaky(op: Op, source: Tensor, result: Tensor) -> _Function:
    alpha = op.options.get("alpha", 0.0)
    above = split_scale(_single(source.scales[0] / result.scales[0]))
    below = split_scale(_single(_single(source.scales[0] * abs(alpha)) / result.scales[0]))
    sign, (zero,) = -1 if alpha < 0 else 1, result.zero_points
    return lambda x: zero + (rescale(x, *above) if x >= 0 else sign * rescale(x, *below))


def _relu6(op: Op, source: Tensor, result: Tensor) -> _Function:
    six = round_away(_single(6 / source.scales[0]))
    return lambda steps: min(max(steps, 0), six) + source.zero_points[0]


def _hard_swish(op: Op, source: Tensor, result: Tensor) -> _Function:
    """In Q15 throughout: the input, times a ramp from 0 at -3 to 1 at 3."""

    def short_scale(to: float) -> tuple[int, int]:
        multiplier, shift = split_scale(_single(source.scales[0] / 128 / to))
        return min((multiplier + 2**15) >> 16, 2**15 - 1), shift

    def saturated(value: int) -> int:
        return min(max(value, -(2**15)), 2**15 - 1)

    (gain, shift), (slope, ramp_shift) = short_scale(result.scales[0]), short_scale(3 / 2**15)

    def code(steps: int) -> int:
        ramp = (saturated(128 * steps << max(-ramp_shift - 1, 0)) * slope + 2**14) >> 15
        ramp = saturated(2 * ramp) if ramp_shift < 0 else shift_right(ramp, ramp_shift)
        product = ((ramp + 2**15) >> 1) * ((128 * steps * gain + 2**14) >> 15)
        return shift_right(math.trunc(product / 2**15), shift) + result.zero_points[0]

    return code


_FUNCTIONS = {
    "HARD_SWISH": _hard_swish,
    "LEAKY_RELU": _leaky,
    "LOGISTIC": _squash,
    "QUANTIZE": _requantize,
    "RELU": _leaky,
    "RELU6": _relu6,
    "TANH": _squash,
}
KINDS = tuple(_FUNCTIONS)


def table(op: Op, source: Tensor, result: Tensor) -> tuple[int, ...]:
    """The output's byte for each byte of the input, all as int8, from -128 up."""
    function, limits = _FUNCTIONS[op.kind](op, source, result), np.iinfo(result.dtype)
    inputs = np.arange(-128, 128).astype(source.dtype).tolist()
    codes = [function(code - source.zero_points[0]) for code in inputs]
    codes = [min(max(code, limits.min), limits.max) for code in codes]
    return tuple(np.array(codes).astype(np.int8).tolist())
