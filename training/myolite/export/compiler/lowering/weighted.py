"""Convolutions, dense layers and the LSTM."""

import math

import numpy as np
from numpy.typing import NDArray

from myolite.export.compiler import tables
from myolite.export.compiler.layers import Axis, Filters, Layer, Lstm, Read, Weighted
from myolite.export.compiler.lowering import frames
from myolite.export.compiler.lowering.scope import (
    Scope,
    constant,
    limits,
    new_value,
    operand,
    require,
    split_scale,
)
from myolite.tflite.graph import Op

_GATE_SCALE, _ACTIVATED_SCALE = 2.0**-12, 2.0**-15
_LSTM_INPUTS = {0, *range(1, 9), *range(12, 16), 18, 19}  # the rest are for variants


def _filters(
    op: Op, weights: NDArray[np.int8], places: tuple[int, int | None], scales: tuple[float, float]
) -> Filters:
    """weights: filters first. places: of the weights and biases. scales: of input and output."""
    stored, count = operand(op, places[0]), len(weights)
    require(weights.size, "has no weights")
    require(not any(stored.zero_points), "has weights with a zero point")
    require(len(stored.scales) in (1, count), "has weights without a scale for each filter")
    biases = np.zeros(count, np.int32)
    if places[1] is not None and any(op.inputs[places[1] : places[1] + 1]):
        biases = constant(op, places[1], "int32").ravel()
        require(len(biases) == count, "does not have one bias for each filter")
    products = scales[0] * np.broadcast_to(stored.scales, count)
    split = tuple(map(split_scale, (products / scales[1]).tolist()))
    return Filters(weights.reshape(count, -1), biases, split)


def _scales(op: Op, scope: Scope) -> tuple[float, float]:
    scope.read(operand(op)), new_value(op.outputs[0])
    return operand(op).scales[0], op.outputs[0].scales[0]


def dense(op: Op, scope: Scope) -> list[Layer]:
    scales, weights = _scales(op, scope), constant(op, 1, "int8")
    plain = weights.ndim == 2 and not op.options.get("weights_format")
    require(plain, "has weights of an unknown layout")
    filters = _filters(op, weights, (1, 2), scales)
    rows, left_over = divmod(operand(op).size, filters.depth)
    require(not left_over, "has weights that do not fit its input")
    axes = [Axis(rows, rows), Axis()]
    fields = frames.sweep_fields(op, scope, operand(op), axes, filters.depth, filters.count)
    layer = Weighted(**fields, limits=limits(op), filters=filters, kernel="conv")
    if tables.is_worth_sparse(filters):
        layer.kernel = "sparse"
    elif rows == 1:
        layer.kernel = "dense"
    return [layer]


def convolution(op: Op, scope: Scope) -> list[Layer]:
    scales, weights = _scales(op, scope), constant(op, 1, "int8")
    require(weights.ndim == 4, "has weights of an unknown layout")
    channels, depthwise = operand(op).shape[-1], op.kind == "DEPTHWISE_CONV_2D"
    if depthwise:
        fitting = len(weights) == 1 and weights.shape[3] % channels == 0
        require(fitting, "has weights that do not fit its input")
        weights = weights.transpose(3, 1, 2, 0)
    else:
        require(weights.shape[3] == channels, "is a grouped convolution")
    filters = _filters(op, weights, (1, 2), scales)
    source, axes = frames.unpadded(operand(op), frames.sweep_axes(op, weights.shape[1:3]), scope)
    rows, columns = axes = frames.as_sequence(axes[0], axes[1], dilates=True)
    fields = frames.sweep_fields(op, scope, source, axes, channels, filters.count)
    layer = Weighted(**fields, limits=limits(op), filters=filters, kernel="conv")
    if depthwise and channels > 1:  # on one channel it is an ordinary convolution
        layer.kernel = "depthwise"
    elif layer.lines == rows.dilation == 1 and columns == Axis() and not rows.padded:
        layer.kernel = "dense"
    return [layer]


def _gates(op: Op, first: int, biases: int | None, input_scale: float) -> Filters:
    """The four gates' filters, cell by cell."""
    gates = [
        _filters(
            op,
            constant(op, first + gate, "int8"),
            (first + gate, biases and biases + gate),
            (input_scale, _GATE_SCALE),
        )
        for gate in range(4)
    ]
    return Filters(
        np.stack([gate.weights for gate in gates], axis=1).reshape(-1, gates[0].depth),
        np.stack([gate.biases for gate in gates], axis=1).ravel(),
        tuple(scale for cell in zip(*(g.scales for g in gates), strict=True) for scale in cell),
    )


def lstm(op: Op, scope: Scope) -> list[Layer]:
    source, result = scope.read(operand(op)), scope.make(op.outputs[0])
    given = {place for place, tensor in enumerate(op.inputs) if tensor}
    require(given == _LSTM_INPUTS, "has peepholes, a projection, normalization or no input gate")
    require(op.options["fused_activation_function"] == "TANH", "has an activation other than tanh")
    per_tensor = all(len(operand(op, place).scales) == 1 for place in range(1, 9))
    require(per_tensor, "has weights with more than one scale")
    hidden, cell = operand(op, 18), operand(op, 19)
    require(new_value(hidden).zero == result.zero, "has a state and an output that differ")
    require(cell.dtype == "int16" and not any(cell.zero_points), "has cells that are not int16")
    images, steps, depth = operand(op).shape
    if op.options.get("time_major"):
        require(steps == 1, "takes a batch with time first")
        images, steps = steps, images
    from_input = _gates(op, 1, 12, operand(op).scales[0])
    from_output = _gates(op, 5, None, hidden.scales[0])
    cells = from_output.depth
    fitting = (from_input.count, from_output.count, from_input.depth, result.size)
    require(fitting == (4 * cells, 4 * cells, depth, images * steps * cells), "has wrong shapes")
    (cell_scale,), clip = cell.scales, op.options.get("cell_clip", 0)
    cell_shift = 12 + round(math.log2(cell_scale))
    require(-30 <= cell_shift <= 14, "has a scale that is out of range")
    most = int(min(clip / cell_scale, 32767))
    return [
        Lstm(
            op=op,
            reads=(Read(source, depth, depth),),
            output=result,
            lines=images * steps,
            obstacle="carries its state along the window",
            images=images,
            from_input=from_input,
            from_output=from_output,
            cell_shift=cell_shift,
            cell_limits=(-most, most) if clip > 0 else (-32768, 32767),
            kept=split_scale(_ACTIVATED_SCALE),
            admitted=split_scale(_ACTIVATED_SCALE**2 / cell_scale),
            shown=split_scale(_ACTIVATED_SCALE**2 / hidden.scales[0]),
        )
    ]
