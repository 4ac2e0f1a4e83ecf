"""Both engines on the emulator, with the same model, compiler and flags."""

from pathlib import Path
from typing import Any

from myolite.device.profiling import measure
from myolite.device.profiling.subjects import Subject, workshop
from myolite.export.c_array import array_definition, resolver_definition
from myolite.export.c_text import c_defines, c_file, c_linkage
from myolite.tflite.arena import find_arena

from peers import tflm

_COLUMNS = (
    "Model",
    "MACs",
    "Instructions, TFLite Micro",
    "Instructions, compiled",
    "Ratio",
    "Instructions, plain C",
    "RAM, TFLite Micro",
    "RAM, compiled",
    "Flash, TFLite Micro",
    "Flash, compiled",
    "Mismatches",
)


def compare_engines(path: Path, library: Path | None) -> dict[str, Any]:
    """For a run or a .tflite, ready for JSON. With no library, "tflm" is None."""
    with workshop(path) as subject:
        result: dict[str, Any] = {"run": path.resolve().name.removesuffix(".tflite"), "tflm": None}
        result |= measure.model_dict(subject)
        result["input_bytes"] = sum(tensor.size_bytes for tensor in subject.graph.inputs)
        for key in ("compiled", "plain"):
            measured = measure.measure_compiled(subject, plain=key == "plain")
            result[key] = measure.engine_dict(subject, measured)
        if library:
            if not subject.run:
                _add_array(subject)
            engine = tflm.build_engine(library, subject.graph, subject.folder)
            measured = measure.measure(subject, engine, tflm.LINK_FLAGS, len(subject.model), False)
            result["tflm"] = measure.engine_dict(subject, measured)
    return result


def _add_array(subject: Subject) -> None:
    """What a run's model/ has for the TFLite Micro engine. An LSTM is not reset between windows."""
    folder, arena = subject.folder / "model", find_arena(subject.model, subject.graph)
    defines = c_defines({"ARENA_BYTES": arena.size_bytes, "MODEL_KEEPS_STATE": 0})
    declaration = c_linkage("extern const unsigned char myo_model_data[];")
    files = {
        "model.h": c_file((folder / "model.h").read_text("utf-8"), defines, declaration),
        "model_data.c": c_file(array_definition(subject.model, "myo_model_data")),
        "resolver.h": c_file(resolver_definition(subject.graph, "myo")),
    }
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")


def _row(result: dict[str, Any], call: str) -> list[str]:
    theirs, ours, plain = (result[key] for key in ("tflm", "compiled", "plain"))

    def both(value: Any, plus: int = 0) -> list[str]:
        return [f"{value(theirs):,}" if theirs else "", f"{value(ours) + plus:,}"]

    work = both(lambda engine: engine[call]["instructions"])
    work += [f"{_ratio(result, call):.1f}" if theirs else "", f"{plain[call]['instructions']:,}"]
    if call == "hop":
        return [f"`{result['run']}`, one hop", "", *work, *[""] * 5]
    return [
        f"`{result['run']}`",
        f"{result['macs']:,}",
        *work,
        *both(lambda engine: engine["ram_bytes"], result["input_bytes"]),
        *both(lambda engine: engine["model_bytes"] + engine["code_bytes"]),
        f"{ours['mismatches'] + plain['mismatches']} of {ours['windows']}",
    ]


def _ratio(result: dict[str, Any], call: str) -> float:
    return result["tflm"][call]["instructions"] / result["compiled"][call]["instructions"]


def as_markdown(results: list[dict[str, Any]]) -> str:
    """One table, which also reads well in a terminal. It has no column that would be empty."""
    rows = [list(_COLUMNS)]
    for result in results:
        rows += [_row(result, call) for call in ("window", "hop")[: 1 + result["streams"]]]
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    rows = [list(row) for row in zip(*columns, strict=True)]
    widths = [max(map(len, column)) for column in columns]
    rows.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    lines = [[row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
