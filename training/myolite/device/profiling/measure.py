"""What a model costs on a Cortex-M4 with one engine."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from myolite.device.profiling import probe, trace
from myolite.device.profiling.subjects import Subject, workshop
from myolite.device.profiling.trace import Call, Work
from myolite.export.standalone import reference_name

CLOCK_HZ = 64_000_000
_RUN, _PUSH, _FRONT_END = "myo_engine_run", "myo_engine_push", "probe_front_end_hop"
_FRONT_END_HOPS = 8  # the filter works in blocks, so some hops cost more than others


@dataclass(frozen=True)
class Measured:
    """code_bytes: all flash that the engine brings, library functions included, but the model."""

    window: Call
    hop: Call
    front_end: Work | None
    model_bytes: int
    code_bytes: int
    ram_bytes: int
    windows: int
    mismatches: int
    function_bytes: Counter[str]


def measure_compiled(subject: Subject, plain: bool = False) -> Measured:
    flags, compiled = ["-DMYO_PLAIN_KERNELS"] * plain, subject.compiled
    return measure(subject, subject.engine, flags, compiled.flash_bytes, compiled.streams)


def measure(
    subject: Subject, engine: Sequence[Path], flags: Sequence[str], model_bytes: int, streams: bool
) -> Measured:
    """A hop of an engine that does not stream is counted as a window, without the shifting."""
    folder, around, defines = subject.folder, [], []
    if subject.front_end:
        around, defines = (
            [folder / "core" / n for n in ("filter.c", "frontend.c")],
            ["-DPROBE_FRONT_END"],
        )
    program = probe.build("m4", folder, "probe.elf", [*around, *engine], [*defines, *flags])
    bare = folder / "bare.elf"
    if not bare.exists():
        no_engine = Path(__file__).with_name("no_engine.c")
        probe.build("m4", folder, bare.name, [*around, no_engine], defines)
    answer = probe.run("m4", program, probe.RAM_BYTES + subject.checks)
    script = subject.window + (1 + _FRONT_END_HOPS) * subject.front_end + subject.hop * streams
    calls = trace.trace_calls(program, script, {_RUN, _PUSH, _FRONT_END})
    function_bytes: Counter[str] = Counter()
    for _, size, name in trace.functions(program):
        function_bytes[trace.layer_of(name)] += size
    return Measured(
        window=calls[_RUN][0],
        hop=calls[_PUSH if streams else _RUN][0],
        front_end=_mean(calls[_FRONT_END][1:]) if subject.front_end else None,
        model_bytes=model_bytes,
        code_bytes=trace.flash_bytes(program) - trace.flash_bytes(bare) - model_bytes,
        ram_bytes=int.from_bytes(answer[:4], "little"),
        windows=len(subject.expected),
        mismatches=subject.mismatches(answer[4:]),
        function_bytes=function_bytes,
    )


def _mean(calls: list[Call]) -> Work:
    total = sum((call.total for call in calls), Work())
    return Work(round(total.instructions / len(calls)), round(total.cycles / len(calls)))


def work_dict(work: Work) -> dict[str, Any]:
    return {
        "instructions": work.instructions,
        "estimated_cycles": work.cycles,
        "estimated_ms": round(1000 * work.cycles / CLOCK_HZ, 4),
    }


def model_dict(subject: Subject) -> dict[str, Any]:
    run, compiled = subject.run, subject.compiled
    return {
        "macs": sum(layer.macs for layer in compiled.layers),
        "hop_ms": 1000 * run.hop_samples / run.rate_hz if run else None,
        "clock_hz": CLOCK_HZ,
        "streams": compiled.streams,
        "why_not": compiled.why_not or None if subject.hop else None,
        "reference": reference_name(subject.graph),
    }


def engine_dict(subject: Subject, measured: Measured) -> dict[str, Any]:
    """estimated_load: the share of the core that front end and engine take together."""
    run, front_end, load = subject.run, measured.front_end, None
    if run and front_end:
        cycles = measured.hop.total.cycles + front_end.cycles
        load = cycles * run.rate_hz / run.hop_samples / CLOCK_HZ
    return {
        "instructions": measured.window.total.instructions,
        "window": work_dict(measured.window.total),
        "hop": work_dict(measured.hop.total),
        "front_end": work_dict(front_end) if front_end else None,
        "estimated_load": load,
        "model_bytes": measured.model_bytes,
        "code_bytes": measured.code_bytes,
        "ram_bytes": measured.ram_bytes,
        "windows": measured.windows,
        "mismatches": measured.mismatches,
    }


def profile(path: Path, plain: bool = False, hop_frames: int | None = None) -> dict[str, Any]:
    """The compiled engine's costs for a run or a .tflite, in all and by layer, ready for JSON."""
    with workshop(path, hop_frames) as subject:
        measured = measure_compiled(subject, plain)

    def costs(function: str) -> dict[str, Any]:
        return {
            "window": work_dict(measured.window.by_layer.get(function, Work())),
            "hop": work_dict(measured.hop.by_layer.get(function, Work())),
            "code_bytes": measured.function_bytes[function],
        }

    layers = [
        {
            "operator": layer.op.kind,
            "shape": list(layer.op.outputs[0].shape),
            "sparse": layer.sparse,
            "macs": layer.macs,
            **costs(layer.function),
            "model_bytes": layer.table_bytes,
            "output_bytes": layer.output_bytes,
            "state_bytes": layer.state_bytes,
        }
        for layer in subject.compiled.layers
    ]
    other_code_bytes = measured.code_bytes - sum(layer["code_bytes"] for layer in layers)
    copies = costs("") | {"code_bytes": other_code_bytes}
    totals = model_dict(subject) | engine_dict(subject, measured)
    return {"kernels": "plain" if plain else "dsp", **totals, "layers": layers, "copies": copies}
