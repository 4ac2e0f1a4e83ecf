"""Ways in which a model that runs on a desktop fails, or is silently wrong, on a board."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from myolite.tflite.graph import Graph, Op, Tensor
from myolite.tflite.library import FLOAT_ONLY_OPERATORS, LIBRARY, all_ops, resolver_method

_WEIGHTED = ("CONV_2D", "DEPTHWISE_CONV_2D", "FULLY_CONNECTED", "TRANSPOSE_CONV", "SVDF")
_LSTM = "UNIDIRECTIONAL_SEQUENCE_LSTM"
_CONVERSIONS = ("QUANTIZE", "DEQUANTIZE")
_FULL_INT8 = (
    "Convert with a representative_dataset, target_spec.supported_ops = [TFLITE_BUILTINS_INT8], "
    "and inference_input_type = inference_output_type = tf.int8."
)
CONVERSION_LINES = """\
    converter = tf.lite.TFLiteConverter.from_keras_model(model)
    converter.optimizations = [tf.lite.Optimize.DEFAULT]
    converter.representative_dataset = lambda: ([x[None].astype("float32")] for x in examples)
    converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS_INT8]
    converter.inference_input_type = converter.inference_output_type = tf.int8
    open("model.tflite", "wb").write(converter.convert())
Here `examples` are a few hundred typical inputs."""
_FLOATS = ("float16", "float32")
_PRUNED_SHARE = 0.4
_PRUNED_MIN_WEIGHTS = 1000


@dataclass(frozen=True)
class Finding:
    """code: a stable name, listed in docs/checking.md. An error means: do not deploy this."""

    code: str
    severity: Literal["error", "warning"]
    cause: str
    cure: str


def find_traps(graph: Graph) -> list[Finding]:
    findings = [finding for trap in _TRAPS for finding in trap(graph)]
    return sorted(findings, key=lambda finding: finding.severity)


def _named(ops: Iterable[Op]) -> str:
    names = [f"{op.kind} (operator {op.index})" for op in ops]
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")


def _of_kind(graph: Graph, *kinds: str) -> list[Op]:
    return [op for op in all_ops(graph) if op.kind in kinds and not op.custom]


def _weights(op: Op) -> Tensor | None:
    """An LSTM's first weights are optional, so this is its second."""
    place = 2 if op.kind == _LSTM else 1
    return op.inputs[place] if len(op.inputs) > place else None


def _data(op: Op) -> Tensor | None:
    place = 2 if op.kind == "TRANSPOSE_CONV" else 0
    return op.inputs[place] if len(op.inputs) > place else None


def _dtype(tensor: Tensor | None) -> str:
    return tensor.dtype if tensor else ""


def _tensors(op: Op) -> list[Tensor]:
    return [tensor for tensor in (*op.inputs, *op.outputs) if tensor]


def _missing_operators(graph: Graph) -> Iterator[Finding]:
    missing = {op.kind: op for op in all_ops(graph) if resolver_method(op) is None}
    for kind, op in missing.items():
        if kind.startswith("Flex"):
            cure = "It needs full TensorFlow. Drop SELECT_TF_OPS, and replace that layer."
        elif op.custom:
            cure = "Replace that layer, or write the kernel and register it with AddCustom."
        else:
            cure = "Replace that layer with ones that the library has; docs/checking.md has hints."
        yield Finding("missing-operator", "error", f"{LIBRARY} has no operator {kind}.", cure)
    ops = [
        op
        for op in _of_kind(graph, *FLOAT_ONLY_OPERATORS)
        if _dtype(_data(op)) not in ("float32", "")
    ]
    if ops:
        yield Finding(
            "missing-kernel",
            "error",
            f"{_named(ops)}: the library has this operator for float32 only.",
            "Take that step out of the model, and do it before or after it.",
        )


def _per_channel_dense(graph: Graph) -> Iterator[Finding]:
    dense = _of_kind(graph, "FULLY_CONNECTED")
    if ops := [op for op in dense if (w := _weights(op)) and len(set(w.scales)) > 1]:
        yield Finding(
            "per-channel-dense",
            "error",
            f"{_named(ops)}: the weights have per-channel scales. The library uses only the "
            "first, and gives wrong answers with no error.",
            "Set converter._experimental_disable_per_channel_quantization_for_dense_layers = True "
            "and convert again.",
        )


def _mean(graph: Graph) -> Iterator[Finding]:
    if ops := [op for op in _of_kind(graph, "MEAN") if _dtype(_data(op)) != "float32"]:
        yield Finding(
            "mean",
            "error",
            f"{_named(ops)}: global average pooling, which the library rounds differently from "
            "current TFLite Micro, so the board's answers would differ from the desktop's.",
            "Use AveragePooling2D with a pool as large as its input (AVERAGE_POOL_2D).",
        )


def _convolutions(graph: Graph) -> Iterator[Finding]:
    if ops := _of_kind(graph, "SPACE_TO_BATCH_ND"):
        yield Finding(
            "space-to-batch",
            "error",
            f"{_named(ops)}: a dilated convolution was lowered to this, and the library leaves "
            "its padding uninitialised.",
            "Write it as a Conv2D with a 1 x k kernel and a fixed batch size of 1, which keeps the "
            "dilation inside CONV_2D, or use strides in place of dilation.",
        )
    grouped = [
        op
        for op in _of_kind(graph, "CONV_2D")
        if (data := _data(op)) and (w := _weights(op)) and data.shape[-1:] != w.shape[-1:]
    ]
    if grouped:
        yield Finding(
            "grouped-convolution",
            "error",
            f"{_named(grouped)}: the convolution has groups, which the library lacks.",
            "Use groups=1, or a DepthwiseConv2D.",
        )


