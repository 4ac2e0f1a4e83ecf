"""A .tflite file as plain dataclasses. It reads anyone's model and needs no TensorFlow."""

import math
import re
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np
from ai_edge_litert import schema_py_generated as schema
from numpy.typing import NDArray

from myolite.errors import MyoliteError

SCHEMA_VERSION = 3
_NUMPY_TYPES = {"bool", "float16", "float32", "float64"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_FOREIGN_STARTS = {
    b"PK\x03\x04": "a zip archive, such as a .keras or PyTorch file",
    b"\x89HDF": "an HDF5 file, such as a Keras .h5 model",
    b"\x1f\x8b": "a gzip archive",
    b"version https://git-lfs": "a Git LFS pointer",
}


def _names(enum: type) -> dict[int, str]:
    return {value: name for name, value in vars(enum).items() if isinstance(value, int)}


_OPERATORS = _names(schema.BuiltinOperator)
_TYPES = _names(schema.TensorType)
_NAMED_OPTIONS = {
    "padding": _names(schema.Padding),
    "fusedActivationFunction": _names(schema.ActivationFunctionType),
}


@dataclass(frozen=True, eq=False)
class Tensor:
    """dtype: "int8", "float32" and so on.
    scales, zero_points: empty if not quantized, else one, or one a slice of `quantized_axis`.
    data: a constant's values, in its shape; bare bytes if it is packed, sparse or of a type that
    NumPy lacks. None for a tensor that is computed.
    """

    index: int
    name: str
    dtype: str
    shape: tuple[int, ...]
    scales: tuple[float, ...]
    zero_points: tuple[int, ...]
    quantized_axis: int
    data: NDArray[Any] | None
    dynamic: bool  # an axis other than the first has no fixed size
    variable: bool
    sparse: bool

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def size_bytes(self) -> int:
        bits = re.search(r"\d+", self.dtype)
        return self.size * max(int(bits[0]) // 8 if bits else 1, 1)


@dataclass(frozen=True, eq=False)
class Op:
    """kind: the schema's name, such as "CONV_2D", or a custom operator's own.
    inputs: None stands for an optional input that is left out.
    options: the schema's fields in snake case, with padding and activation by name.
    """

    index: int
    kind: str
    custom: bool
    version: int
    inputs: tuple[Tensor | None, ...]
    outputs: tuple[Tensor, ...]
    options: dict[str, Any]

    @property
    def macs(self) -> int:
        """Multiply-accumulates with weights, zeros and padding included."""
        if self.kind == "UNIDIRECTIONAL_SEQUENCE_LSTM" and self.inputs and self.inputs[0]:
            steps = math.prod(self.inputs[0].shape[:-1])
            return steps * sum(weights.size for weights in self.inputs[1:9] if weights)
        weights = self.inputs[1] if len(self.inputs) > 1 else None
        if weights is None or not self.outputs:
            return 0
        if self.kind in ("CONV_2D", "FULLY_CONNECTED"):
            return self.outputs[0].size * math.prod(weights.shape[1:])
        if self.kind == "DEPTHWISE_CONV_2D":
            return self.outputs[0].size * math.prod(weights.shape[1:3])
        if self.kind == "SVDF":  # a filter across the features, and then one across time
            batch = math.prod(self.outputs[0].shape[:-1])
            return batch * sum(weights.size for weights in self.inputs[1:3] if weights)
        if self.kind == "TRANSPOSE_CONV" and (source := (*self.inputs, None)[2]):
            return source.size * math.prod(weights.shape[:-1])
        return 0


@dataclass(frozen=True, eq=False)
class Graph:
    """The main subgraph. `other_ops` are those of the rest, such as the body of a loop."""

    name: str
    file_bytes: int
    tensors: tuple[Tensor, ...]
    ops: tuple[Op, ...]
    inputs: tuple[Tensor, ...]
    outputs: tuple[Tensor, ...]
    other_ops: tuple[Op, ...]

    @property
    def macs(self) -> int:
        return sum(op.macs for op in self.ops)


class _Bounded(bytes):
    """The flatbuffers library slices out strings, and a slice would hide a missing end."""

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice) and (key.stop or 0) > len(self):
            raise IndexError(key)
        return super().__getitem__(key)


def read_graph(model: bytes, name: str = "the model") -> Graph:
    """Parse a .tflite file's bytes. `name` is what errors call it."""
    if model[4:8] != b"TFL3":
        kinds = [kind for start, kind in _FOREIGN_STARTS.items() if model.startswith(start)]
        what = kinds[0] if kinds else "some other kind of file" if model else "empty"
        raise MyoliteError(
            f"{name} is not a TensorFlow Lite model: it is {what}.",
            "Give the .tflite file that the converter wrote.",
        )
    try:
        root = schema.ModelT.InitFromPackedBuf(_Bounded(model), 0)
        graph = _graph(root, model, name)
    except (struct.error, ValueError, IndexError, TypeError, AttributeError, OverflowError) as e:
        raise MyoliteError(
            f"{name} is cut short or damaged: its {len(model):,} bytes are not a whole model.",
            "Copy or convert it again.",
        ) from e
    if root.version != SCHEMA_VERSION:
        raise MyoliteError(
            f"{name} has schema version {root.version}, and only {SCHEMA_VERSION} is known.",
            "Convert it again with TensorFlow 2.",
        )
    return graph


def _graph(root: Any, model: bytes, name: str) -> Graph:
    parts = []
    for subgraph in root.subgraphs:
        tensors = tuple(_tensor(i, t, root, model) for i, t in enumerate(subgraph.tensors or ()))
        ops = tuple(_op(i, op, root, tensors) for i, op in enumerate(subgraph.operators or ()))
        parts.append((tensors, ops))
    tensors, ops = parts[0]
    return Graph(
        name=name,
        file_bytes=len(model),
        tensors=tensors,
        ops=ops,
        inputs=tuple(_item(tensors, i) for i in _values(root.subgraphs[0].inputs)),
        outputs=tuple(_item(tensors, i) for i in _values(root.subgraphs[0].outputs)),
        other_ops=tuple(op for _, others in parts[1:] for op in others),
    )


def _values(vector: Any) -> tuple[Any, ...]:
    return () if vector is None else tuple(np.asarray(vector).tolist())


def _item(items: Any, index: int) -> Any:
    if index < 0:
        raise IndexError(index)
    return items[index]


def _tensor(index: int, stored: Any, root: Any, model: bytes) -> Tensor:
    shape = _values(stored.shape)
    if any(size < 0 for size in shape):
        raise ValueError(shape)
    dtype = _TYPES.get(stored.type, f"type {stored.type}").lower()
    buffer = root.buffers[stored.buffer]
    data = buffer.data
    if buffer.offset > 1:  # weights stored after the flatbuffer
        data = np.frombuffer(model, np.uint8, buffer.size, buffer.offset)
    if data is None or not len(data):
        data = None
    elif dtype in _NUMPY_TYPES and stored.sparsity is None:
        data = data.view(dtype).reshape(shape)
    quantization = stored.quantization or schema.QuantizationParametersT()
    return Tensor(
        index=index,
        name=(stored.name or b"").decode(errors="replace"),
        dtype=dtype,
        shape=shape,
        scales=_values(quantization.scale),
        zero_points=_values(quantization.zeroPoint),
        quantized_axis=quantization.quantizedDimension,
        data=data,
        dynamic=-1 in _values(stored.shapeSignature)[1:],
        variable=bool(stored.isVariable),
        sparse=stored.sparsity is not None,
    )


def _op(index: int, stored: Any, root: Any, tensors: tuple[Tensor, ...]) -> Op:
    code = root.operatorCodes[stored.opcodeIndex]
    number = max(code.builtinCode, code.deprecatedBuiltinCode)
    custom = number == schema.BuiltinOperator.CUSTOM
    if custom:
        kind = (code.customCode or b"CUSTOM").decode(errors="replace")
    else:
        kind = _OPERATORS.get(number, f"OPERATOR_{number}")
    options = {}
    for key, value in vars(stored.builtinOptions).items() if stored.builtinOptions else ():
        if key in _NAMED_OPTIONS:
            value = _NAMED_OPTIONS[key].get(value, str(value))
        elif isinstance(value, np.ndarray):
            value = _values(value)
        options[re.sub("(?=[A-Z])", "_", key).lower()] = value
    return Op(
        index=index,
        kind=kind,
        custom=custom,
        version=code.version,
        inputs=tuple(None if i == -1 else _item(tensors, i) for i in _values(stored.inputs)),
        outputs=tuple(_item(tensors, i) for i in _values(stored.outputs)),
        options=options,
    )
