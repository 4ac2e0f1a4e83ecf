#!/usr/bin/env python3
"""Compare the published systems with the default model. docs/papers.md holds the result."""

from pathlib import Path
from typing import Annotated

import typer
from myolite.cli.main import run_guarded
from myolite.cli.output import err

Patterns = list[str] | None


def main(
    data: Annotated[Path, typer.Option(metavar="DIR", help="Holds uci-grasps/ and ninapro/.")],
    work: Annotated[Path, typer.Option(metavar="DIR", help="Keeps the runs.")] = Path(
        "runs/papers"
    ),
    tflm: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The library's folder, if PlatformIO did not install it."),
    ] = None,
    update: Annotated[
        Path | None, typer.Option(metavar="PAGE", help="Also put the tables into this page.")
    ] = None,
    again: Annotated[
        Patterns, typer.Option(metavar="PATTERN", help="Train these again, as in 'default-*'.")
    ] = None,
    bench_again: Annotated[
        Patterns, typer.Option(metavar="PATTERN", help="Run these on the emulator again.")
    ] = None,
) -> None:
    """Train, quantize and bench what the work folder still lacks, and print the tables."""
    from comparison import compare
    from peers.tflm import INSTALL_COMMAND, find_library

    library = find_library(tflm)
    if update:
        compare.check_page(update)
    if not library:
        err.print(f"TFLite Micro's counts need its library: {INSTALL_COMMAND}, or give --tflm.")
    results = compare.compare(data, work, library, again or [], bench_again or [], err.print)
    print("\n\n".join(compare.make_tables(results, update).values()))
    compare.require_no_mismatch(results)


if __name__ == "__main__":
    run_guarded(lambda: typer.run(main))
