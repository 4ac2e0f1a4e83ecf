"""What a run's model costs on a Cortex-M4 with one engine."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from myolite.device.profiling import probe, trace
from myolite.device.profiling.trace import Call, Work
from myolite.export.compiler import Compiled
from myolite.export.model_sources import write_model_sources
from myolite.run import Run
from myolite.tflite.graph import read_graph
from myolite.tflite.interpreter import tolerance_steps

CLOCK_HZ = 64_000_000
CHECKED_WINDOWS = 500
_RUN, _PUSH, _FRONT_END = "myo_engine_run", "myo_engine_push", "probe_front_end_hop"


@dataclass(frozen=True)
class Measured:
    """code_bytes: all flash that the engine brings, library functions included, but the model."""

    window: Call
    hop: Call
    front_end: Work
    model_bytes: int
    code_bytes: int
    ram_bytes: int
    windows: int
    mismatches: int
    function_bytes: dict[str, int]


@contextmanager
def workshop(run: Run) -> Iterator[tuple[Path, Compiled]]:
    """A temporary firmware source folder that holds the run's model."""
    with tempfile.TemporaryDirectory(prefix="myolite-") as name:
        probe.copy_sources(Path(name))
        sources = write_model_sources(run, Path(name, "model"))
        if sources.compile_error:
            raise sources.compile_error
        assert sources.compiled
        yield Path(name), sources.compiled


def measure_compiled(run: Run, folder: Path, compiled: Compiled, plain: bool = False) -> Measured:
    engine = folder / "engines" / "compiled" / "engine.c"
    flags = ["-DMYO_PLAIN_KERNELS"] if plain else []
    return measure(run, folder, [engine], flags, compiled.flash_bytes, compiled.streams)


def measure(
    run: Run,
    folder: Path,
    engine: Sequence[Path],
    flags: Sequence[str],
    model_bytes: int,
    streams: bool,
) -> Measured:
    """A hop of an engine that does not stream is counted as a window, without the shifting."""
    front_end = folder / "core" / "frontend.c"
    program = probe.build(
        "m4", folder, "probe.elf", [front_end, *engine], ["-DPROBE_FRONT_END", *flags]
    )
    bare = folder / "bare.elf"
    if not bare.exists():
        no_engine = Path(__file__).with_name("no_engine.c")
        probe.build("m4", folder, bare.name, [front_end, no_engine], ["-DPROBE_FRONT_END"])

    expected, windows = run.expected_outputs(), run.windows("test")
    count = min(len(expected), CHECKED_WINDOWS, 2**23 // (run.window_frames * run.frontend.width))
    chosen = np.linspace(0, len(expected) - 1, count).astype(np.int64)
    raw = windows.raw(chosen)
    frames = run.frontend.apply(raw)
    answer = probe.run("m4", program, probe.RAM_BYTES + probe.windows(frames))
    scores = np.frombuffer(answer, np.int8, offset=4).reshape(count, -1).astype(int)
    wrong = np.abs(scores - expected[chosen]).max(axis=1) > tolerance_steps()

    script = probe.windows(frames[:1]) + 2 * probe.front_end_hop(raw[0, -run.hop_samples :])
    if streams:
        script += probe.RESET + probe.hops(frames[:1, : run.hop_frames])
    calls = trace.trace_calls(program, script, {_RUN, _PUSH, _FRONT_END})
    function_bytes: dict[str, int] = {}
    for _, size, name in trace.functions(program):
        layer = name.removesuffix("_push")
        function_bytes[layer] = function_bytes.get(layer, 0) + size
    return Measured(
        window=calls[_RUN],
        hop=calls[_PUSH if streams else _RUN],
        front_end=calls[_FRONT_END].total,
        model_bytes=model_bytes,
        code_bytes=trace.flash_bytes(program) - trace.flash_bytes(bare) - model_bytes,
        ram_bytes=int.from_bytes(answer[:4], "little"),
        windows=count,
        mismatches=int(wrong.sum()),
        function_bytes=function_bytes,
    )


def work_dict(work: Work) -> dict[str, Any]:
    return {
        "instructions": work.instructions,
        "estimated_cycles": work.cycles,
        "estimated_ms": round(1000 * work.cycles / CLOCK_HZ, 4),
    }


def model_dict(run: Run, compiled: Compiled) -> dict[str, Any]:
    return {
        "macs": read_graph(run.model_bytes()).macs,
        "hop_ms": 1000 * run.hop_samples / run.rate_hz,
        "clock_hz": CLOCK_HZ,
        "streams": compiled.streams,
        "why_not": compiled.why_not or None,
    }


def engine_dict(run: Run, measured: Measured) -> dict[str, Any]:
    """estimated_load: the share of the core that front end and engine take together."""
    cycles = measured.hop.total.cycles + measured.front_end.cycles
    return {
        "window": work_dict(measured.window.total),
        "hop": work_dict(measured.hop.total),
        "front_end": work_dict(measured.front_end),
        "estimated_load": cycles * run.rate_hz / run.hop_samples / CLOCK_HZ,
        "model_bytes": measured.model_bytes,
        "code_bytes": measured.code_bytes,
        "ram_bytes": measured.ram_bytes,
        "windows": measured.windows,
        "mismatches": measured.mismatches,
    }


def profile(run: Run, plain: bool = False) -> dict[str, Any]:
    """The compiled engine's costs, in all and by layer, ready for JSON."""
    with workshop(run) as (folder, compiled):
        measured = measure_compiled(run, folder, compiled, plain)
    layers = [
        {
            "operator": layer.op.kind,
            "shape": list(layer.op.outputs[0].shape),
            "sparse": layer.sparse,
            "macs": layer.op.macs,
            "window": work_dict(measured.window.by_layer[layer.function]),
            "hop": work_dict(measured.hop.by_layer[layer.function]),
            "model_bytes": layer.table_bytes,
            "code_bytes": measured.function_bytes[layer.function],
            "output_bytes": layer.output_bytes,
            "state_bytes": layer.state_bytes,
        }
        for layer in compiled.layers
    ]
    layers_code_bytes = sum(measured.function_bytes[layer.function] for layer in compiled.layers)
    copies = {
        "window": work_dict(measured.window.by_layer[""]),
        "hop": work_dict(measured.hop.by_layer[""]),
        "code_bytes": measured.code_bytes - layers_code_bytes,
    }
    totals = model_dict(run, compiled) | engine_dict(run, measured)
    return {"kernels": "plain" if plain else "dsp", **totals, "layers": layers, "copies": copies}
