"""From a graph's operators to a chain of layers, refusing whatever the kernels would get wrong."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from myolite.errors import MyoliteError
from myolite.export.compiler import fixed_point
from myolite.export.compiler.layers import Axis, Conv, Layer, LookUp, Pool, Softmax
from myolite.tflite.graph import Graph, Op, Tensor

MAX_SOFTMAX_CLASSES = 511  # beyond it, TFLite Micro's own shift overflows
_ACTIVATIONS = {
    "NONE": (-math.inf, math.inf),
    "RELU": (0, math.inf),
    "RELU6": (0, 6),
    "RELU_N1_TO_1": (-1, 1),
}


class _UnsupportedError(Exception):
    """Completes the sentence 'operator 3 (CONV_2D) ...'."""


def _require(condition: object, otherwise: str) -> None:
    if not condition:
        raise _UnsupportedError(otherwise)


def lower(graph: Graph) -> list[Layer]:
    def refusal(cause: str) -> MyoliteError:
        return MyoliteError(
            f"the compiled engine cannot run {graph.name}: {cause}.",
            f"It runs int8 chains of {', '.join(OPERATORS)}. "
            "Change the network, or use the TFLite Micro engine.",
        )

    lacking = sorted({op.kind for op in graph.ops if op.custom or op.kind not in OPERATORS})
    if lacking:
        raise refusal(f"it has no kernel for {', '.join(lacking)}")
    if len(graph.inputs) != 1 or len(graph.outputs) != 1:
        raise refusal("the model does not have one input and one output")
    layers: list[Layer] = []
    tensor = graph.inputs[0]
    zero = tensor.zero_points[:1]
    for op in graph.ops:
        try:
            chained = op.inputs[:1] == (tensor,) and len(op.outputs) == 1
            _require(chained, "does not take the output of the operator before it")
            source, tensor = tensor, op.outputs[0]
            _check_activations(source)
            _check_activations(tensor)
            if op.kind == "RESHAPE":
                _require(source.size == tensor.size, "changes the number of values")
                _require(tensor.zero_points == zero, "changes the zero point")
                continue
            layers.append(_LOWERINGS[op.kind](op, source, tensor))
            _require(layers[-1].output_values == tensor.size, "has an output of the wrong shape")
            zero = tensor.zero_points
        except _UnsupportedError as error:
            raise refusal(f"operator {op.index} ({op.kind}) {error}") from None
    if not layers or tensor is not graph.outputs[0]:
        raise refusal("its output is not computed by its last operator")
    return _without_unread_columns(layers)


def _check_activations(tensor: Tensor) -> None:
    _require(tensor.dtype == "int8", f"works on {tensor.dtype}, not int8")
    _require(len(tensor.scales) == len(tensor.zero_points) == 1, "has a tensor without one scale")
    usable = 0 < tensor.scales[0] < math.inf and -128 <= tensor.zero_points[0] <= 127
    _require(usable, "has a scale or a zero point that is out of range")
    _require(tensor.size and tensor.shape, "has an empty tensor")


def _without_unread_columns(layers: list[Layer]) -> list[Layer]:
    """A stride often leaves a layer's last columns unread, and so they need not be computed."""
    for i in reversed(range(1, len(layers))):
        before, layer = layers[i - 1 : i + 1]
        if layer.follows(before) and not (layer.obstacle or before.obstacle):
            read = layer.columns.reach
            layers[i] = replace(layer, columns=replace(layer.columns, size=read))
            layers[i - 1] = replace(before, columns=replace(before.columns, outputs=read))
    return layers


def _common(op: Op, source: Tensor, result: Tensor) -> dict[str, Any]:
    return {"op": op, "input_zero": source.zero_points[0], "output_zero": result.zero_points[0]}


def _pointwise(source: Tensor, channels: int) -> dict[str, Any]:
    columns = source.size // channels
    return {"rows": Axis(), "columns": Axis(columns, columns), "channels": channels}


