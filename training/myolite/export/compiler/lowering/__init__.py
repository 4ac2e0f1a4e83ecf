"""From a graph's operators to layers, refusing whatever the kernels would get wrong."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from myolite.errors import MyoliteError
from myolite.export.compiler import activations
from myolite.export.compiler.layers import Layer, Network, Value
from myolite.export.compiler.lowering import frames, fusion, moves, pointwise, pooling, weighted
from myolite.export.compiler.lowering.scope import (
    VIEWS,
    Scope,
    UnsupportedError,
    new_value,
    operand,
    require,
)
from myolite.tflite.graph import Graph, Op, Tensor
from myolite.tflite.traps import CONVERSION_LINES, float_trouble

_EDGE_TYPES = ("int8", "uint8", "float32")


def _view(op: Op, scope: Scope) -> list[Layer]:
    source, result = scope.read(operand(op), _EDGE_TYPES), new_value(op.outputs[0], _EDGE_TYPES)
    require(source.size == result.size, "changes the number of values")
    require((source.zero, source.dtype) == (result.zero, result.dtype), "changes the zero point")
    scope.values[op.outputs[0]] = source
    return []


def _half_a_pair(op: Op, scope: Scope) -> list[Layer]:
    raise UnsupportedError("is not part of a dilated convolution")


_LOWERINGS: dict[str, Callable[[Op, Scope], list[Layer]]] = {
    **dict.fromkeys(VIEWS, _view),
    **dict.fromkeys(("CONV_2D", "DEPTHWISE_CONV_2D"), weighted.convolution),
    **dict.fromkeys(("SPACE_TO_BATCH_ND", "BATCH_TO_SPACE_ND"), _half_a_pair),
    "FULLY_CONNECTED": weighted.dense,
    "UNIDIRECTIONAL_SEQUENCE_LSTM": weighted.lstm,
    **dict.fromkeys(("AVERAGE_POOL_2D", "MAX_POOL_2D"), pooling.pool),
    **dict.fromkeys(("MEAN", "REDUCE_MAX", "SUM"), pooling.reduction),
    **dict.fromkeys(("ADD", "SUB", "MUL", "MAXIMUM", "MINIMUM"), pointwise.binary),
    **dict.fromkeys((*activations.KINDS, "DEQUANTIZE"), pointwise.unary),
    "SOFTMAX": pointwise.softmax,
    **dict.fromkeys(("CONCATENATION", "PACK"), moves.join),
    **dict.fromkeys(("PAD", "PADV2"), moves.pad),
    **dict.fromkeys(("SLICE", "STRIDED_SLICE"), moves.cut),
    **dict.fromkeys(("SPLIT", "SPLIT_V", "UNPACK"), moves.split),
    "TRANSPOSE": moves.transpose,
}
OPERATORS = tuple(sorted(_LOWERINGS))


def _refusal(graph: Graph, cause: str, cure: str = "") -> MyoliteError:
    return MyoliteError(
        f"the compiled engine cannot run {graph.name}: {cause}.",
        cure
        or "Change the network; docs/engine.md lists what the engine runs. "
        "'myolite check' says whether TFLite Micro runs it.",
    )


@contextmanager
def _blaming(graph: Graph, culprit: str) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except UnsupportedError as error:
        raise _refusal(graph, f"{culprit} {error}") from None
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        cause = f"{culprit} has shapes, scales or settings that make no sense"
        raise _refusal(graph, cause, "Convert the model again.") from error


def _label(op: Op) -> str:
    return f"operator {op.index} ({op.kind})"


def lower(graph: Graph, embedding: bool = False) -> Network:
    """embedding: the input of the last dense layer is one more output."""
    if trouble := float_trouble(graph):
        raise _refusal(graph, trouble, f"Convert it to int8:\n{CONVERSION_LINES}")
    if any(tensor.dynamic for tensor in graph.inputs):
        cure = "Give the Input layer a full shape, and convert again."
        raise _refusal(graph, "its input has an axis of no fixed size", cure)
    ops, origins = _needed_ops(graph)
    if lacking := sorted({op.kind for op in ops if op.custom or op.kind not in OPERATORS}):
        raise _refusal(graph, f"it has no kernel for {', '.join(lacking)}")
    scope, layers = Scope(origins), []
    with _blaming(graph, "its input"):
        inputs = [scope.make(tensor, _EDGE_TYPES) for tensor in graph.inputs]
    for op in ops:
        with _blaming(graph, _label(op)):
            layers += _LOWERINGS[op.kind](op, scope)
    with _blaming(graph, "the model"):
        outputs = [scope.values.get(tensor) for tensor in graph.outputs]
        made = {layer.output for layer in layers}
        require(inputs and outputs, "has no input or no output")
        require(made.issuperset(outputs), "has an output that no operator computes")
        require(len(set(outputs)) == len(outputs), "gives the same output twice")
        wanted = [value for value in outputs if value]
        if embedding:
            wanted.append(_embedding(layers))
        layers = fusion.fused(layers, wanted)
    return Network(_trimmed(layers, wanted), tuple(inputs), tuple(wanted))


def _needed_ops(graph: Graph) -> tuple[list[Op], dict[Tensor, Op]]:
    """Shapes are fixed, so the operators that compute them are left out."""
    ops: list[Op] = []
    origins: dict[Tensor, Op] = {}
    for op in graph.ops:
        with _blaming(graph, _label(op)):
            if op.kind == "BATCH_TO_SPACE_ND" and not op.custom:
                op = frames.undilated(op, origins)
            origin = origins.get(operand(op)) if op.kind in VIEWS else op
        origins |= dict.fromkeys(op.outputs, origin) if origin else {}
        ops.append(op)
    needed, wanted = [], set(graph.outputs)
    for op in reversed(ops):
        if wanted.intersection(op.outputs) or not op.outputs:
            needed.append(op)
            wanted.update(t for t in op.inputs if t and t.dtype not in ("int32", "int64"))
    return needed[::-1], origins


def _embedding(layers: list[Layer]) -> Value:
    dense = [layer for layer in layers if layer.op.kind == "FULLY_CONNECTED"]
    require(dense and dense[-1].lines == 1, "has no last dense layer that sees the whole window")
    value = dense[-1].input
    if any(layer.output is value and layer.lines == 1 for layer in layers):
        return value
    # An output is computed whole at every hop, so what might stream is copied.
    copy = moves.duplicate(dense[-1].op, value)
    layers.insert(layers.index(dense[-1]), copy)
    return copy.output


def _trimmed(layers: list[Layer], outputs: list[Value]) -> tuple[Layer, ...]:
    """Without the lines that nothing reads. A stride often leaves the last ones so."""
    read = {value: value.size for value in outputs}
    kept = []
    for layer in reversed(layers):
        if layer.output not in read:
            continue
        if not layer.obstacle and (lines := -(-read[layer.output] // layer.line_values)) > 1:
            layer.output.size, layer.lines = lines * layer.line_values, lines
        for source in layer.reads:
            reach = (layer.lines - 1) * source.advance + source.span
            reach = source.value.size if layer.obstacle else reach
            read[source.value] = max(read.get(source.value, 0), reach)
        kept.append(layer)
    return tuple(reversed(kept))
