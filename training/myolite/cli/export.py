"""myolite export."""

import shutil
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from myolite.cli.checking import BoardOption, BoardsOption
from myolite.cli.output import out, warn
from myolite.errors import MyoliteError

if TYPE_CHECKING:
    from myolite.run import Run

_UNTRAINED = "run"

app = typer.Typer()


@app.command(rich_help_panel="Deploying")
def export(
    folder: Annotated[Path, typer.Option("--out", metavar="DIR", help="Where to write it.")],
    path: Annotated[
        Path | None, typer.Argument(metavar="[RUN]", help="A quantized run; none for a recorder.")
    ] = None,
    board: BoardOption = None,
    kind: Annotated[
        Literal["platformio", "arduino"],
        typer.Option("--format", help="A PlatformIO project, or a library for the Arduino IDE."),
    ] = "platformio",
    source: Annotated[
        Literal["auto", "adc", "serial"],
        typer.Option(
            "--input", help="What the model scores. auto: the ADC, if trained on its counts."
        ),
    ] = "auto",
    rate: Annotated[float | None, typer.Option(metavar="HZ", help="The rate, with no run.")] = None,
    channels: Annotated[
        int | None, typer.Option(metavar="N", help="The channels, with no run.")
    ] = None,
    adc: Annotated[
        Literal["internal", "ads1299", "ads1292"] | None,
        typer.Option(help="What samples: the board's own ADC, or one or two of these chips."),
    ] = None,
    teachable: Annotated[
        bool,
        typer.Option(
            "--teachable",
            help="Start from the one-button example. With no run, it needs no training first.",
        ),
    ] = False,
    boards: BoardsOption = None,
) -> None:
    """Write firmware for a run, or with no run a recorder. Your on_gesture() is kept."""
    from myolite.boards import load_boards
    from myolite.export.project import chosen_adc, export_project
    from myolite.run import open_run

    known, run = load_boards(boards), open_run(path) if path else None
    untrained = teachable and not run
    with ExitStack() as stack:
        if untrained:
            # Made aside, so that a refusal writes nothing.
            aside = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="myolite-")))
            _check_place(folder / _UNTRAINED)
            run = _untrained(aside, rate, channels, *chosen_adc(folder, board, known, adc))
            rate, channels, source = None, None, "adc" if source == "auto" else source
        result = export_project(
            run,
            folder,
            board,
            format=kind,
            source=source,
            rate_hz=rate,
            channels=channels,
            boards=known,
            adc=adc,
            teachable=teachable,
        )
        if run and untrained:
            _move(run, folder / _UNTRAINED)
    for warning in result.warnings:
        warn(warning)
    what = "firmware that has yet to be taught" if untrained else path or "a recorder"
    out.print(f"Exported {what} for {result.board} to {folder}.")
    for note in result.notes:
        out.print(note)
    if untrained:
        out.print(f"Its run, for the commands that want one, is {folder / _UNTRAINED}.")
    if run:
        out.print(f"Your code goes in {result.user_file}.")
    if kind == "arduino":
        out.print("Next: put that folder in Arduino/libraries, and open File > Examples > Myolite.")
    else:
        shown = f'"{folder}"' if " " in str(folder) else folder
        out.print(f"Next: pio run -d {shown} -t upload    (with no board, add -e emulator)")


def _check_place(path: Path) -> None:
    """Only a run that holds nothing of the user's may be replaced."""
    from myolite.run import check_destination, open_run

    check_destination(path)
    if (path / "run.json").exists():
        run = open_run(path)
        if run.record.data.recordings or len(run.classes) > 1:
            raise MyoliteError(
                f"{path} is a trained run, where this export would put an untrained one.",
                f"Choose another --out, or export that run: myolite export {path} --teachable",
            )


def _untrained(
    folder: Path, rate: float | None, channels: int | None, adc_bits: int, envelope: bool
) -> "Run":
    from myolite.steps.untrained import untrained_run

    if rate is None or channels is None:
        raise MyoliteError(
            "with no run, --teachable needs a rate and a channel count.",
            "Give for example --rate 1000 --channels 2.",
        )
    return untrained_run(folder, rate, channels, adc_bits, envelope)


def _move(run: "Run", path: Path) -> None:
    from myolite.export.origin import remember_run
    from myolite.run import open_run
    from myolite.run.storage import ARRAY_FILES

    for stale in path.glob(ARRAY_FILES):
        stale.unlink()
    path.mkdir(exist_ok=True)
    for file in run.path.glob("[!.]*"):
        shutil.copyfile(file, path / file.name)
    remember_run(open_run(path))
