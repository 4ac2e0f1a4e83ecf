"""myolite search."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from myolite.cli.checking import BoardOption, BoardsOption
from myolite.cli.output import JsonFlag, out, print_json
from myolite.cli.reading import with_read_options
from myolite.cli.scores import SIMULATED, print_table, progress_bars
from myolite.cli.training import DataArgument, RecipeOption, SetOption, read_data
from myolite.data.options import ReadOptions
from myolite.errors import MyoliteError

app = typer.Typer()

_UNITS = {"": 1, "k": 1000, "ki": 1024, "m": 1000**2, "mi": 1024**2}


@app.command(rich_help_panel="Training")
@with_read_options
def search(
    data: DataArgument,
    board: BoardOption = None,
    max_flash: Annotated[
        str | None, typer.Option(metavar="SIZE", help="Of the model: 8000, 8kB or 8KiB.")
    ] = None,
    max_delay_ms: Annotated[
        float | None, typer.Option(min=1, max=1e6, help="The window and the vote together.")
    ] = None,
    trials: Annotated[int, typer.Option(min=1, help="Candidates in all; raise it to go on.")] = 20,
    folder: Annotated[
        Path, typer.Option("--out", metavar="DIR", help="For best.yaml, front.png and the study.")
    ] = Path("runs/search"),
    storage: Annotated[
        str | None,
        typer.Option(
            metavar="URL", envvar="MYOLITE_STORAGE", help="A database that workers share."
        ),
    ] = None,
    recipe: RecipeOption = "default",
    settings: SetOption = None,
    boards: BoardsOption = None,
    as_json: JsonFlag = False,
    *,
    reading: ReadOptions,
) -> None:
    """Find the best window, front end, width and pruning for a budget, on validation data."""
    from myolite.boards import load_boards
    from myolite.papers import load_recipe
    from myolite.steps.search.study import run_search

    chosen, known = load_recipe(recipe, settings or []), load_boards(boards)
    max_flash_bytes = None if max_flash is None else _size_bytes(max_flash)
    dataset = read_data(data, reading)
    with progress_bars() as progress:
        result = run_search(
            dataset,
            chosen,
            folder,
            board=board,
            max_flash_bytes=max_flash_bytes,
            max_delay_ms=max_delay_ms,
            trials=trials,
            storage=storage,
            boards=known,
            progress=progress,
        )
    if as_json:
        return print_json(result)
    out.print(f"The front, of {len(result['trials'])} candidates scored on validation data:")
    headings = ["network", "balanced", "bytes", "MACs", "delay, ms", "window", "width", "pruned"]
    print_table(headings, [_cells(row) for row in result["front"]])
    if result["simulated"]:
        out.print(SIMULATED, style="bold yellow")
    out.print(f"Wrote {result['plot']}. Next: myolite train DATA --recipe {result['recipe']}")


def _size_bytes(text: str) -> int:
    size = re.fullmatch(r"(\d+(?:\.\d+)?) *(ki?|mi?|)b?", text.strip().lower())
    if not size or float(size[1]) * _UNITS[size[2]] < 1:
        raise MyoliteError(f"--max-flash {text} is not a size.", "Write it as 8000, 8kB or 8KiB.")
    return int(float(size[1]) * _UNITS[size[2]])


def _cells(row: dict[str, Any]) -> list[str]:
    changes = row["changes"]
    family, features = changes.get("network.family"), changes.get("frontend.features")
    network = " on ".join(filter(None, [family, features and " ".join(features)]))
    sizes = [f"{changes[key]:g}" for key in ("network.width", "prune.amount")]
    return [
        network or "as the recipe",
        f"{row['balanced_accuracy']:.3f}",
        f"{row['bytes']:,}",
        f"{row['macs']:,}",
        f"{row['delay_ms']:.0f}",
        f"{changes['window.ms']:g}",
        *(["", ""] if family == "linear" else sizes),
    ]
