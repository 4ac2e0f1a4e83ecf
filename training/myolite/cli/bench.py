"""`myolite bench-serial`, which tools/bench_serial.py also runs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from myolite.cli.output import JsonFlag, err, out, print_json, warn
from myolite.errors import MyoliteError

if TYPE_CHECKING:
    from myolite.run import Run

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command("bench-serial", rich_help_panel="Device")
def bench_serial(
    port: Annotated[
        str | None, typer.Option(help="The serial port, if there are several.", show_default=False)
    ] = None,
    run: Annotated[
        Path | None,
        typer.Option(help="The run. By default, the one in runs/ with the board's model."),
    ] = None,
    stream: Annotated[
        bool, typer.Option("--stream", help="Send whole recordings, and compare decisions too.")
    ] = False,
    windows: Annotated[
        int, typer.Option(min=0, help="How many windows or hops, evenly chosen; 0 for all.")
    ] = 1000,
    as_json: JsonFlag = False,
) -> None:
    """Check that a board answers held-out data as the desktop does, and time it."""
    from rich.progress import Progress

    from myolite.device.bench import bench, find_run
    from myolite.device.link import connect
    from myolite.run import open_run

    opened = open_run(run) if run else None
    bar = Progress(console=err, transient=True, disable=not err.is_terminal, redirect_stdout=False)
    with connect(port) as link, bar:
        link.require_working_model()
        opened = opened or find_run(link)
        task = bar.add_task("")
        result = bench(
            link,
            opened,
            stream,
            windows or None,
            lambda what, done, total: bar.update(
                task, description=what, completed=done, total=total
            ),
        )
    _store(opened, result)  # first, since printing into a closed pipe ends the command
    if as_json:
        print_json(result)
    else:
        out.print(f"{opened.path} on {link.port}: {result['board']}, {result['engine']} engine")
        _print_result(result)
    if result["mismatches"]:
        raise MyoliteError(
            f"{result['mismatches']} of {result['windows']} answers differ from the desktop's:\n  "
            + "\n  ".join(result["first_mismatches"]),
            f"Export {opened.path} and flash it again. If they still differ, try the other engine.",
        )


def _store(run: "Run", result: dict[str, Any]) -> None:
    from myolite.device.bench import store_bench
    from myolite.papers import system_for
    from myolite.steps.report import report_run

    try:
        store_bench(run, result)
        report_run(run, system_for)
    except (MyoliteError, OSError) as error:
        warn(f"the result is not in the report of {run.path}: {error}")


def _print_result(result: dict[str, Any]) -> None:
    what = "hops" if result["mode"] == "stream" else "windows"
    data = "simulated" if result["simulated"] else "held-out"
    out.print(f"{what:<12}{result['windows']:,} of {result['available_windows']:,} {data}")
    out.print(f"mismatches  {result['mismatches']:,} against {result['reference']}")
    if result["accuracy"] is not None:
        out.print(f"accuracy    {result['accuracy']:.3f}")
    if result["retries"]:
        out.print(f"retries     {result['retries']:,} requests were sent again")
    out.print(f"\n{'':<12}{'median':>10}{'p99':>12}{'max':>12}")
    rows = {"engine": "latency", "front end": "frontend_latency", "round trip": "round_trip"}
    for title, key in rows.items():
        row = result[key]
        out.print(
            f"{title:<10}{row['median']:>12,}{row['p99']:>12,}{row['max']:>12,}  {row['unit']}"
        )
    if result["emulated"]:
        out.print("\nThese figures are from an emulation, not from a board.")
