"""Changes the end of a classifier's .tflite, and makes the simplest one, with no TensorFlow.

Such a classifier ends in a dense layer and a softmax. The dense layer's input is its embedding.
"""

import math
from typing import Any

import flatbuffers
import numpy as np
from ai_edge_litert import schema_py_generated as schema
from numpy.typing import NDArray

from myolite.tflite.graph import SCHEMA_VERSION, Graph, Tensor, read_graph


def embedding_of(graph: Graph) -> Tensor | None:
    """None for a model that ends in another way."""
    if [op.kind for op in graph.ops[-2:]] != ["FULLY_CONNECTED", "SOFTMAX"]:
        return None
    return graph.ops[-2].inputs[0]


def without_head(model: bytes) -> bytes:
    """The model whose output is the embedding."""
    root = schema.ModelT.InitFromPackedBuf(model, 0)
    graph = root.subgraphs[0]
    graph.outputs = [graph.operators[-2].inputs[0]]
    graph.operators = graph.operators[:-2]
    return _packed(root)


def logit_scale(embedding: Tensor) -> float:
    """Near an eighth, and a power of two times the embedding's, so that a shift converts them."""
    scale = embedding.scales[0]
    return float(scale * 2.0 ** round(math.log2(1 / 8 / scale)))


def with_int8_head(
    model: bytes, weights: NDArray[np.int8], biases: NDArray[np.int64], shift: int, stride: int
) -> bytes:
    """Logits become (weights @ (embedding + 128) + biases) >> shift, of logit_scale << stride."""
    embedding = embedding_of(read_graph(model))
    assert embedding
    (scale,), (zero,) = embedding.scales, embedding.zero_points
    out_scale = logit_scale(embedding) * 2**stride
    stored = biases + (128 + zero) * weights.sum(axis=1, dtype=np.int64)
    scales = (out_scale / scale / 2**shift, out_scale / 2**shift, out_scale)
    return _with_head(model, weights, stored.astype(np.int32), scales)


def head_weights(model: bytes) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """An int8 model's last dense layer in real numbers: (outputs, inputs) and (outputs,)."""
    weights, biases = (
        np.float32(tensor.scales[0]) * tensor.data.astype(np.float32)
        for tensor in read_graph(model).ops[-2].inputs[1:]
        if tensor and tensor.data is not None
    )
    return weights, biases


def with_float_head(
    model: bytes, weights: NDArray[np.float32], biases: NDArray[np.float32]
) -> bytes:
    return _with_head(model, weights, biases, ())


def pooling_model(frames: int, width: int, input_scale: float | None) -> bytes:
    """The mean of the frames, then a head of one class with no weights. None makes it float."""
    root, graph = schema.ModelT(), schema.SubGraphT()
    root.version, root.buffers, root.subgraphs = SCHEMA_VERSION, [schema.BufferT()], [graph]
    root.operatorCodes, graph.tensors, graph.operators = [], [], []
    kind = np.float32 if input_scale is None else np.int8
    for shape in ((1, 1, frames, width), (1, 1, 1, width), (1, 1), (1, 1)):
        _add_tensor(root, shape, kind, input_scale)
    if input_scale:
        graph.tensors[-1].quantization = _quantization(1 / 256, -128)
    pool, softmax = schema.Pool2DOptionsT(), schema.SoftmaxOptionsT()
    pool.padding, pool.filterHeight, pool.filterWidth = schema.Padding.VALID, 1, frames
    pool.strideH, pool.strideW, softmax.beta = 1, frames, 1.0
    for number, (name, version, options) in enumerate(
        [
            ("AVERAGE_POOL_2D", 2, pool),
            ("FULLY_CONNECTED", 4, schema.FullyConnectedOptionsT()),
            ("SOFTMAX", 2, softmax),
        ]
    ):
        code, op = schema.OperatorCodeT(), schema.OperatorT()
        code.builtinCode = code.deprecatedBuiltinCode = getattr(schema.BuiltinOperator, name)
        code.version = version if input_scale else 1
        op.opcodeIndex, op.inputs, op.outputs = number, [number], [number + 1]
        op.builtinOptionsType = getattr(schema.BuiltinOptions, type(options).__name__[:-1])
        op.builtinOptions = options
        root.operatorCodes.append(code)
        graph.operators.append(op)
    graph.inputs, graph.outputs = [0], [len(graph.operators)]
    scales = (input_scale, input_scale**2, input_scale) if input_scale else ()
    biases = np.zeros(1, np.int32 if input_scale else np.float32)
    return _with_head(_packed(root), np.zeros((1, width), kind), biases, scales)


def _with_head(
    model: bytes, weights: NDArray[Any], biases: NDArray[Any], scales: tuple[float, ...]
) -> bytes:
    """scales: of the weights, the biases and the logits, or none for a float model."""
    root = schema.ModelT.InitFromPackedBuf(model, 0)
    graph = root.subgraphs[0]
    dense, softmax = graph.operators[-2:]
    inputs = [int(index) for index in dense.inputs if index >= 0]
    for place, values in enumerate((weights, biases), 1):
        # The converter drops biases of zero, and lets equal constants share a buffer.
        if len(inputs) == place:
            inputs.append(_add_tensor(root, values.shape, values.dtype.type, None))
        tensor = graph.tensors[inputs[place]]
        if sum(other.buffer == tensor.buffer for other in graph.tensors) > 1:
            tensor.buffer = len(root.buffers)
            root.buffers.append(schema.BufferT())
        root.buffers[tensor.buffer].data = np.frombuffer(values.tobytes(), np.uint8)
        tensor.shape, tensor.shapeSignature = list(values.shape), None
        tensor.quantization = _quantization(scales[place - 1]) if scales else None
    dense.inputs = inputs
    for op in (dense, softmax):
        tensor = graph.tensors[op.outputs[0]]
        tensor.shape, tensor.shapeSignature = [1, len(weights)], None
    if scales:
        graph.tensors[dense.outputs[0]].quantization = _quantization(scales[2])
    return _packed(root)


def _add_tensor(root: Any, shape: tuple[int, ...], kind: type, scale: float | None) -> int:
    tensor = schema.TensorT()
    tensor.shape, tensor.type = list(shape), getattr(schema.TensorType, kind.__name__.upper())
    tensor.quantization = _quantization(scale) if scale else None
    root.subgraphs[0].tensors.append(tensor)
    return len(root.subgraphs[0].tensors) - 1


def _quantization(scale: float, zero: int = 0) -> Any:
    quantization = schema.QuantizationParametersT()
    quantization.scale, quantization.zeroPoint = [scale], [zero]
    return quantization


def _packed(root: Any) -> bytes:
    root.signatureDefs = None  # they name the old outputs
    builder = flatbuffers.Builder()
    builder.Finish(root.Pack(builder), b"TFL3")
    return bytes(builder.Output())
