"""myolite profile."""

from typing import Annotated, Any

import typer

from myolite.cli.output import JsonFlag, out, print_json
from myolite.cli.scores import print_table
from myolite.cli.training import RunArgument
from myolite.errors import MyoliteError

app = typer.Typer()

_NAMES = {
    "AVERAGE_POOL_2D": "average",
    "CONV_2D": "conv",
    "FULLY_CONNECTED": "dense",
    "MAX_POOL_2D": "max",
    "UNIDIRECTIONAL_SEQUENCE_LSTM": "lstm",
}


@app.command(rich_help_panel="Deploying")
def profile(
    run: RunArgument,
    plain: Annotated[
        bool, typer.Option("--plain", help="Use the plain C kernels, as an ESP32 does.")
    ] = False,
    json: JsonFlag = False,
) -> None:
    """Count each layer's instructions, flash and RAM on an emulated Cortex-M4."""
    from myolite.device.profiling import measure
    from myolite.run import open_run

    result = measure.profile(open_run(run), plain)
    if json:
        print_json(result)
    else:
        _print_work(result)
        _print_memory(result)
    if result["mismatches"]:
        raise MyoliteError(
            f"the engine's scores differ from the desktop's on {result['mismatches']} of "
            f"{result['windows']} windows of {run}.",
            "That is a fault in myolite or the compiler. Please report it, with the run.",
        )


def _name(layer: dict[str, Any]) -> str:
    kind = "sparse" if layer["sparse"] else _NAMES.get(layer["operator"], layer["operator"].lower())
    return f"{kind} {'x'.join(str(n) for n in layer['shape'] if n > 1)}"


def _counts(part: dict[str, Any]) -> list[str]:
    keys = ("instructions", "estimated_cycles")
    return [f"{part[call][key]:,}" for call in ("window", "hop") for key in keys]


def _print_work(result: dict[str, Any]) -> None:
    kernels = {"dsp": "DSP", "plain": "plain C"}[result["kernels"]]
    out.print(f"Compiled engine, {kernels} kernels, on an emulated Cortex-M4 at -O2:")
    rows = [[_name(layer), f"{layer['macs']:,}", *_counts(layer)] for layer in result["layers"]]
    rows.append(["copies", "", *_counts(result["copies"])])
    rows.append(["engine", f"{result['macs']:,}", *_counts(result)])
    front_end = result["front_end"]
    rows.append(["front end", "", "", "", *_counts({"window": front_end, "hop": front_end})[2:]])
    columns = [f"{call}\n{what}" for call in ("window", "hop") for what in ("instr.", "cycles*")]
    print_table(["layer", "MACs", *columns], rows)
    out.print("* Estimated from Arm's timings, with no flash wait states. Not timed on a board.")
    if not result["streams"]:
        out.print(f"Each hop computes the whole window, because {result['why_not']}.")
    out.print(
        f"At {result['clock_hz'] / 1e6:g} MHz, by that estimate: "
        f"{result['window']['estimated_ms']:.2f} ms a window, "
        f"{result['hop']['estimated_ms']:.2f} ms a hop.\n"
        f"With the front end and a hop every {result['hop_ms']:.0f} ms, "
        f"that is {result['estimated_load']:.2%} of the core.\n"
    )


def _print_memory(result: dict[str, Any]) -> None:
    keys = ("model_bytes", "code_bytes", "output_bytes", "state_bytes")
    rows = [[_name(layer), *(f"{layer[key]:,}" for key in keys)] for layer in result["layers"]]
    rows.append(["copies", "", f"{result['copies']['code_bytes']:,}"])
    print_table(["bytes", "flash\ntables", "flash\ncode", "RAM\noutput", "RAM\nstream"], rows)
    out.print(
        f"Flash: {result['model_bytes']:,} bytes of tables and {result['code_bytes']:,} of code. "
        f"RAM, which layers share: {result['ram_bytes']:,}."
    )
