"""myolite profile."""

from pathlib import Path
from typing import Annotated, Any

import typer

from myolite.cli.compile import HopOption
from myolite.cli.output import JsonFlag, out, print_json
from myolite.cli.scores import print_table
from myolite.errors import MyoliteError

app = typer.Typer()

_NAMES = {
    "AVERAGE_POOL_2D": "average",
    "CONV_2D": "conv",
    "CONCATENATION": "concat",
    "DEPTHWISE_CONV_2D": "depthwise",
    "FULLY_CONNECTED": "dense",
    "MAX_POOL_2D": "max",
    "UNIDIRECTIONAL_SEQUENCE_LSTM": "lstm",
}


@app.command(rich_help_panel="Deploying")
def profile(
    run: Annotated[
        Path, typer.Argument(metavar="RUN", help="A run's folder, or any int8 .tflite file.")
    ],
    plain: Annotated[
        bool, typer.Option("--plain", help="Use the plain C kernels, as an ESP32 does.")
    ] = False,
    hop: HopOption = None,
    json: JsonFlag = False,
) -> None:
    """Count each layer's instructions, flash and RAM on an emulated Cortex-M4."""
    from myolite.device.profiling import measure

    result = measure.profile(run, plain, hop)
    if json:
        print_json(result)
    else:
        _print_work(result)
        _print_memory(result)
    if result["mismatches"]:
        raise MyoliteError(
            f"the engine's scores differ from the desktop's on {result['mismatches']} of "
            f"{result['windows']} windows of {run}.",
            "That is a fault in myolite or the compiler. Please report it, with the model.",
        )


def _name(layer: dict[str, Any]) -> str:
    kind = "sparse" if layer["sparse"] else _NAMES.get(layer["operator"], layer["operator"].lower())
    return f"{kind} {'x'.join(str(n) for n in layer['shape'] if n > 1)}"


def _counts(part: dict[str, Any], calls: list[str]) -> list[str]:
    keys = ("instructions", "estimated_cycles")
    return [f"{part[call][key]:,}" for call in calls for key in keys]


def _print_work(result: dict[str, Any]) -> None:
    kernels = {"dsp": "DSP", "plain": "plain C"}[result["kernels"]]
    calls = ["window", "hop"] if result["streams"] or result["why_not"] else ["window"]
    out.print(f"Compiled engine, {kernels} kernels, on an emulated Cortex-M4 at -O2:")
    rows = [[_name(one), f"{one['macs']:,}", *_counts(one, calls)] for one in result["layers"]]
    rows.append(["copies", "", *_counts(result["copies"], calls)])
    rows.append(["engine", f"{result['macs']:,}", *_counts(result, calls)])
    if result["front_end"]:
        rows.append(["front end", "", "", "", *_counts(result, ["front_end"])])
    columns = [f"{call}\n{what}" for call in calls for what in ("instr.", "cycles*")]
    print_table(["layer", "MACs", *columns], rows)
    out.print("* Estimated from Arm's timings, with no flash wait states. Not timed on a board.")
    if result["why_not"]:
        out.print(f"Each hop computes the whole window, because {result['why_not']}.")
    times = ", ".join(f"{result[call]['estimated_ms']:.2f} ms per {call}" for call in calls)
    out.print(f"At {result['clock_hz'] / 1e6:g} MHz, by that estimate: {times}.")
    if result["front_end"]:
        out.print(
            f"With the front end and a hop every {result['hop_ms']:.0f} ms, "
            f"that is {result['estimated_load']:.2%} of the core."
        )
    checked = f"{result['mismatches']} of {result['windows']} windows"
    out.print(f"{checked} differ from {result['reference']}.\n")


def _print_memory(result: dict[str, Any]) -> None:
    keys = ("model_bytes", "code_bytes", "output_bytes", "state_bytes")
    rows = [[_name(layer), *(f"{layer[key]:,}" for key in keys)] for layer in result["layers"]]
    rows.append(["copies", "", f"{result['copies']['code_bytes']:,}"])
    print_table(["bytes", "flash\ntables", "flash\ncode", "RAM\noutput", "RAM\nstream"], rows)
    out.print(
        f"Flash: {result['model_bytes']:,} bytes of tables and {result['code_bytes']:,} of code. "
        f"RAM, which layers share: {result['ram_bytes']:,}."
    )
