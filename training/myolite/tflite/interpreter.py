"""Runs an int8 model on the desktop.

TFLite Micro's own wheel gives the bytes that a device must give. Where there is no such wheel,
LiteRT's reference kernels stand in. They round dense layers differently, so a comparison with a
device then allows `tolerance_steps()`.
"""

from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myolite.errors import MyoliteError
from myolite.tflite.graph import Graph, read_graph

# One step in a logit moves a softmax score by up to 64 times the logits' scale.
LITERT_TOLERANCE_STEPS = 16

_Arrays = list[NDArray[Any]]
_Invoke = Callable[[_Arrays, bool], _Arrays]  # the flag says to reset the state first


def is_exact() -> bool:
    """Whether the desktop runs TFLite Micro itself."""
    return find_spec("tflite_micro") is not None


def tolerance_steps() -> int:
    """How far an output byte may be from a correct device's."""
    return 0 if is_exact() else LITERT_TOLERANCE_STEPS


def interpreter_name() -> str:
    if is_exact():
        return "TFLite Micro"
    return f"LiteRT reference kernels (compared within {LITERT_TOLERANCE_STEPS} steps)"


def run_int8(model: bytes, inputs: NDArray[np.int8]) -> NDArray[np.int8]:
    """(n, ...) int8 inputs, each of the model's input size, to (n, outputs) int8."""
    graph = read_graph(model)
    if [[t.dtype for t in ends] for ends in (graph.inputs, graph.outputs)] != [["int8"], ["int8"]]:
        raise MyoliteError(
            "the model does not have one int8 input and one int8 output.",
            "Convert it with full integer quantization, as 'myolite quantize' does.",
        )
    if inputs.dtype != np.int8 or inputs.size != len(inputs) * graph.inputs[0].size:
        raise ValueError(f"expected int8 {graph.inputs[0].shape}: {inputs.dtype} {inputs.shape}")
    return _run(model, graph, [inputs], keeps_state=False)[0]


def run_model(model: bytes, inputs: _Arrays, keeps_state: bool, name: str) -> _Arrays:
    """(n, size) for each of any model's inputs, to (n, size) for each output.
    keeps_state: an LSTM goes on from one row to the next.
    """
    return _run(model, read_graph(model, name), inputs, keeps_state)


def _run(model: bytes, graph: Graph, inputs: _Arrays, keeps_state: bool) -> _Arrays:
    count = len(inputs[0])
    shaped = [
        np.ascontiguousarray(array).reshape(count, *tensor.shape)
        for array, tensor in zip(inputs, graph.inputs, strict=True)
    ]
    outputs = [np.empty((count, tensor.size), tensor.dtype) for tensor in graph.outputs]
    stateful = bool(graph.other_ops) or any(tensor.variable for tensor in graph.tensors)
    try:
        invoke = _tflite_micro(model, graph) if is_exact() else _litert(model, graph)
        for row in range(count):
            reset = stateful and (row == 0 or not keeps_state)
            for output, answer in zip(
                outputs, invoke([a[row] for a in shaped], reset), strict=True
            ):
                output[row] = answer.ravel()
    except (RuntimeError, ValueError) as error:
        raise MyoliteError(
            f"{interpreter_name()} cannot run {graph.name}: {error}",
            "'myolite check' names the operator or tensor at fault.",
        ) from error
    return outputs


def _tflite_micro(model: bytes, graph: Graph) -> _Invoke:
    from tflite_micro import runtime

    activations = sum(tensor.size for tensor in graph.tensors if tensor.data is None)
    arena_bytes = 65536 + 10 * len(model) + 8 * activations
    interpreter = runtime.Interpreter.from_bytes(model, arena_size=arena_bytes)

    def invoke(inputs: _Arrays, reset: bool) -> _Arrays:
        if reset:
            interpreter.reset()
        for place, array in enumerate(inputs):
            interpreter.set_input(array, place)
        interpreter.invoke()
        return [interpreter.get_output(place) for place in range(len(graph.outputs))]

    return invoke


def _litert(model: bytes, graph: Graph) -> _Invoke:
    from ai_edge_litert.interpreter import Interpreter, OpResolverType

    interpreter = Interpreter(
        model_content=model, experimental_op_resolver_type=OpResolverType.BUILTIN_REF
    )
    interpreter.allocate_tensors()

    def invoke(inputs: _Arrays, reset: bool) -> _Arrays:
        if reset:
            interpreter.reset_all_variables()
        for tensor, array in zip(graph.inputs, inputs, strict=True):
            interpreter.set_tensor(tensor.index, array)
        interpreter.invoke()
        return [interpreter.get_tensor(tensor.index) for tensor in graph.outputs]

    return invoke
