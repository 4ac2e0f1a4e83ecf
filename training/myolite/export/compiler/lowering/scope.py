"""What each operator's lowering needs: the values so far, and a way to refuse."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myolite.export.compiler import fixed_point
from myolite.export.compiler.layers import Limits, Scale, Value
from myolite.tflite.graph import Op, Tensor

VIEWS = ("EXPAND_DIMS", "RESHAPE", "SQUEEZE")
_MOST_VALUES = 2**26
_ACTIVATIONS = {
    "NONE": (-math.inf, math.inf),
    "RELU": (0, math.inf),
    "RELU6": (0, 6),
    "RELU_N1_TO_1": (-1, 1),
}


class UnsupportedError(Exception):
    """Completes the sentence 'operator 3 (CONV_2D) ...'."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise UnsupportedError(otherwise)


class Scope:
    """origins: the operator that made each tensor's contents, whatever reshaped them since."""

    def __init__(self, origins: dict[Tensor, Op]) -> None:
        self.values: dict[Tensor, Value] = {}
        self.origins = origins

    def read(self, tensor: Tensor, dtypes: tuple[str, ...] = ("int8",)) -> Value:
        if tensor not in self.values:
            made = new_value(tensor, dtypes)
            require(tensor.data is not None and not tensor.sparse, "reads what nothing computes")
            require(tensor.dtype == "int8", f"has a {tensor.dtype} constant")
            made.constant = np.ravel(tensor.data)  # type: ignore[arg-type]
            self.values[tensor] = made
        require(tensor.dtype in dtypes, f"works on {tensor.dtype}, not int8")
        return self.values[tensor]

    def make(self, tensor: Tensor, dtypes: tuple[str, ...] = ("int8",)) -> Value:
        require(tensor not in self.values, "writes a tensor that is written elsewhere")
        self.values[tensor] = new_value(tensor, dtypes)
        return self.values[tensor]


def new_value(tensor: Tensor, dtypes: tuple[str, ...] = ("int8",)) -> Value:
    require(tensor.dtype in dtypes, f"works on {tensor.dtype}, not int8")
    require(0 < tensor.size <= _MOST_VALUES, f"has a tensor of {tensor.size:,} values")
    if tensor.dtype == "float32":
        return Value(tensor.size, dtype=tensor.dtype)
    require(len(tensor.scales) == len(tensor.zero_points) == 1, "has a tensor without one scale")
    (zero,), codes = tensor.zero_points, np.iinfo(tensor.dtype)
    usable = 0 < tensor.scales[0] < math.inf and codes.min <= zero <= codes.max
    require(usable, "has a scale or a zero point that is out of range")
    return Value(tensor.size, zero if tensor.dtype == "int8" else 0, tensor.dtype)


def operand(op: Op, place: int = 0) -> Tensor:
    tensor = op.inputs[place] if place < len(op.inputs) else None
    if tensor is None:
        raise UnsupportedError(f"lacks input {place}")
    return tensor


def constant(op: Op, place: int, *dtypes: str) -> NDArray[Any]:
    """An input that must be known now, such as weights or a list of axes."""
    tensor = operand(op, place)
    if tensor.data is None or tensor.sparse or tensor.dtype not in (dtypes or ("int32", "int64")):
        kind = dtypes[0] if dtypes else "integer"
        raise UnsupportedError(f"has an input {place} that is not a plain {kind} constant")
    return tensor.data


def split_scale(scale: float) -> Scale:
    require(0 <= scale < 2**30, "has a scale that is out of range")
    return fixed_point.split_scale(scale)


def limits(op: Op) -> Limits:
    """Of the fused activation."""
    name, result = op.options.get("fused_activation_function", "NONE"), op.outputs[0]
    require(name in _ACTIVATIONS, f"has the fused activation {name}")
    steps = np.array(_ACTIVATIONS[name], np.float32) / np.float32(result.scales[0])
    low, high = (fixed_point.round_away(s) for s in np.clip(steps, -256, 256).tolist())
    return max(low + result.zero_points[0], -128), min(high + result.zero_points[0], 127)
