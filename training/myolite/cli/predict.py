"""myolite predict and report."""

import sys
from typing import Annotated

import typer

from myolite.cli.output import out, warn
from myolite.cli.reading import with_read_options
from myolite.cli.training import RunArgument, read_data
from myolite.data.options import ReadOptions

app = typer.Typer()


@app.command(rich_help_panel="Training")
@with_read_options
def predict(
    path: RunArgument,
    file: Annotated[str, typer.Argument(metavar="FILE", help="A recording, labelled or not.")],
    *,
    reading: ReadOptions,
) -> None:
    """Print, as CSV, the gesture, confidence and strength that the device gives at each hop."""
    from myolite.run import open_run
    from myolite.scoring.delay import unknown_warning
    from myolite.steps import predict as prediction
    from myolite.tflite.interpreter import interpreter_name, is_exact

    run = open_run(path)
    run.quantized()
    predictions = prediction.predict(run, read_data([file], reading, run))
    if not is_exact():
        warn(f"{interpreter_name()} is not byte-equal to the device, so a decision may differ.")
    states = prediction.write_csv(predictions, sys.stdout)
    moving = states["unknown"] + states["unsure"] + states["active"]
    for warning in unknown_warning(states["unknown"] / max(moving, 1), file):
        warn(warning)


@app.command(rich_help_panel="Training")
def report(path: RunArgument) -> None:
    """Write RUN/report.html again: one page that needs no other file."""
    from myolite.papers import system_for
    from myolite.run import open_run
    from myolite.steps.report import report_run

    out.print(f"Wrote {report_run(open_run(path), system_for)}")
