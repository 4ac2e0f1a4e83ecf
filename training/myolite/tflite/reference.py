"""Inputs and answers to check compiled code against, for a model that comes with no data."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any

import flatbuffers
import numpy as np
from ai_edge_litert import schema_py_generated as schema
from numpy.typing import NDArray

from myolite.tflite.graph import Graph, Op, Tensor, read_graph
from myolite.tflite.interpreter import run_model


def noise(seeds: Sequence[int], size: int) -> NDArray[np.int8]:
    """(seeds, size) codes, as in self_test.h. Seeds differ in loudness, level and smoothness."""
    seed = np.array(seeds, np.uint32)[:, None]
    place = np.arange(size, dtype=np.uint32) // (1 + seed % 3 * (seed % 64))
    mixed = (place + seed * np.uint32(40503)) * np.uint32(2654435761)
    mixed = (mixed ^ mixed >> 15) * np.uint32(2246822519)
    quiet = seed % 4
    level = seed * 37 % 256 * (256 - (256 >> quiet)) // 255
    return ((mixed >> 24 >> quiet) + level - 128).astype(np.uint8).view(np.int8)


def float_steps(graph: Graph, tensor: Tensor) -> tuple[float, int]:
    """The scale and zero point of the codes behind a float input or output."""
    taken = tensor in graph.inputs
    edges = [op for op in graph.ops if op.kind == ("QUANTIZE" if taken else "DEQUANTIZE")]
    own = [op for op in edges if tensor in (*op.inputs, *op.outputs)] or edges
    codes = (own[0].outputs if taken else own[0].inputs)[0] if own else None
    return (codes.scales[0], codes.zero_points[0]) if codes else (1.0, 0)


def noisy_inputs(graph: Graph, seeds: Sequence[int]) -> list[NDArray[Any]]:
    """(seeds, size) for each input, in its own type."""
    inputs: list[NDArray[Any]] = []
    for place, tensor in enumerate(graph.inputs):
        codes = noise([seed + place for seed in seeds], tensor.size)
        if tensor.dtype == "float32":
            scale, zero = float_steps(graph, tensor)
            inputs.append(np.float32(scale) * (codes.astype(np.float32) - zero))
        else:
            inputs.append(codes.view(tensor.dtype))
    return inputs


def answers(
    model: bytes, inputs: list[NDArray[Any]], keeps_state: bool, name: str = "the model"
) -> list[NDArray[Any]]:
    """TFLite Micro's, with its dilated convolutions mended."""
    graph = read_graph(model)
    return run_model(
        _mended(model, graph) if needs_mending(graph) else model, inputs, keeps_state, name
    )


def needs_mending(graph: Graph) -> bool:
    """Its SPACE_TO_BATCH_ND pads with whatever was in memory, and cannot grow a batch whose size
    the converter left open.
    """
    return any(_padded(op) or _batch(op) != op.outputs[0].shape[0] for op in _splits(graph))


def _splits(graph: Graph) -> list[Op]:
    return [op for op in graph.ops if op.kind == "SPACE_TO_BATCH_ND"]


def _data(op: Op, place: int) -> Any:
    tensor = op.inputs[place]
    assert tensor
    return tensor.shape if tensor.data is None else tensor.data


def _padded(op: Op) -> bool:
    return bool(_data(op, 2).any())


def _batch(op: Op) -> int:
    return int(_data(op, 0)[0] * _data(op, 1).prod())


def _mended(model: bytes, graph: Graph) -> bytes:
    """With a PAD of its own before each SPACE_TO_BATCH_ND, and the true batch sizes after it."""
    root = schema.ModelT.InitFromPackedBuf(model, 0)
    stored = root.subgraphs[0]
    code = schema.OperatorCodeT()
    code.builtinCode = code.deprecatedBuiltinCode = schema.BuiltinOperator.PAD
    root.operatorCodes.append(code)

    def added(like: int, shape: Any, data: Any = None) -> int:
        tensor = deepcopy(stored.tensors[like])
        tensor.shape, tensor.shapeSignature, tensor.buffer = list(shape), None, len(root.buffers)
        root.buffers.append(schema.BufferT())
        if data is not None:
            root.buffers[-1].data = np.ascontiguousarray(data, "<i4").view(np.uint8).ravel()
        stored.tensors.append(tensor)
        return len(stored.tensors) - 1

    for op in reversed(_splits(graph)):
        inside = set(op.outputs)
        for later in graph.ops[op.index :]:
            if later.kind != "BATCH_TO_SPACE_ND" and inside.intersection(later.inputs):
                inside.update(later.outputs)
        for tensor in inside:
            stored.tensors[tensor.index].shape = [_batch(op), *tensor.shape[1:]]
        split, margins = stored.operators[op.index], np.pad(_data(op, 2), ((1, 1), (0, 0)))
        source, blocks, paddings = split.inputs
        pad = schema.OperatorT()
        pad.opcodeIndex = len(root.operatorCodes) - 1
        pad.inputs = [source, added(paddings, margins.shape, margins)]
        pad.outputs = [added(source, margins.sum(axis=1) + _data(op, 0))]
        split.inputs = [*pad.outputs, blocks, added(paddings, margins[2:].shape, 0 * margins[2:])]
        stored.operators.insert(op.index, pad)
    builder = flatbuffers.Builder()
    builder.Finish(root.Pack(builder), file_identifier=b"TFL3")
    return bytes(builder.Output())