def _float_ops(graph: Graph) -> tuple[list[Op], list[Op], bool]:
    """The hybrid operators, all that work in floats, and whether any tensor is in integers."""
    hybrid = [
        op
        for op in _of_kind(graph, *_WEIGHTED, _LSTM)
        if _dtype(_data(op)) == "float32" and _dtype(_weights(op)) in ("int8", "uint8", "int4")
    ]
    working = [op for op in all_ops(graph) if op.kind not in _CONVERSIONS]
    floating = [op for op in working if any(t.dtype in _FLOATS for t in _tensors(op))]
    integer = any(t.scales and t.data is None for op in all_ops(graph) for t in _tensors(op))
    return hybrid, floating, integer


def _has_float16(graph: Graph) -> bool:
    return any(tensor.dtype == "float16" for tensor in graph.tensors)


def float_trouble(graph: Graph) -> str:
    """A clause that says how the model was left in floats, or nothing."""
    hybrid, floating, integer = _float_ops(graph)
    if hybrid:
        return "its weights are integers, but it computes in float32"
    if floating and not integer:
        return f"it is a {'float16' if _has_float16(graph) else 'float32'} model, not int8"
    return ""


def _floats(graph: Graph) -> Iterator[Finding]:
    hybrid, floating, integer = _float_ops(graph)
    if hybrid:
        yield Finding(
            "hybrid",
            "error",
            f"{_named(hybrid)}: a hybrid model, with integer weights and float activations "
            "(dynamic-range quantization), which TFLite Micro does not run.",
            _FULL_INT8,
        )
    elif floating and integer:
        yield Finding(
            "float-island",
            "error",
            f"{_named(floating)}: a float island in an integer model.",
            f"Replace the layers that have no int8 form. {_FULL_INT8}",
        )
    elif floating and _has_float16(graph):
        yield Finding(
            "float-model",
            "warning",
            "The model's weights are float16, not quantized: they take twice the flash of int8.",
            _FULL_INT8,
        )
    elif floating:
        yield Finding(
            "float-model",
            "warning",
            "The model is float32, not quantized: its weights take four times the flash of int8, "
            "and it cannot use the fast kernels.",
            _FULL_INT8,
        )
    elif ends := {t.dtype for t in graph.inputs + graph.outputs} & {"float32", "uint8"}:
        yield Finding(
            "input-output-type",
            "warning",
            f"The model's input or output is {' and '.join(sorted(ends))}, not int8. Code that "
            "fills it with int8 gets wrong answers.",
            "Set inference_input_type = inference_output_type = tf.int8 and convert again.",
        )


def _types(graph: Graph) -> Iterator[Finding]:
    def unusable(op: Op) -> set[str]:
        types = {tensor.dtype for tensor in _tensors(op)}
        usable = {"float32", "int4", "int8", "int16", "int32", "int64", "bool", "resource"}
        if op.kind in (*_CONVERSIONS, "RESHAPE"):
            usable.add("uint8")
        if op.kind in ("AVERAGE_POOL_2D", "MAX_POOL_2D", "RELU", "RELU6", "TRANSPOSE"):
            usable.remove("int16")
        return types - usable

    if ops := [op for op in all_ops(graph) if resolver_method(op) and unusable(op)]:
        types = ", ".join(sorted(set().union(*map(unusable, ops))))
        cause = f"{_named(ops)}: the library has no kernel for {types} here."
        yield Finding("tensor-type", "error", cause, _FULL_INT8)


def _shapes(graph: Graph) -> Iterator[Finding]:
    if dynamic := [tensor for tensor in graph.inputs if tensor.dynamic]:
        yield Finding(
            "dynamic-shape",
            "error",
            f"The input '{dynamic[0].name}' has an axis of no fixed size, and TFLite Micro cannot "
            "resize a tensor.",
            "Give the Input layer a full shape and batch_size=1, and convert again.",
        )
    if _of_kind(graph, "VAR_HANDLE") or any(tensor.variable for tensor in graph.tensors):
        yield Finding(
            "stateful",
            "warning",
            "The model keeps state from one window to the next.",
            "Call interpreter.Reset() before each window that should stand alone, as myolite's "
            "firmware does.",
        )


def _pruning(graph: Graph) -> Iterator[Finding]:
    if any(tensor.sparse for tensor in graph.tensors):
        yield Finding(
            "sparse-weights",
            "error",
            "Weights are stored in sparse form, which the library would read as dense.",
            "Convert without Optimize.EXPERIMENTAL_SPARSITY.",
        )
        return
    layers = (_weights(op) for op in _of_kind(graph, *_WEIGHTED))
    weights = [w.data for w in layers if w and w.data is not None]
    count = sum(data.size for data in weights)
    share = sum(data.size - np.count_nonzero(data) for data in weights) / max(count, 1)
    if count >= _PRUNED_MIN_WEIGHTS and share >= _PRUNED_SHARE:
        yield Finding(
            "pruned-no-smaller",
            "warning",
            f"{share:.0%} of the weights are zero, but under TFLite Micro a pruned zero takes the "
            "flash and time of any other weight.",
            "Remove whole filters.",
        )


_TRAPS: tuple[Callable[[Graph], Iterator[Finding]], ...] = (
    _missing_operators,
    _per_channel_dense,
    _mean,
    _convolutions,
    _floats,
    _types,
    _shapes,
    _pruning,
)
