"""myolite export."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from myolite.cli.checking import BoardOption, BoardsOption
from myolite.cli.output import out, warn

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
    rate: Annotated[float | None, typer.Option(metavar="HZ", help="A recorder's rate.")] = None,
    channels: Annotated[
        int | None, typer.Option(metavar="N", help="A recorder's channels.")
    ] = None,
    adc: Annotated[
        Literal["internal", "ads1299", "ads1292"] | None,
        typer.Option(help="What samples: the board's own ADC, or one or two of these chips."),
    ] = None,
    boards: BoardsOption = None,
) -> None:
    """Write firmware for a run, or with no run a recorder. Your on_gesture() is kept."""
    from myolite.boards import load_boards
    from myolite.export.project import export_project
    from myolite.run import open_run

    result = export_project(
        open_run(path) if path else None,
        folder,
        board,
        format=kind,
        source=source,
        rate_hz=rate,
        channels=channels,
        boards=load_boards(boards),
        adc=adc,
    )
    for warning in result.warnings:
        warn(warning)
    out.print(f"Exported {path or 'a recorder'} for {result.board} to {folder}.")
    for note in result.notes:
        out.print(note)
    if path:
        out.print(f"Your code goes in {result.user_file}.")
    if kind == "arduino":
        out.print("Next: put that folder in Arduino/libraries, and open File > Examples > Myolite.")
    else:
        shown = f'"{folder}"' if " " in str(folder) else folder
        out.print(f"Next: pio run -d {shown} -t upload    (with no board, add -e emulator)")
