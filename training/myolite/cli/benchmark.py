"""myolite benchmark."""

from pathlib import Path
from typing import Annotated, Any

import typer

from myolite.cli.output import JsonFlag, out, print_json
from myolite.cli.scores import print_table, progress_bars
from myolite.cli.training import RecipeOption, SetOption

app = typer.Typer()


@app.command(rich_help_panel="Training")
def benchmark(
    name: Annotated[
        str,
        typer.Argument(
            help="uci-grasps, uci-days, myo, ninapro, effort, untaught, long-term, adapt-days "
            "or adapt-shift."
        ),
    ],
    data: Annotated[Path, typer.Option(metavar="DIR", help="The public recordings.")],
    folder: Annotated[
        Path | None,
        typer.Option(
            "--out", metavar="DIR", help="For the runs; under runs/benchmarks by default."
        ),
    ] = None,
    subject: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this row. Can be repeated.")
    ] = None,
    recipe: RecipeOption = "default",
    settings: SetOption = None,
    takes: Annotated[int, typer.Option(min=1, help="New takes a gesture, for adapt-*.")] = 2,
    jobs: Annotated[
        int | None, typer.Option(min=1, help="Subjects at a time; one a core by default.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Run a fixed protocol, one model a person, beside LDA and a forest. Resumes if stopped."""
    from myolite.papers import load_recipe, system_for
    from myolite.steps.benchmark.runner import run_benchmark

    # The folder's name keeps apart the sets of one protocol, such as NinaPro's databases.
    folder = folder or Path("runs/benchmarks", name, data.resolve().name)
    chosen = load_recipe(recipe, settings or [])
    with progress_bars() as progress:
        result = run_benchmark(
            name,
            data,
            folder,
            chosen,
            subjects=tuple(subject or ()),
            takes=takes,
            jobs=jobs,
            progress=progress,
            system_for=system_for,
        )
    if as_json:
        return print_json(result)
    _print_rows(result)
    out.print(f"The runs and their reports are in {folder}.")


def _print_rows(result: dict[str, Any]) -> None:
    from myolite.steps.benchmark.protocols import protocol_named

    score = result["score"]
    named = [(row["subject"], row) for row in result["subjects"]]
    named += [("mean", result["mean"]), *result["spread"].items()]
    if live := protocol_named(result["benchmark"]).live:
        out.print(f"{result['benchmark']}: the device's decisions, hop by hop")
        rows = [[name, *(f"{row[key]:.3f}" for key in live.columns)] for name, row in named]
        return print_table(["subject", *(key.replace("_", " ") for key in live.columns)], rows)
    models = ["int8", "float"]
    if "before" in result["mean"]:
        models = [key for key in ("before", "int8", "taught", "scratch") if key in result["mean"]]
    rows = [
        [
            name,
            *(f"{row[model][score]:.3f}" for model in models),
            *(f"{row['baselines'][model][score]:.3f}" for model in ("lda", "forest")),
            f"{row['bytes']:,.0f}",
            f"{row['seconds']:.0f}",
        ]
        for name, row in named
    ]
    out.print(f"{result['benchmark']}: {score.replace('_', ' ')}, window by window")
    headings = ["adapted" if "before" in models and m == "int8" else m for m in models]
    print_table(["subject", *headings, "lda", "forest", "bytes", "seconds"], rows)
