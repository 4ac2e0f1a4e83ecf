"""The layers that the kernels run. Each maps an image of rows, columns and channels to another."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myolite.tflite.graph import Op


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
    def reach(self) -> int:
        """One past the last input that any output reads."""
        span = (self.kernel - 1) * self.dilation + 1
        return (self.outputs - 1) * self.stride + span - self.padding

    @property
    def padded(self) -> bool:
        return self.padding > 0 or self.reach > self.size


@dataclass(frozen=True, eq=False)
class Layer:
    op: Op
    rows: Axis
    columns: Axis
    channels: int
    filters: int  # channels of the output
    input_zero: int
    output_zero: int

    @property
    def label(self) -> str:
        return f"operator {self.op.index} ({self.op.kind})"

    @property
    def input_values(self) -> int:
        return self.rows.size * self.columns.size * self.channels

    @property
    def output_values(self) -> int:
        return self.rows.outputs * self.columns.outputs * self.filters

    @property
    def obstacle(self) -> str:
        """Why an output column is not simply a function of some adjacent input columns."""
        if self.rows.size > 1 or self.rows.kernel > 1:
            return "has more than one row"
        if self.columns.padded:
            return "pads its input"
        return "is dilated" if self.columns.dilation > 1 else ""

    def follows(self, before: "Layer") -> bool:
        """Whether it sees the same columns as `before` makes, with no reshaping between."""
        made = (before.rows.outputs, before.columns.outputs, before.filters)
        return made == (self.rows.size, self.columns.size, self.channels)


@dataclass(frozen=True, eq=False)
class Conv(Layer):
    """A convolution or a dense layer.

    weights: (filters, depth) int8. biases: (filters,) int32.
    scales: (multiplier, right shift) for each filter. limits: of the output, as codes.
    """

    weights: NDArray[np.int8]
    biases: NDArray[np.int32]
    scales: tuple[tuple[int, int], ...]
    limits: tuple[int, int]

    @property
    def depth(self) -> int:
        return self.weights.shape[1]


@dataclass(frozen=True, eq=False)
class Pool(Layer):
    average: bool
    limits: tuple[int, int]

    @property
    def is_mean(self) -> bool:
        """An average over all columns."""
        return self.average and not self.obstacle and self.columns.outputs == 1


@dataclass(frozen=True, eq=False)
class LookUp(Layer):
    codes: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Softmax(Layer):
    exponentials: tuple[int, ...]
