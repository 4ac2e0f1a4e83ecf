"""`myolite doctor`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from myolite.cli.output import JsonFlag, err, out, print_json
from myolite.errors import MyoliteError

if TYPE_CHECKING:
    from myolite.device.doctor import Diagnosis

app = typer.Typer()

_STYLES = {"ok": "green", "note": "yellow", "missing": "red", "failed": "red"}


@app.command(rich_help_panel="Device")
def doctor(
    port: Annotated[
        str | None,
        typer.Option(help="Examine the board on this serial port, not this computer."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Check this computer's tools, or a running board, and name each cure. Exits with 1 if any."""
    from myolite.device.doctor import diagnose, this_computer

    checks, figures = (diagnose(), {}) if port is None else _examine(port, as_json)
    ok = all(check.state in ("ok", "note") for check in checks)
    if as_json:
        print_json({"ok": ok, **figures, "checks": [asdict(check) for check in checks]})
    else:
        out.print(this_computer() + (f", board on {port}" if port else ""))
        for check in checks:
            out.print(f"{check.state:<9}", style=_STYLES[check.state], end="")
            out.print(f"{check.name:<13} {check.detail}")
            if check.needed_for:
                out.print(f"{'':<23}Needed for: {check.needed_for}.")
            if check.cure:
                out.print(f"{'':<23}{check.cure}")
    if not ok:
        raise typer.Exit(1)


def _examine(port: str, as_json: bool) -> tuple[list["Diagnosis"], dict[str, Any]]:
    from myolite.device.checkup import LISTEN_S, examine
    from myolite.device.doctor import Diagnosis
    from myolite.device.link import connect

    try:
        with connect(port) as link:
            err.print(f"Listening for {LISTEN_S:g} s. Keep your arm relaxed.")
            checkup = examine(link)
    except MyoliteError as error:
        if as_json:
            failure = asdict(Diagnosis("serial link", "failed", error.cause, cure=error.cure))
            print_json({"ok": False, "rate_hz": None, "lost_samples": None, "checks": [failure]})
        raise
    return checkup.checks, checkup.figures
