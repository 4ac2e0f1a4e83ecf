#!/usr/bin/env python3
"""Compare the compiled engine with TFLite Micro on the emulator. `make bench` runs it."""

import re
from pathlib import Path
from typing import Annotated

import typer
from myolite.atomic import write_atomic
from myolite.cli.main import run_guarded
from myolite.cli.output import JsonFlag, err, print_json
from myolite.errors import MyoliteError
from myolite.tflite.library import LIBRARY
from peers.compare import as_markdown, compare_engines
from peers.tflm import INSTALL_COMMAND, find_library

START, END = "<!-- bench -->", "<!-- /bench -->"


def bench(
    runs: Annotated[
        list[Path], typer.Argument(metavar="RUN...", help="Quantized runs, or int8 .tflite files.")
    ],
    tflm: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The library's folder, if PlatformIO did not install it."),
    ] = None,
    update: Annotated[
        Path | None,
        typer.Option(metavar="PAGE", help=f"Also put the table between {START} and {END} there."),
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Count both engines' instructions, flash and RAM on an emulated Cortex-M4."""
    library = find_library(tflm)
    marked = re.compile(f"{START}.*{END}", re.DOTALL)
    if update and not marked.search(update.read_text("utf-8")):
        raise MyoliteError(f"{update} has no place for the table.", f"Add {START} and {END}.")
    if library:
        err.print(f"TFLite Micro is from {library}. Its first build takes a minute or two.")
    else:
        cure = f"Install it with '{INSTALL_COMMAND}', or name its folder with --tflm."
        if update:
            raise MyoliteError(f"{update} needs both engines, but {LIBRARY} is missing.", cure)
        err.print(f"TFLite Micro ({LIBRARY}) is not installed, so ours runs alone.\n{cure}")
    results = [compare_engines(run, library) for run in runs]
    table = as_markdown(results)
    if json:
        print_json(results)
    else:
        print(f"{table}\n\nInstructions are counted on the emulator. RAM and flash are in bytes.")
    if update:
        page = marked.sub(lambda _: f"{START}\n\n{table}\n\n{END}", update.read_text("utf-8"))
        write_atomic(update, page)
    for result in results:
        if result["tflm"] and (count := result["tflm"]["mismatches"]):
            err.print(f"On {result['run']}, the boards' library has {count} mismatches.")
    if any(result[key]["mismatches"] for result in results for key in ("compiled", "plain")):
        raise MyoliteError(
            "the compiled engine's scores differ from the desktop's.",
            "The table's last column says for which model.",
        )


if __name__ == "__main__":
    run_guarded(lambda: typer.run(bench))
