"""How a convolution or a pool lies over its input, with what the converter put around it undone.

A dilated convolution often comes between SPACE_TO_BATCH_ND and BATCH_TO_SPACE_ND, and a causal
one after PAD. Both become plain settings of the convolution, so that they cost nothing.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from myolite.export.compiler.layers import Axis, Read
from myolite.export.compiler.lowering.scope import (
    Scope,
    UnsupportedError,
    constant,
    operand,
    require,
)
from myolite.tflite.graph import Op, Tensor

_NO_PAIR = "is not part of a dilated convolution"


def undilated(last: Op, origins: dict[Tensor, Op]) -> Op:
    """The one convolution that ends with BATCH_TO_SPACE_ND. It gets the option `axes`."""
    conv = origins.get(operand(last))
    first = origins.get(operand(conv)) if conv and conv.kind.endswith("CONV_2D") else None
    if not conv or not first or first.kind != "SPACE_TO_BATCH_ND":
        raise UnsupportedError(_NO_PAIR)
    source, result, blocks = operand(first), last.outputs[0], constant(first, 1).tolist()
    steps = [value for key, value in conv.options.items() if key.startswith(("stride", "dilation"))]
    plain = conv.options["padding"] == "VALID" and set(steps) == {1}
    require(plain and blocks == constant(last, 1).tolist(), _NO_PAIR)
    # A sequence has three axes, and the convolution sees it as one row or as one column.
    split, seen = first.outputs[0].shape[1:], operand(conv).shape[1:]
    places = [0, 1] if len(blocks) == 2 else [int(seen[0] == 1)]
    require(split == (*(seen[i] for i in places), seen[2]), _NO_PAIR)
    require(source.shape[-1] == seen[2] and source.shape[0] == result.shape[0], _NO_PAIR)
    kernel, before = operand(conv, 1).shape[1:3], constant(first, 2) - constant(last, 2)
    axes = [Axis(), Axis()]
    for i, place in enumerate(places):
        size, outputs = source.shape[1 + i], result.shape[1 + i]
        require(before[i][0] >= 0 and blocks[i] > 0, "crops more than was padded")
        dilation = blocks[i] if kernel[place] > 1 else 1
        axes[place] = Axis(size, outputs, kernel[place], 1, dilation, int(before[i][0]))
    require(kernel == tuple(axis.kernel for axis in axes), _NO_PAIR)
    require(conv.outputs[0].zero_points == result.zero_points, "changes the zero point")
    return replace(
        conv,
        inputs=(source, *conv.inputs[1:]),
        outputs=(replace(result, scales=conv.outputs[0].scales), result),
        options=conv.options | {"axes": axes},
    )


def sweep_axes(op: Op, kernel: tuple[int, ...]) -> list[Axis]:
    """Rows and columns."""
    if "axes" in op.options:
        return op.options["axes"]
    shape = operand(op).shape
    require(len(shape) == 4, "does not take images")
    axes = []
    for name, size, taps in zip("hw", shape[1:3], kernel, strict=True):
        stride = op.options.get(f"stride_{name}", 0)
        dilation = op.options.get(f"dilation_{name}_factor", 1) if taps > 1 else 1
        require(min(taps, stride, dilation) > 0, "has a kernel, stride or dilation below 1")
        span = (taps - 1) * dilation + 1
        outputs = -(-(size if op.options["padding"] == "SAME" else size - span + 1) // stride)
        require(outputs > 0, "has a kernel that is larger than its input")
        padding = max((outputs - 1) * stride + span - size, 0) // 2
        axes.append(Axis(size, outputs, taps, stride, dilation, padding))
    return axes


def unpadded(source: Tensor, axes: list[Axis], scope: Scope) -> tuple[Tensor, list[Axis]]:
    """If PAD only put zeros around the image, its input and the axes over that."""
    pad = scope.origins.get(source)
    if not pad or pad.kind != "PAD":
        return source, axes
    shape = (source.shape[0], axes[0].size, axes[1].size, source.shape[-1])
    places, padded = np.flatnonzero(np.array(shape) > 1), np.array(pad.outputs[0].shape)
    if [shape[i] for i in places] != padded[padded > 1].tolist():
        return source, axes
    margins = np.zeros((4, 2), int)
    margins[places] = constant(pad, 1)[padded > 1]
    if margins[[0, 3]].any():
        return source, axes
    return operand(pad), [
        replace(axis, size=axis.size - before - after, padding=axis.padding + before)
        for axis, (before, after) in zip(axes, margins[1:3].tolist(), strict=True)
    ]


def as_sequence(rows: Axis, columns: Axis, dilates: bool) -> list[Axis]:
    """The same sweep with a single column, if there is one. dilates: the kernel can."""
    width = columns.size
    if rows.size == rows.kernel == rows.outputs == 1 and not rows.padded:
        return [columns, Axis()]
    whole = columns.outputs == 1 and columns.span == columns.kernel == width
    if whole and not columns.padded and rows.dilation == 1:
        sizes = (rows.kernel * width, rows.stride * width, 1, rows.padding * width)
        return [Axis(rows.size * width, rows.outputs, *sizes), Axis()]
    if dilates and rows.stride == 1 and columns == Axis(width, width):
        dilation = rows.dilation * width if rows.kernel > 1 else 1
        sizes = (rows.kernel, 1, dilation, rows.padding * width)
        return [Axis(rows.size * width, rows.outputs * width, *sizes), Axis()]
    return [rows, columns]


def sweep_fields(
    op: Op, scope: Scope, source: Tensor, axes: list[Axis], channels: int, filters: int
) -> dict[str, Any]:
    """What every Sweep has, but its limits."""
    (rows, columns), value, result = axes, scope.read(source), scope.make(op.outputs[-1])
    row_values = columns.size * channels
    images, left_over = divmod(value.size, rows.size * row_values)
    made = images * rows.outputs * columns.outputs * filters
    require(not left_over and made == result.size, "has an output of the wrong shape")
    if rows.span == rows.stride == rows.size and not rows.padded:  # each image gives one line
        rows, images = replace(rows, size=images * rows.size, outputs=images), 1
    read = Read(value, *(row_values * n for n in (rows.stride, rows.span, rows.padding)))
    return {
        "op": op,
        "reads": (read,),
        "output": result,
        "lines": images * rows.outputs,
        "obstacle": "takes a batch" if images > 1 else "pads its input" if rows.padded else "",
        "rows": rows,
        "columns": columns,
        "channels": channels,
        "images": images,
    }
