"""myolite record and monitor."""

import datetime
import shlex
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from myolite.cli.output import err, out, warn
from myolite.errors import MyoliteError

if TYPE_CHECKING:
    from myolite.device.session import Session

app = typer.Typer()

_INTERRUPTED = 130

PortOption = Annotated[
    str | None, typer.Option(help="The serial port, if there are several.", show_default=False)
]


@app.command(rich_help_panel="Device")
def record(
    gestures: Annotated[
        list[str], typer.Argument(metavar="GESTURE...", help="Such as: fist open pinch")
    ],
    folder: Annotated[
        Path, typer.Option("--out", metavar="DIR", help="Each session gets a folder in it.")
    ] = Path("takes"),
    takes: Annotated[int, typer.Option(min=1, max=1000, help="Of each gesture.")] = 6,
    hold_s: Annotated[float, typer.Option(max=600, help="How long a gesture is held.")] = 3,
    rest_s: Annotated[float, typer.Option(max=600, help="The rest before each gesture.")] = 3,
    reaction_ms: Annotated[
        int, typer.Option(min=0, help="This much after each prompt gets no label.")
    ] = 700,
    steady: Annotated[
        bool, typer.Option("--steady", help="Ask for one level of effort, not a rising one.")
    ] = False,
    session: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="One wearing of the electrodes. By default, the date."),
    ] = None,
    person: Annotated[str, typer.Option(metavar="NAME", help="Whose arm it is.")] = "",
    port: PortOption = None,
    wait_s: Annotated[
        int, typer.Option(min=0, help="How long to wait for a board that was unplugged.")
    ] = 60,
) -> None:
    """Prompt gestures and rests, and save each take. The same command again goes on from there."""
    from myolite.cli.screens import RecordScreen
    from myolite.device import recorder
    from myolite.device.session import plan_session

    plan = plan_session(
        folder,
        gestures,
        datetime.date.today().isoformat() if session is None else session,
        person=person,
        repetitions=takes,
        hold_s=hold_s,
        rest_s=rest_s,
        reaction_s=reaction_ms / 1000,
        rising=not steady,
    )
    if not plan.missing():
        out.print(
            f"{plan.path} is already complete. For more, raise --takes; "
            "if the electrodes were put on again, name a new --session."
        )
        return
    try:
        with RecordScreen(plan) as screen:
            recorder.record(plan, screen, port, wait_s)
    except KeyboardInterrupt:
        _say_what_is_kept(plan)
        raise typer.Exit(_INTERRUPTED) from None
    except (MyoliteError, OSError):
        _say_what_is_kept(plan)
        raise
    out.print(f"{plan.path} is complete.")
    if screen.warnings:
        out.print("To redo a take that drew a warning, delete its file and run this again.")
    out.print(f"Next: myolite train {shlex.quote(str(folder))} --out runs/mine")


def _say_what_is_kept(plan: "Session") -> None:
    total = len(plan.takes())
    if done := total - len(plan.missing()):
        err.print(
            f"{done} of {total} takes are safe in {plan.path}. To go on, run the same command "
            f"again (on another day, with --session {shlex.quote(plan.name)})."
        )


@app.command(rich_help_panel="Device")
def monitor(
    port: PortOption = None,
    seconds: Annotated[
        float | None, typer.Option(min=0, help="Stop after this much signal, not at Ctrl-C.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print one line of JSON for each decision.")
    ] = False,
) -> None:
    """Show a board's levels, gesture, confidence and strength as they come."""
    from myolite.cli.screens import JsonLines, MonitorScreen, describe_board
    from myolite.device.link import connect
    from myolite.device.monitor import watch

    with connect(port) as link:
        (err if as_json else out).print(describe_board(link.port, link.info))
        if link.info.has_model:
            try:
                link.require_working_model()
            except MyoliteError as error:
                warn(str(error))  # the levels are still of use
        screen = JsonLines() if as_json else MonitorScreen()
        with screen, suppress(KeyboardInterrupt):
            for reading in watch(link, seconds):
                screen.show(reading)
    screen.sum_up()
