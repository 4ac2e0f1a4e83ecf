"""Operators that only move codes about. NumPy's views of empty arrays work out where to."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myolite.export.compiler.layers import Copy, Layer, Read, Value, Walk
from myolite.export.compiler.lowering.scope import Scope, constant, operand, require
from myolite.tflite.graph import Op, Tensor

_WALK_AXES = 4

View = NDArray[np.int8]


def blank(shape: Sequence[int]) -> View:
    """Its memory is never touched."""
    return np.empty(shape, np.int8)


def _start(view: View) -> int:
    whole = view
    while isinstance(whole.base, np.ndarray):
        whole = whole.base
    return view.ctypes.data - whole.ctypes.data


def walk(views: Sequence[View], by_lines: bool) -> Walk:
    """Through views of one shape, in as few axes as can be. by_lines: the first is the lines."""
    axes: list[tuple[int, list[int]]] = []
    for axis, size in enumerate(views[0].shape):
        strides = [view.strides[axis] for view in views]
        require(min(strides) >= 0, "goes backwards")
        if axes and axes[-1][1] == [size * stride for stride in strides]:
            axes[-1] = (axes[-1][0] * size, strides)
        elif size > 1:
            axes.append((size, strides))
    require(len(axes) <= _WALK_AXES, f"needs more than {_WALK_AXES} axes")
    if by_lines and axes:
        axes[0] = (0, axes[0][1])
    axes = [(1, [0] * len(views))] * (_WALK_AXES - len(axes)) + axes
    return Walk(
        tuple(size for size, _ in axes),
        tuple((_start(view), tuple(s[i] for _, s in axes)) for i, view in enumerate(views)),
    )


def lines_of(path: Walk, size: int) -> int:
    """Of a walk by lines through a whole output of `size` values."""
    return size // math.prod(filter(None, path.sizes))


def read_along(value: Value, path: Walk, which: int) -> Read:
    start, strides = path.views[which]
    steps = list(zip(path.sizes, strides, strict=True))
    advance = sum(stride for size, stride in steps if not size)
    return Read(value, advance, start + 1 + sum((n - 1) * stride for n, stride in steps if n))


def _copy(op: Op, result: Value, pieces: list[tuple[Value, View, View]], lines: int = 0) -> Copy:
    """pieces: (input, its view, the output's view). With several, `lines` is their first axis."""
    require(all(value.zero == result.zero for value, _, _ in pieces), "changes the zero point")
    fitting = all(source.shape == target.shape for _, source, target in pieces)
    filled = sum(target.size for _, _, target in pieces) == result.size
    require(fitting and filled, "has an output of the wrong shape")
    walks = [walk(views, len(pieces) == 1 or lines > 1) for _, *views in pieces]
    return Copy(
        op=op,
        reads=tuple(read_along(p[0], path, 0) for p, path in zip(pieces, walks, strict=True)),
        output=result,
        lines=lines_of(walks[0], result.size) if len(pieces) == 1 else lines,
        pieces=tuple(walks),
    )


def duplicate(op: Op, value: Value) -> Copy:
    whole = blank([value.size])
    return _copy(op, Value(value.size, value.zero), [(value, whole, whole)])


def _part(op: Op, scope: Scope, source: Tensor, view: View, result: Tensor) -> Copy:
    piece = (scope.read(source), view, blank(view.shape))
    return _copy(replace(op, outputs=(result,)), scope.make(result), [piece])


def _whole(scope: Scope, tensor: Tensor) -> View:
    scope.read(tensor)
    return blank(tensor.shape)


def transpose(op: Op, scope: Scope) -> list[Layer]:
    view = _whole(scope, operand(op)).transpose(constant(op, 1).tolist())
    return [_part(op, scope, operand(op), view, op.outputs[0])]


def cut(op: Op, scope: Scope) -> list[Layer]:
    """SLICE and STRIDED_SLICE."""
    begins, ends = constant(op, 1).tolist(), constant(op, 2).tolist()
    ranges: list[Any] = []
    if op.kind == "SLICE":
        ranges = [slice(at, None if n < 0 else at + n) for at, n in zip(begins, ends, strict=True)]
    else:
        unusual = any(op.options.get(key) for key in ("ellipsis_mask", "new_axis_mask", "offset"))
        require(not unusual, "has an ellipsis, a new axis or offsets")
        for axis, step in enumerate(constant(op, 3).tolist()):
            first, last, single = (
                op.options.get(f"{name}_mask", 0) >> axis & 1
                for name in ("begin", "end", "shrink_axis")
            )
            begin, end = 0 if first else begins[axis], None if last else ends[axis]
            require(step > 0, "goes backwards")
            ranges.append(slice(begin, begin + 1 or None) if single else slice(begin, end, step))
    view = _whole(scope, operand(op))[tuple(ranges)]
    return [_part(op, scope, operand(op), view, op.outputs[0])]


def split(op: Op, scope: Scope) -> list[Layer]:
    """SPLIT, SPLIT_V and UNPACK."""
    source = operand(op, int(op.kind == "SPLIT"))
    if op.kind == "UNPACK":
        axis, sizes = op.options.get("axis", 0), [1] * len(op.outputs)
    else:
        axis = constant(op, 0 if op.kind == "SPLIT" else 2).item()
        sizes = [result.shape[axis] for result in op.outputs]
    views = np.split(_whole(scope, source), np.cumsum(sizes)[:-1], axis)
    return [_part(op, scope, source, *part) for part in zip(views, op.outputs, strict=True)]


def join(op: Op, scope: Scope) -> list[Layer]:
    """CONCATENATION and PACK."""
    require(op.options.get("fused_activation_function", "NONE") == "NONE", "has an activation")
    values = [scope.read(operand(op, place)) for place in range(len(op.inputs))]
    result, shape = scope.make(op.outputs[0]), op.outputs[0].shape
    same = all(tensor and tensor.scales == op.outputs[0].scales for tensor in op.inputs)
    require(same, "joins tensors of different scales")
    lines = math.prod(shape[: op.options.get("axis", 0)])
    sources = [blank([value.size]).reshape(lines, -1) for value in values]
    ends = np.cumsum([source.shape[1] for source in sources])
    targets = np.split(blank(shape).reshape(lines, -1), ends[:-1], axis=1)
    return [_copy(op, result, list(zip(values, sources, targets, strict=True)), lines)]


def pad(op: Op, scope: Scope) -> list[Layer]:
    """PAD and PADV2."""
    source, result = scope.read(operand(op)), scope.make(op.outputs[0])
    code = constant(op, 2, "int8").item() if any(op.inputs[2:]) else result.zero
    filling = Value(1, result.zero, constant=np.array([code], np.int8))
    inside, pieces = blank(op.outputs[0].shape), []
    for axis, (before, after) in enumerate(constant(op, 1).tolist()):
        require(min(before, after) >= 0, "has negative padding")
        first, inside, last = np.split(inside, [before, inside.shape[axis] - after], axis)
        for margin in (first, last):
            pieces += [(filling, np.broadcast_to(blank([1]), margin.shape), margin)] * (
                margin.size > 0
            )
    return [_copy(op, result, [(source, blank(operand(op).shape), inside), *pieces], lines=1)]
