"""Turns an int8 .tflite into tables and calls of the kernels in firmware/src/engines/compiled.

lower to layers -> schedule a window and a hop -> choose widths and lay out memory -> choose tiles
-> pack tables -> emit
"""

from dataclasses import dataclass

from myolite.errors import MyoliteError
from myolite.export.c_text import c_file
from myolite.export.compiler import emit, memory
from myolite.export.compiler.layers import Layer, Lstm, Weighted
from myolite.export.compiler.lowering import lower
from myolite.export.compiler.plan import Plan, make_plan
from myolite.tflite.arena import least_arena_bytes
from myolite.tflite.graph import Graph, Op, read_graph

__all__ = ["Compiled", "CompiledLayer", "compile_graph", "compile_model"]

_LEAST_BUDGET_BYTES = 1024  # less is not worth a slower model


@dataclass(frozen=True)
class CompiledLayer:
    """function: its name in C. output_bytes: for a whole window. state_bytes: kept between hops."""

    op: Op
    function: str
    macs: int
    sparse: bool
    table_bytes: int
    output_bytes: int
    state_bytes: int


@dataclass(frozen=True)
class Compiled:
    """flash_bytes: the tables, without the kernels' code. ram_bytes: without inputs and outputs.
    why_not: a clause that says why the model does not stream, or empty.
    embedding_size: 0 unless an embedding was asked for.
    """

    source: emit.Source
    flash_bytes: int
    ram_bytes: int
    streams: bool
    why_not: str
    layers: tuple[CompiledLayer, ...]
    has_hop: bool
    embedding_size: int

    @property
    def files(self) -> dict[str, str]:
        """Text by name, for the firmware's src/model/."""
        return {
            "compiled_model.h": c_file(f"#define MYO_PUSHES {self.has_hop:d}", self.source.text)
        }


def compile_model(
    model: bytes, hop_frames: int | None, name: str = "the model", *, embedding: bool = False
) -> Compiled:
    """For the firmware, where each window stands alone.
    embedding: keep the input of the last dense layer, for myo_engine_embedding().
    """
    return compile_graph(read_graph(model, name), hop_frames, embedding=embedding)


def compile_graph(
    graph: Graph, hop_frames: int | None, *, embedding: bool = False, keeps_state: bool = False
) -> Compiled:
    """A frame is the input's last axis. With no hop, each push takes a whole window.
    keeps_state: an LSTM goes on from one window to the next.
    """
    network = lower(graph, embedding)
    # TFLite Micro's arena holds the inputs, and here the caller does.
    budget_bytes = least_arena_bytes(graph) - sum(tensor.size_bytes for tensor in graph.inputs)
    planned = make_plan(
        network, _hop_values(graph, hop_frames), max(budget_bytes, _LEAST_BUDGET_BYTES)
    )
    source = emit.emit(planned, keeps_state)
    why_not = planned.hop.why_not if planned.hop else "the hop is a whole window"
    embedding_size = network.outputs[-1].size if embedding else 0
    return Compiled(
        source=source,
        flash_bytes=source.table_bytes.total(),
        ram_bytes=planned.memory_bytes + embedding_size,
        streams=not why_not,
        why_not=why_not,
        layers=tuple(_describe(layer, planned, source) for layer in network.layers),
        has_hop=planned.hop is not None,
        embedding_size=embedding_size,
    )


def _hop_values(graph: Graph, hop_frames: int | None) -> int | None:
    if hop_frames is None:
        return None
    if len(graph.inputs) > 1:
        raise MyoliteError(f"{graph.name} has several inputs, so it takes no hop.", "Give none.")
    width = (1, *graph.inputs[0].shape)[-1]
    window_frames = graph.inputs[0].size // width
    if not 1 <= hop_frames <= window_frames:
        raise MyoliteError(
            f"a hop of {hop_frames} frames does not fit {graph.name}, whose window has "
            f"{window_frames}.",
            "Choose a hop of at least one frame and at most one window.",
        )
    return hop_frames * width if hop_frames < window_frames else None


def _describe(layer: Layer, planned: Plan, source: emit.Source) -> CompiledLayer:
    choices, hop, state_bytes = planned.choices, planned.hop, 0
    if hop:
        (step,) = (step for step in hop.steps if step.layer is layer)
        lasting = {r.value for r in layer.reads if hop.held.get(r.value) != hop.fresh.get(r.value)}
        state_bytes = sum(hop.held[value] * choices.value_bytes(value) for value in lasting)
        state_bytes += memory.totals_bytes(step, hop)
    return CompiledLayer(
        op=layer.op,
        function=emit.function_name(planned, layer),
        macs=layer.op.macs if isinstance(layer, Weighted | Lstm) else 0,
        sparse=isinstance(layer, Weighted) and layer.kernel == "sparse",
        table_bytes=source.table_bytes[layer],
        output_bytes=layer.output.size * choices.value_bytes(layer.output),
        state_bytes=state_bytes,
    )
