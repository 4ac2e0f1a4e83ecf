"""Pools, and reductions over neighbouring axes."""

import math

from myolite.export.compiler.layers import Axis, Layer, Pool
from myolite.export.compiler.lowering import frames
from myolite.export.compiler.lowering.scope import (
    Scope,
    constant,
    limits,
    operand,
    require,
    split_scale,
)
from myolite.tflite.graph import Op


def pool(op: Op, scope: Scope) -> list[Layer]:
    kernel = (op.options.get("filter_height", 0), op.options.get("filter_width", 0))
    rows, columns = frames.sweep_axes(op, kernel)
    axes, channels = frames.as_sequence(rows, columns, dilates=False), operand(op).shape[-1]
    fields = frames.sweep_fields(op, scope, operand(op), axes, channels, channels)
    average = op.kind == "AVERAGE_POOL_2D"
    return [Pool(**fields, limits=limits(op), kind="AVERAGE" if average else "MAXIMUM")]


def reduction(op: Op, scope: Scope) -> list[Layer]:
    source, shape = operand(op), operand(op).shape
    named = {axis % len(shape) for axis in constant(op, 1).ravel().tolist()}
    reduced = sorted(axis for axis in named if shape[axis] > 1) or [len(shape) - 1]
    count = math.prod(shape[axis] for axis in named)
    between = math.prod(shape[reduced[0] : reduced[-1] + 1])
    require(count in (1, between), "reduces axes that are not neighbours")
    channels = math.prod(shape[reduced[-1] + 1 :])
    axes = [Axis(count, 1, count, count), Axis()]
    fields = frames.sweep_fields(op, scope, source, axes, channels, channels)
    if op.kind == "REDUCE_MAX":
        return [Pool(**fields, limits=(-128, 127), kind="MAXIMUM")]
    multiplier, shift = split_scale(source.scales[0] / op.outputs[0].scales[0])
    if op.kind == "MEAN":
        bits = min(count.bit_length() - 1, 31 - shift)
        multiplier, shift = (multiplier << bits) // count, shift + bits
    return [Pool(**fields, limits=(-128, 127), kind="SUM", scale=(multiplier, shift))]
