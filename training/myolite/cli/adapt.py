"""myolite adapt."""

import time
from pathlib import Path
from typing import Annotated

import typer

from myolite.cli.output import out, warn
from myolite.cli.reading import with_read_options
from myolite.cli.scores import print_quantized, progress_bars
from myolite.cli.training import DataArgument, ManyTests, RunArgument, TestOption, read_data
from myolite.data.options import ReadOptions

app = typer.Typer()


@app.command(cls=ManyTests, rich_help_panel="Training")
@with_read_options
def adapt(
    path: RunArgument,
    data: DataArgument,
    destination: Annotated[Path, typer.Option("--out", metavar="RUN2", help="The new run.")],
    test: TestOption = None,
    *,
    reading: ReadOptions,
) -> None:
    """Recalibrate a run on one or two new takes a gesture, and quantize the result."""
    from myolite.run import open_run
    from myolite.steps.adapt import adapt_run
    from myolite.steps.quantize import quantize_run

    started = time.monotonic()
    run = open_run(path)
    dataset = read_data(data, reading, run)
    held_out = read_data(test, reading, run) if test else None
    with progress_bars() as progress:
        adapted = adapt_run(run, dataset, destination, held_out, progress)
    for warning in adapted.record.split.warnings:
        warn(warning)
    print_quantized(quantize_run(adapted))
    if turn := adapted.record.adapted and adapted.record.adapted["turn_electrodes"]:
        out.print(f"The takes fit best with the channels turned by {turn:+d}, as a band would be.")
    seconds = time.monotonic() - started
    out.print(f"Adapted in {seconds:.0f} s. Next: myolite export {adapted.path} --out firmware")
