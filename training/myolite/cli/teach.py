"""myolite teach."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from myolite.cli.output import out, warn
from myolite.cli.reading import with_read_options
from myolite.cli.scores import print_table
from myolite.cli.training import RunArgument, read_data
from myolite.data.options import ReadOptions
from myolite.errors import MyoliteError

if TYPE_CHECKING:
    from myolite.run import Run

app = typer.Typer()


@app.command(rich_help_panel="Training")
@with_read_options
def teach(
    path: RunArgument,
    data: Annotated[
        list[str] | None,
        typer.Argument(help="Labelled takes. With none, --port prompts the wearer for them."),
    ] = None,
    destination: Annotated[
        Path | None, typer.Option("--out", metavar="RUN2", help="The new run.")
    ] = None,
    port: Annotated[
        str | None, typer.Option(help="Teach the board that runs RUN, too.", show_default=False)
    ] = None,
    gestures: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="What to prompt for, as in rest,fist; all by default."),
    ] = None,
    read: Annotated[
        bool, typer.Option("--read", help="Only make RUN2 of what the board has learnt by itself.")
    ] = False,
    forget: Annotated[
        bool, typer.Option("--forget", help="Only make the board forget its lesson.")
    ] = False,
    *,
    reading: ReadOptions,
) -> None:
    """Teach a run a new day or a new gesture from one take of each, with no training."""
    from myolite.run import check_destination, open_run

    sources = {"DATA": data, "--gestures": gestures, "--read": read, "--forget": forget}
    if len(given := [name for name, value in sources.items() if value]) > 1:
        raise MyoliteError(f"{' and '.join(given)} do not go together.", "Give one of them.")
    if not data and not port:
        raise MyoliteError(
            f"{given[0]} needs a board." if given else "there is nothing to teach from.",
            "Give labelled takes as DATA, or a board with --port.",
        )
    run = open_run(path)
    run.quantized()
    if port and forget:
        from myolite.device.link import connect
        from myolite.device.teaching import forget_lesson

        with connect(port) as link:
            forget_lesson(link)
        return out.print(f"The board on {port} is as it was flashed.")
    if destination is None:
        raise MyoliteError("--out is missing.", "Name a folder for the taught run.")
    check_destination(destination, run)
    dataset = read_data(data, reading, run) if data else None
    if port:
        from myolite.cli.screens import TeachScreen
        from myolite.steps.teach_board import read_board, teach_board, teach_wearer

        if dataset:
            taught, warnings = teach_board(run, dataset, destination, port)
        elif read:
            taught, warnings = read_board(run, destination, port)
        else:
            names = [name for part in (gestures or "").split(",") if (name := part.strip())]
            taught, warnings = teach_wearer(run, names, destination, port, TeachScreen)
    else:
        from myolite.steps.teach import teach_run

        assert dataset
        taught, warnings = teach_run(run, dataset, destination), []
    _print_lesson(run, taught)
    for warning in (*taught.record.data.warnings, *warnings):
        warn(warning)
    then = f"The board on {port} answers as it does." if port else "Export it, or teach --port."
    out.print(f"Wrote {taught.path}. {then}")


def _print_lesson(before: "Run", run: "Run") -> None:
    from myolite.steps.teach import separations, teachable

    assert run.record.taught
    apart, rows = separations(teachable(run)), []
    for name in run.classes:
        pairs = [(d, b if a == name else a) for (a, b), d in apart.items() if name in (a, b)]
        distance, nearest = min(pairs, default=(0, ""))
        what = "taught again" if name in run.record.taught["gestures"] else "as it was"
        rows.append([name, what if name in before.classes else "new", nearest, f"{distance:.1f}"])
    print_table(["class", "lesson", "most like", "deviations apart"], rows)
