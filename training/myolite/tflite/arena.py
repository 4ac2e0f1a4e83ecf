"""How much arena the boards' TFLite Micro needs for a model.

The desktop's TFLite Micro measures it. That build has 64-bit pointers, which errs on the safe
side, and reference kernels, so what the boards' CMSIS-NN kernels need is added. Where it is not
installed, or cannot load the model, the size is worked out from the graph.
"""

import re
import subprocess
import sys
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from myolite.tflite.graph import Graph, Op, Tensor
from myolite.tflite.interpreter import is_exact
from myolite.tflite.library import all_ops

_ALIGNMENT = 16
_STEP_BYTES = 256
_MAX_PROBED_BYTES = 1 << 30
_PROBE_TIMEOUT_S = 60

# The library's own records, rounded up from their sizes on a 32-bit core.
_ALLOCATOR_BYTES = 1024
_TENSOR_BYTES = 16
_OP_BYTES = 256
_LSTM_BYTES = 1024
_PLANNER_BYTES_PER_TENSOR = 80
_LEAST_ALLOCATOR_BYTES, _LEAST_OP_BYTES = 500, 100  # rounded down, the second with its tensors


@dataclass(frozen=True)
class Arena:
    """failure: what TFLite Micro said, if it could not load the model."""

    size_bytes: int
    measured: bool
    failure: str = ""


def find_arena(model: bytes, graph: Graph) -> Arena:
    estimate = _estimate(graph)
    if not is_exact() or estimate > _MAX_PROBED_BYTES // 4:
        return Arena(_rounded(estimate, _STEP_BYTES), measured=False)
    room = min(4 * estimate + 10 * len(model) + 65536, _MAX_PROBED_BYTES)
    report = _probe(model, room)
    sizes = dict(re.findall(r"Arena allocation (head|tail) (\d+) bytes", report))
    if len(sizes) < 2:
        lines = [line.strip() for line in report.splitlines() if line.strip()]
        said = [line for line in lines[:1] if not line.startswith("Traceback")] or lines[-1:]
        return Arena(_rounded(estimate, _STEP_BYTES), False, said[0] if said else "it crashed")
    head = int(sizes["head"]) + max(map(_scratch_bytes, all_ops(graph)), default=0)
    tail = int(sizes["tail"]) + sum(
        _dense_table_bytes(op) + _lstm_bytes(op) for op in all_ops(graph)
    )
    return Arena(_rounded(max(head, _planner_bytes(graph)) + tail, _STEP_BYTES), measured=True)


def least_arena_bytes(graph: Graph) -> int:
    """A size that the arena in use does not fall below, from the graph alone."""
    filters = [
        n
        for op in graph.ops
        if op.kind.endswith("CONV_2D")
        for t in op.outputs
        for n in t.shape[-1:]
    ]
    working = [op for op in graph.ops if op.kind not in ("EXPAND_DIMS", "RESHAPE", "SQUEEZE")]
    records = _LEAST_ALLOCATOR_BYTES + _LEAST_OP_BYTES * len(working) + 8 * sum(filters)
    return _live_peak(graph) + records


@lru_cache(maxsize=4)
def _probe(model: bytes, room_bytes: int) -> str:
    script = Path(__file__).with_name("arena_probe.py")
    command = [sys.executable, "-P", str(script), str(room_bytes)]
    try:
        result = subprocess.run(command, input=model, capture_output=True, timeout=_PROBE_TIMEOUT_S)
    except subprocess.TimeoutExpired:
        return f"it did not finish in {_PROBE_TIMEOUT_S} s"
    return result.stderr.decode(errors="replace")


def _estimate(graph: Graph) -> int:
    ops = all_ops(graph)
    head = _live_peak(graph) + max(map(_scratch_bytes, ops), default=0)
    head += sum(_tensor_bytes(tensor) for op in graph.other_ops for tensor in op.outputs)
    tail = _ALLOCATOR_BYTES + _TENSOR_BYTES * len(graph.tensors) + _OP_BYTES * len(ops)
    tail += sum(_tensor_bytes(tensor) for tensor in graph.tensors if tensor.variable)
    for op in ops:
        if op.outputs and op.outputs[0].shape and op.macs:
            tail += 8 * op.outputs[0].shape[-1]  # a multiplier and a shift for each channel
        tail += _lstm_bytes(op)
    # The planner is greedy, so it can miss the best layout.
    return max(head + head // 4, _planner_bytes(graph)) + tail


def _live_peak(graph: Graph) -> int:
    """The most bytes of computed tensors that are needed at one time."""
    first = dict.fromkeys(graph.inputs, 0)
    last = dict(first)
    for step, op in enumerate(graph.ops):
        for tensor in (*op.inputs, *op.outputs):
            if tensor and tensor.data is None and not tensor.variable:
                first.setdefault(tensor, step)
                last[tensor] = step
    last |= dict.fromkeys(graph.outputs, len(graph.ops))
    changes = [0] * (len(graph.ops) + 2)
    for tensor, step in first.items():
        changes[step] += _tensor_bytes(tensor)
        changes[last[tensor] + 1] -= _tensor_bytes(tensor)
    live = peak = 0
    for change in changes:
        live += change
        peak = max(peak, live)
    return peak


def _planner_bytes(graph: Graph) -> int:
    """While it lays out the tensors, the library borrows their space for its tables."""
    ops = all_ops(graph)
    others = sum(len(op.inputs) + len(op.outputs) for op in graph.other_ops)
    return _PLANNER_BYTES_PER_TENSOR * (len(graph.tensors) + others + len(ops))


def _scratch_bytes(op: Op) -> int:
    """What a CMSIS-NN kernel borrows while it runs."""
    weights = op.inputs[1] if len(op.inputs) > 1 else None
    if op.kind == "CONV_2D" and weights and weights.shape:  # two columns, widened to 16 bits
        return _rounded(4 * weights.size // max(weights.shape[0], 1), _ALIGNMENT)
    if op.kind == "DEPTHWISE_CONV_2D" and weights:
        return _rounded(2 * weights.size, _ALIGNMENT)
    if op.kind == "AVERAGE_POOL_2D" and op.outputs and op.outputs[0].shape:
        return _rounded(4 * op.outputs[0].shape[-1], _ALIGNMENT)
    return 0


def _dense_table_bytes(op: Op) -> int:
    """CMSIS-NN runs a dense layer of more than two axes as a convolution, with its tables."""
    if op.kind == "FULLY_CONNECTED" and op.outputs and len(op.outputs[0].shape) > 2:
        return 2 * _rounded(4 * op.outputs[0].shape[-1], _ALIGNMENT)
    return 0


def _lstm_bytes(op: Op) -> int:
    """The boards' older LSTM keeps eight tables of gate biases, and more scratch."""
    if op.kind == "UNIDIRECTIONAL_SEQUENCE_LSTM" and op.outputs and op.outputs[0].shape:
        return _LSTM_BYTES + 48 * op.outputs[0].shape[-1]
    return 0


def _tensor_bytes(tensor: Tensor) -> int:
    return _rounded(tensor.size_bytes, _ALIGNMENT)


def _rounded(size: int, step: int) -> int:
    return -(-size // step) * step
