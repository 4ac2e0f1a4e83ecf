"""`myolite doctor`."""

from dataclasses import asdict

import typer

from myolite.cli.output import JsonFlag, out, print_json

app = typer.Typer()

_STYLES = {"ok": "green", "note": "yellow", "missing": "red"}


@app.command(rich_help_panel="Device")
def doctor(as_json: JsonFlag = False) -> None:
    """Name the tools and permissions that are missing, and how to get them. Exits with 1 if any."""
    from myolite.device.doctor import diagnose

    diagnoses = diagnose()
    ok = all(diagnosis.state != "missing" for diagnosis in diagnoses)
    if as_json:
        print_json({"ok": ok, "checks": [asdict(diagnosis) for diagnosis in diagnoses]})
    else:
        for diagnosis in diagnoses:
            out.print(f"{diagnosis.state:<9}", style=_STYLES[diagnosis.state], end="")
            out.print(f"{diagnosis.name:<13} {diagnosis.detail}")
            if diagnosis.needed_for:
                out.print(f"{'':<23}Needed for: {diagnosis.needed_for}.")
            if diagnosis.cure:
                out.print(f"{'':<23}{diagnosis.cure}")
    if not ok:
        raise typer.Exit(1)