def _sweep(op: Op, source: Tensor, kernel: tuple[int, ...]) -> dict[str, Any]:
    _require(len(source.shape) == 4 and source.shape[0] == 1, "does not take a batch of one image")
    axes = []
    for name, size, taps in zip("hw", source.shape[1:3], kernel, strict=True):
        stride = op.options.get(f"stride_{name}", 0)
        dilation = op.options.get(f"dilation_{name}_factor", 1) if taps > 1 else 1
        _require(min(taps, stride, dilation) > 0, "has a kernel, stride or dilation below 1")
        span = (taps - 1) * dilation + 1
        outputs = -(-(size if op.options["padding"] == "SAME" else size - span + 1) // stride)
        _require(outputs > 0, "has a kernel that is larger than its input")
        padding = max((outputs - 1) * stride + span - size, 0) // 2
        axes.append(Axis(size, outputs, taps, stride, dilation, padding))
    rows, columns = axes
    if columns.size == columns.kernel == 1:  # k x 1 over one column is 1 x k over one row
        rows, columns = columns, rows
    return {"rows": rows, "columns": columns, "channels": source.shape[3]}


def _limits(op: Op, result: Tensor) -> tuple[int, int]:
    name = op.options.get("fused_activation_function", "NONE")
    _require(name in _ACTIVATIONS, f"has the fused activation {name}")
    with np.errstate(over="ignore"):
        steps = np.array(_ACTIVATIONS[name], np.float32) / np.float32(result.scales[0])
    low, high = (fixed_point.round_away(s) for s in np.clip(steps, -256, 256).tolist())
    return max(low + result.zero_points[0], -128), min(high + result.zero_points[0], 127)


def _weighted(op: Op, source: Tensor, result: Tensor) -> Conv:
    dense = op.kind == "FULLY_CONNECTED"
    weights, biases = (*op.inputs, None, None)[1:3]
    if weights is None or weights.data is None or weights.sparse or weights.dtype != "int8":
        raise _UnsupportedError("has weights that are not plain int8 constants")
    shaped = weights.size and len(weights.shape) == (2 if dense else 4)
    _require(shaped and not op.options.get("weights_format"), "has weights of an unknown layout")
    filters, channels = weights.shape[0], weights.shape[-1]
    _require(not any(weights.zero_points), "has weights with a zero point")
    _require(len(weights.scales) in (1, filters), "has weights without a scale for each filter")
    if biases and (biases.data is None or biases.dtype != "int32" or biases.size != filters):
        raise _UnsupportedError("has biases that are not one int32 constant for each filter")
    if dense:
        _require(source.size % channels == 0, "has weights that do not fit its input")
        geometry = _pointwise(source, channels)
    else:
        _require(source.shape[-1] == channels, "is a grouped convolution")
        geometry = _sweep(op, source, weights.shape[1:3])
    products = source.scales[0] * np.broadcast_to(weights.scales, filters)
    if dense and len(weights.scales) == 1:  # here alone TFLite Micro multiplies in float32
        products = products.astype(np.float32).astype(np.float64)
    scales = (products / result.scales[0]).tolist()
    _require(all(0 <= scale < 2**30 for scale in scales), "has a scale that is out of range")
    return Conv(
        **_common(op, source, result),
        **geometry,
        filters=filters,
        weights=weights.data.reshape(filters, -1),
        biases=np.zeros(filters, np.int32) if biases is None else np.ravel(biases.data),  # type: ignore[arg-type]
        scales=tuple(fixed_point.split_scale(scale) for scale in scales),
        limits=_limits(op, result),
    )


def _pool(op: Op, source: Tensor, result: Tensor) -> Pool:
    kernel = (op.options.get("filter_height", 0), op.options.get("filter_width", 0))
    return Pool(
        **_common(op, source, result),
        **_sweep(op, source, kernel),
        filters=source.shape[-1],
        average=op.kind == "AVERAGE_POOL_2D",
        limits=_limits(op, result),
    )


def _squash(op: Op, source: Tensor, result: Tensor) -> LookUp:
    channels = source.shape[-1]
    codes = fixed_point.squashing_table(op.kind, source.scales[0], source.zero_points[0])
    return LookUp(
        **_common(op, source, result),
        **_pointwise(source, channels),
        filters=channels,
        codes=tuple(codes),
    )


def _softmax(op: Op, source: Tensor, result: Tensor) -> Softmax:
    classes, beta = source.shape[-1], op.options.get("beta", 0)
    _require(classes <= MAX_SOFTMAX_CLASSES, f"has more than {MAX_SOFTMAX_CLASSES} classes")
    _require((*result.scales, *result.zero_points) == (1 / 256, -128), "does not give 256ths")
    _require(beta * source.scales[0] > 2**-26, "has an input scale or a beta that is too small")
    return Softmax(
        **_common(op, source, result),
        **_pointwise(source, classes),
        filters=classes,
        exponentials=tuple(fixed_point.softmax_exponentials(source.scales[0], beta)),
    )


_LOWERINGS: dict[str, Callable[[Op, Tensor, Tensor], Layer]] = {
    "AVERAGE_POOL_2D": _pool,
    "CONV_2D": _weighted,
    "FULLY_CONNECTED": _weighted,
    "LOGISTIC": _squash,
    "MAX_POOL_2D": _pool,
    "SOFTMAX": _softmax,
    "TANH": _squash,
}
OPERATORS = tuple(sorted([*_LOWERINGS, "RESHAPE"]))
