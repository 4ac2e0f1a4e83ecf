"""Both engines on the emulator, with the same model, compiler and flags."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from myolite.device.profiling import measure
from myolite.run import Run
from myolite.tflite.graph import read_graph

from peers import tflm

_ENGINES = {"tflm": "TFLite Micro", "compiled": "Compiled", "plain": "Compiled, plain C"}


def compare_engines(run: Run, library: Path | None) -> dict[str, Any]:
    """Ready for JSON. With no library, "tflm" is None."""
    model = run.model_bytes()
    with measure.workshop(run) as (folder, compiled):
        result = {"run": run.path.resolve().name, **measure.model_dict(run, compiled), "tflm": None}
        for key in ("compiled", "plain"):
            measured = measure.measure_compiled(run, folder, compiled, plain=key == "plain")
            result[key] = measure.engine_dict(run, measured)
        if library:
            engine = tflm.build_engine(library, read_graph(model), folder)
            measured = measure.measure(run, folder, engine, tflm.LINK_FLAGS, len(model), False)
            result["tflm"] = measure.engine_dict(run, measured)
    return result


def as_markdown(result: dict[str, Any]) -> str:
    """A table that also reads well in a terminal."""
    engines = {title: result[key] for key, title in _ENGINES.items() if result[key]}
    macs = result["macs"]
    rows = [[f"`{result['run']}`: {macs:,} MACs, hop {result['hop_ms']:.0f} ms", *engines]]
    rows[0] += ["TFLite Micro / compiled"] if result["tflm"] else []

    def add(label: str, form: str, value: Callable[[Any], float], ratio: bool = True) -> None:
        rows.append([label, *(format(value(engine), form) for engine in engines.values())])
        if result["tflm"]:
            rows[-1].append(
                f"{value(result['tflm']) / value(result['compiled']):.1f}" if ratio else ""
            )

    def add_call(call: str) -> None:
        add(f"Instructions a {call}", ",", lambda e: e[call]["instructions"])
        add(
            "... for each MAC of the window", ".2f", lambda e: e[call]["instructions"] / macs, False
        )
        add(f"Estimated cycles a {call}", ",", lambda e: e[call]["estimated_cycles"])

    add_call("window")
    add_call("hop")
    add("Estimated load at 64 MHz, with the front end", ".2%", lambda e: e["estimated_load"])
    add("Model, bytes of flash", ",", lambda e: e["model_bytes"])
    add("Engine code, bytes of flash", ",", lambda e: e["code_bytes"])
    add("RAM, bytes: arena in use, or all state", ",", lambda e: e["ram_bytes"])
    checked = result["compiled"]["windows"]
    add(f"Mismatches with the desktop in {checked} windows", ",", lambda e: e["mismatches"], False)

    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    lines = [[row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
