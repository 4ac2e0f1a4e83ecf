"""Operators that work value by value, and the softmax."""

import numpy as np

from myolite.export.compiler import activations, fixed_point
from myolite.export.compiler.layers import Arithmetic, Floats, Layer, LookUp, Read, Softmax
from myolite.export.compiler.lowering import moves
from myolite.export.compiler.lowering.scope import Scope, limits, operand, require, split_scale
from myolite.tflite.graph import Op

MAX_SOFTMAX_CLASSES = 511  # beyond it, TFLite Micro's own shift overflows
_OPERATIONS = {"MAXIMUM": "LARGER", "MINIMUM": "SMALLER"}
_CONVERSIONS = {
    "QUANTIZE": (("int8", "uint8", "float32"), ("int8", "uint8")),
    "DEQUANTIZE": (("int8",), ("float32",)),
}


def unary(op: Op, scope: Scope) -> list[Layer]:
    takes, gives = _CONVERSIONS.get(op.kind, (("int8",), ("int8",)))
    source, result = scope.read(operand(op), takes), scope.make(op.outputs[0], gives)
    require(source.size == result.size, "has an output of the wrong shape")
    dtypes, reads = (source.dtype, result.dtype), (Read(source, 1, 1),)
    require("int8" in dtypes, f"goes from {dtypes[0]} to {dtypes[1]}")
    if "float32" in dtypes:
        (scale,) = (op.outputs[0] if op.kind == "QUANTIZE" else operand(op)).scales
        return [Floats(op=op, reads=reads, output=result, lines=result.size, scale=scale)]
    codes = activations.table(op, operand(op), op.outputs[0])
    return [LookUp(op=op, reads=reads, output=result, lines=result.size, codes=codes)]


def binary(op: Op, scope: Scope) -> list[Layer]:
    tensors = (operand(op), operand(op, 1))
    values, result = [scope.read(tensor) for tensor in tensors], scope.make(op.outputs[0])
    views = np.broadcast_arrays(*(moves.blank(tensor.shape) for tensor in tensors))
    require(views[0].size == result.size, "has an output of the wrong shape")
    a, b, out = (tensor.scales[0] for tensor in (*tensors, op.outputs[0]))
    scales = [0.0, 0.0, a * b / out]
    if op.kind in ("ADD", "SUB"):
        scales = [a / (2 * max(a, b)), b / (2 * max(a, b)), 2 * max(a, b) / (2**20 * out)]
        if op.kind == "SUB":  # TFLite Micro divides these in float32
            scales = np.array(scales, np.float32).tolist()
    elif op.kind != "MUL":
        require({value.zero for value in values} == {result.zero}, "changes the zero point")
    path = moves.walk(views, by_lines=True)
    return [
        Arithmetic(
            op=op,
            reads=tuple(moves.read_along(value, path, i) for i, value in enumerate(values)),
            output=result,
            lines=moves.lines_of(path, result.size),
            operation=_OPERATIONS.get(op.kind, op.kind),
            walk=path,
            scales=tuple(map(split_scale, scales)),
            limits=limits(op),
        )
    ]


def softmax(op: Op, scope: Scope) -> list[Layer]:
    source, result = scope.read(operand(op)), scope.make(op.outputs[0])
    classes, beta, (scale,) = operand(op).shape[-1], op.options.get("beta", 0), operand(op).scales
    require(source.size == result.size, "has an output of the wrong shape")
    require(classes <= MAX_SOFTMAX_CLASSES, f"has more than {MAX_SOFTMAX_CLASSES} classes")
    require((*op.outputs[0].scales, result.zero) == (1 / 256, -128), "does not give 256ths")
    require(beta * scale > 2**-26, "has an input scale or a beta that is too small")
    return [
        Softmax(
            op=op,
            reads=(Read(source, classes, classes),),
            output=result,
            lines=result.size // classes,
            exponentials=tuple(fixed_point.softmax_exponentials(scale, beta)),
        )
    ]
