"""myolite stress."""

import typer

from myolite.cli.output import JsonFlag, out, print_json, warn
from myolite.cli.reading import with_read_options
from myolite.cli.scores import SIMULATED, print_table, progress_bars
from myolite.cli.training import OtherDataArgument, RunArgument, read_data
from myolite.data.options import ReadOptions

app = typer.Typer()


@app.command(rich_help_panel="Training")
@with_read_options
def stress(
    path: RunArgument,
    data: OtherDataArgument = None,
    as_json: JsonFlag = False,
    *,
    reading: ReadOptions,
) -> None:
    """Score the device's decisions under hum, sway, a dead channel and other troubles."""
    from myolite.data.troubles import TROUBLES
    from myolite.run import open_run
    from myolite.steps.stress import stress_run

    run = open_run(path)
    run.quantized()
    dataset = read_data(data, reading, run) if data else None
    with progress_bars() as progress:
        result = stress_run(run, dataset, progress)
    for warning in result["warnings"]:
        warn(warning)
    if as_json:
        return print_json(result)
    out.print(f"The device's decisions on {result['seconds']:.0f} s of {result['source']}:")
    clean, unknown = result["clean"], result["unknown"]
    rows = [["clean", f"{clean:.3f}", "", f"{unknown['clean']:.0%}"]]
    for name, right in result["troubles"].items():
        rows.append([name, f"{right:.3f}", f"{100 * (right - clean):+.1f}", f"{unknown[name]:.0%}"])
    print_table(["trouble", "right", "points", "unknown"], rows)
    out.print()
    for name in result["troubles"]:
        out.print(f"{name}: {TROUBLES[name]}")
    if result["simulated"]:
        out.print(SIMULATED, style="bold yellow")
