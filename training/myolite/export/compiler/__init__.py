"""Turns an int8 .tflite into tables and calls of the kernels in firmware/src/engines/compiled.

lower -> pack tables -> plan the stream and the strips -> choose tiles -> lay out memory -> emit
"""

from collections import Counter
from dataclasses import dataclass, replace

from myolite.errors import MyoliteError
from myolite.export.compiler import emit, memory, streaming, strips, tables, tiling
from myolite.export.compiler.layers import Conv, Layer
from myolite.export.compiler.lower import lower
from myolite.tflite.graph import Op, read_graph

__all__ = ["Compiled", "CompiledLayer", "compile_model"]

_HOPS_A_WINDOW = 4  # how much more a hop's cycles count, when code is shared out


@dataclass(frozen=True)
class CompiledLayer:
    """function: its name in C. output_bytes: for a whole window. state_bytes: kept between hops."""

    op: Op
    function: str
    sparse: bool
    table_bytes: int
    output_bytes: int
    state_bytes: int


@dataclass(frozen=True)
class Compiled:
    """files: text by name, for src/model/. flash_bytes: the tables, without the kernels' code.
    why_not: a clause that says why the model does not stream, or empty.
    """

    files: dict[str, str]
    flash_bytes: int
    ram_bytes: int
    streams: bool
    why_not: str
    layers: tuple[CompiledLayer, ...]


def compile_model(
    model: bytes, hop_frames: int | None, name: str = "the model", *, embedding: bool = False
) -> Compiled:
    """A frame is the input's last axis. With no hop, each push takes a whole window.
    embedding: keep the input of the last dense layer, for myo_engine_embedding().
    """
    graph = read_graph(model, name)
    layers = lower(graph)
    width = graph.inputs[0].shape[-1]
    window_frames = graph.inputs[0].size // width
    hop_frames = window_frames if hop_frames is None else hop_frames
    if not 1 <= hop_frames <= window_frames:
        raise MyoliteError(
            f"a hop of {hop_frames} frames does not fit {name}, whose window has {window_frames}.",
            "Choose a hop of at least one frame and at most one window.",
        )
    hop: list[streaming.Step] = []
    why_not = "the hop is a whole window" if hop_frames == window_frames else ""
    try:
        hop = [] if why_not else streaming.hop_steps(layers, hop_frames * width)
    except streaming.CannotStreamError as error:
        why_not = str(error)
    program = _plan(layers, hop, hop_frames * width)
    if embedding:
        dense = [layer for layer in layers if layer.op.kind == "FULLY_CONNECTED"]
        if not dense or dense[-1].columns.outputs > 1:
            raise MyoliteError(f"{name} has no last dense layer that sees the whole window.")
        program = replace(program, embedded=dense[-1])
    states = {step.layer: memory.state_values(step) for step in hop}
    return Compiled(
        files={"compiled_model.h": emit.header(program)},
        flash_bytes=sum(table.words.nbytes for table in program.tables.values()),
        ram_bytes=2 * program.memory_values,
        streams=bool(hop),
        why_not=why_not,
        layers=tuple(
            CompiledLayer(
                op=layer.op,
                function=emit.function_name(layer),
                sparse=table.sparse,
                table_bytes=table.words.nbytes,
                output_bytes=2 * layer.output_values,
                state_bytes=2 * states.get(layer, 0),
            )
            for layer, table in program.tables.items()
        ),
    )


def _plan(layers: list[Layer], hop: list[streaming.Step], hop_values: int) -> emit.Program:
    packed = {layer: tables.pack(layer) for layer in layers}
    window = strips.plan_window(layers)
    calls: dict[Conv, Counter[int]] = {}
    patch_values = 0
    for steps, weight in ((window.calls, 1), (hop, _HOPS_A_WINDOW)):
        for step in steps:
            layer = step.layer
            if not isinstance(layer, Conv) or packed[layer].sparse:
                continue
            counts = [step.columns]
            if layer.obstacle:
                batches, left = divmod(layer.rows.outputs * step.columns, tiling.WIDEST_TILE)
                counts = [tiling.WIDEST_TILE] * batches + [left] * bool(left)
                patch_values = max(patch_values, memory.even(counts[0] * layer.depth))
            calls.setdefault(layer, Counter()).update(counts * weight)
    hop_layout = memory.lay_out(hop) if hop else None
    patches_at = max(window.layout.size, hop_layout.size if hop_layout else 0)
    window_at = patches_at + patch_values
    input_values = layers[0].input_values
    shifts_window = not hop and hop_values < input_values
    window_values = (input_values + 1) // 2 if shifts_window else 0
    return emit.Program(
        tables=packed,
        tilings=tiling.choose_tilings(calls),
        window=window,
        hop=hop,
        hop_layout=hop_layout,
        hop_values=hop_values,
        patches_at=patches_at,
        window_at=window_at,
        # Kernels read a little past an input, and multiply what they find there by zero.
        memory_values=memory.even(window_at + window_values) + tables.BLOCK_WEIGHTS,
    )
