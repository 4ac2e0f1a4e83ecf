"""myolite compile."""

from pathlib import Path
from typing import Annotated

import typer

from myolite.cli.checking import ModelArgument
from myolite.cli.output import JsonFlag, out, print_json

app = typer.Typer()

HopOption = Annotated[
    int | None,
    typer.Option(
        metavar="FRAMES", help="Stream the model, with this many new frames of its input each time."
    ),
]


@app.command("compile", rich_help_panel="Deploying")
def compile_command(
    model: ModelArgument,
    folder: Annotated[
        Path, typer.Option("--out", metavar="DIR", help="Where to write NAME.h and NAME.c.")
    ],
    name: Annotated[
        str | None,
        typer.Option(help="What the names in C start with. By default, the model's file name."),
    ] = None,
    hop: HopOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Turn any int8 .tflite into C that needs no library and no heap."""
    from myolite.export.standalone import compile_file

    result = compile_file(model, folder, name, hop)
    if as_json:
        print_json(result)
        return
    (header, source), name = result["files"], result["name"]
    out.print(f"Wrote {header} and {source}.")
    out.print(
        f"{result['macs']:,} MACs, {result['model_bytes']:,} bytes of tables in flash, and "
        f"{result['ram_bytes']:,} bytes of RAM besides your input and output."
    )
    if result["keeps_state"]:
        out.print(f"The LSTM keeps its state from one call to the next, until {name}_reset().")
    if result["why_not"]:
        out.print(f"Each push computes the whole window, because {result['why_not']}.")
    out.print(
        f"The self-test's answers are from {result['reference']}. To try it on this computer:"
    )
    out.print(f'  cc -O2 -D{name.upper()}_SELF_TEST_MAIN "{source}" -o self_test && ./self_test')
