"""The layers that the kernels run, and the values that pass between them.

A layer makes its output line by line: a line is a row of an image, one column of a sequence, or a
single value. Where each line is the same function of inputs that lie a fixed distance further on,
the layer can stream, and its output can overwrite the input that it has finished with.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from myolite.tflite.graph import Op

Scale = tuple[int, int]  # (multiplier in Q31, right shift)
Limits = tuple[int, int]  # of an output, as codes


@dataclass(eq=False)
class Value:
    """A tensor's contents, which its reshapes share. Only a model's edges are not int8."""

    size: int
    zero: int = 0
    dtype: str = "int8"
    constant: NDArray[np.int8] | None = None


@dataclass(frozen=True)
class Read:
    """Line i reads no value before i * advance - padding, and none from `span` values later on."""

    value: Value
    advance: int
    span: int
    padding: int = 0


@dataclass(frozen=True)
class Axis:
    """How a kernel moves along the rows or the columns: myo_axis_t in sweep.h."""

    size: int = 1
    outputs: int = 1
    kernel: int = 1
    stride: int = 1
    dilation: int = 1
    padding: int = 0

    @property
    def span(self) -> int:
        return (self.kernel - 1) * self.dilation + 1

    @property
    def reach(self) -> int:
        """One past the last input that any output reads."""
        return (self.outputs - 1) * self.stride + self.span - self.padding

    @property
    def padded(self) -> bool:
        return self.padding > 0 or self.reach > self.size


@dataclass(eq=False, kw_only=True)
class Layer:
    """obstacle: why its lines are not all alike, as the end of a sentence."""

    op: Op
    reads: tuple[Read, ...]
    output: Value
    lines: int
    obstacle: str = ""

    @property
    def label(self) -> str:
        return f"operator {self.op.index} ({self.op.kind})"

    @property
    def input(self) -> Value:
        return self.reads[0].value

    @property
    def line_values(self) -> int:
        return self.output.size // self.lines


@dataclass(eq=False, kw_only=True)
class Sweep(Layer):
    """A kernel that moves over each of `images`. A sequence has rows and a single column."""

    rows: Axis
    columns: Axis
    channels: int
    limits: Limits
    images: int = 1

    @property
    def row_values(self) -> int:
        return self.columns.size * self.channels


@dataclass(frozen=True, eq=False)
class Line:
    """A second step after the scaling: see requantize.h. low, high: the limits of the first, as
    values. words: (filters, 2), a slope and an offset.
    """

    low: int
    high: int
    words: NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Filters:
    """weights: (filters, depth) int8. biases: (filters,) int32. scales: one for each filter."""

    weights: NDArray[np.int8]
    biases: NDArray[np.int32]
    scales: tuple[Scale, ...]
    line: Line | None = None

    @property
    def count(self) -> int:
        return self.weights.shape[0]

    @property
    def depth(self) -> int:
        return self.weights.shape[1]


@dataclass(eq=False, kw_only=True)
class Weighted(Sweep):
    kernel: Literal["conv", "depthwise", "dense", "sparse"]
    filters: Filters


@dataclass(eq=False, kw_only=True)
class Pool(Sweep):
    """scale: of a sum."""

    kind: Literal["MAXIMUM", "AVERAGE", "SUM"]
    scale: Scale = (0, 0)


@dataclass(frozen=True)
class Walk:
    """Four sizes, of which a 0 stands for the layer's lines, and for each tensor that takes part
    the first value's index and four strides: see walk.h.
    """

    sizes: tuple[int, ...]
    views: tuple[tuple[int, tuple[int, ...]], ...]


@dataclass(eq=False, kw_only=True)
class Copy(Layer):
    """pieces: one for each read, with the views of that input and of the output."""

    pieces: tuple[Walk, ...]


@dataclass(eq=False, kw_only=True)
class Arithmetic(Layer):
    """scales: of both inputs and of the output."""

    operation: str
    walk: Walk
    scales: tuple[Scale, ...]
    limits: Limits


@dataclass(eq=False, kw_only=True)
class LookUp(Layer):
    """codes: the output's byte for each byte of the input, all as int8, from -128 up."""

    codes: tuple[int, ...]


@dataclass(eq=False, kw_only=True)
class Softmax(Layer):
    exponentials: tuple[int, ...]


@dataclass(eq=False, kw_only=True)
class Floats(Layer):
    """From floats to codes, or back."""

    scale: float


@dataclass(eq=False, kw_only=True)
class Lstm(Layer):
    """Its lines are the steps of each of `images` sequences. lstm.h explains the rest."""

    images: int
    from_input: Filters
    from_output: Filters
    cell_shift: int
    cell_limits: Limits
    kept: Scale
    admitted: Scale
    shown: Scale

    @property
    def cells(self) -> int:
        return self.from_output.depth


@dataclass(frozen=True, eq=False)
class Network:
    """The layers in the order in which they run. Inputs and outputs belong to the caller."""

    layers: tuple[Layer, ...]
    inputs: tuple[Value, ...]
    outputs: tuple[Value, ...]
