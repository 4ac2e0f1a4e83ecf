"""myolite train, quantize and evaluate."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from myolite.cli.output import JsonFlag, err, out, print_json, warn
from myolite.cli.reading import with_read_options
from myolite.cli.scores import (
    SIMULATED,
    print_budgets,
    print_published,
    print_quantized,
    print_stages,
    print_table,
    progress_bars,
    score_cells,
)
from myolite.data.options import ReadOptions

if TYPE_CHECKING:
    from myolite.data.recording import Dataset
    from myolite.run import Run

app = typer.Typer()

RunArgument = Annotated[Path, typer.Argument(metavar="RUN", help="A folder that train made.")]
OtherDataArgument = Annotated[
    list[str] | None, typer.Argument(help="In place of the held-out part.")
]
DataArgument = Annotated[
    list[str], typer.Argument(help="Files or folders of recordings, 'simulated' or 'uci-grasps'.")
]
RecipeOption = Annotated[
    str, typer.Option(metavar="NAME_OR_FILE", help="A built-in recipe or a YAML file.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a recipe key. Can be repeated."),
]
TestOption = Annotated[
    list[str] | None,
    typer.Option(metavar="DATA...", help="Recordings to test on, in place of held-out trials."),
]


def read_data(paths: list[str], reading: ReadOptions, run: "Run | None" = None) -> "Dataset":
    """With the `run` that the data is for, also says how it will be converted."""
    from myolite.data.load import load_dataset
    from myolite.run.conform import conversions

    dataset = load_dataset(paths, reading)
    kind = "SIMULATED recording" if dataset.simulated else "recording"
    takes, channels, classes = len(dataset.recordings), dataset.channels, len(dataset.classes)
    err.print(
        f"{paths[0]}{f' and {len(paths) - 1} more' * (len(paths) > 1)}: "
        f"{takes} {kind}{'s' * (takes != 1)}, {channels} channel{'s' * (channels != 1)} at "
        f"{dataset.rate_hz:g} Hz, {classes} class{'es' * (classes != 1)}"
    )
    for warning in (*dataset.warnings, *(conversions(dataset, run) if run else ())):
        warn(warning)
    return dataset


class ManyTests(typer.core.TyperCommand):
    """Lets --test take every path up to the next option, as a shell's wildcard gives them."""

    def parse_args(self, ctx: typer.Context, args: list[str]) -> list[str]:  # type: ignore[override]
        spread: list[str] = []
        for argument in args:
            after_test = spread[-2:-1] == ["--test"] or "".join(spread[-1:]).startswith("--test=")
            spread += ["--test", argument] if after_test and argument[:1] != "-" else [argument]
        return super().parse_args(ctx, spread)


@app.command(cls=ManyTests, rich_help_panel="Training")
@with_read_options
def train(
    data: DataArgument,
    destination: Annotated[Path, typer.Option("--out", metavar="RUN", help="The run's folder.")],
    test: TestOption = None,
    recipe: RecipeOption = "default",
    window_ms: Annotated[float | None, typer.Option(help="The longest window.")] = None,
    seed: Annotated[int | None, typer.Option(help="The same seed gives the same model.")] = None,
    settings: SetOption = None,
    *,
    reading: ReadOptions,
) -> None:
    """Train a small CNN on recordings, and prune it."""
    from myolite.papers import load_recipe, system_for
    from myolite.run import check_destination
    from myolite.scoring.metrics import score_warnings
    from myolite.steps.train import train_run

    flags = {"window.ms": window_ms, "seed": seed}
    given = [f"{key}={value}" for key, value in flags.items() if value is not None]
    chosen = load_recipe(recipe, [*(settings or []), *given])
    check_destination(destination)
    dataset = read_data(data, reading)
    held_out = read_data(test, reading) if test else None
    with progress_bars() as progress:
        run = train_run(dataset, destination, chosen, held_out, progress, system_for)
    for guess in run.record.guesses:
        out.print(f"auto: {guess}")
    print_stages(run)
    trailing = score_warnings(run.record.stages[-1].scores, None, run.record.baselines)
    for warning in (*run.record.split.warnings, *trailing):
        warn(warning)
    print_published(run.record.published)
    out.print(f"Trained in {run.record.training_s:.0f} s. Next: myolite quantize {run.path}")


@app.command(rich_help_panel="Training")
def quantize(path: RunArgument) -> None:
    """Make RUN/model.tflite in int8, check it for the board, and write the report."""
    from myolite.papers import system_for
    from myolite.run import MODEL_FILE, open_run
    from myolite.scoring.delay import describe_delay
    from myolite.steps.quantize import quantize_run

    run = quantize_run(open_run(path), system_for)
    quantized = run.quantized()
    print_quantized(run)
    out.print(f"Live: {describe_delay(quantized.live)}")
    print_budgets(quantized.boards)
    out.print(f"Wrote {run.path / MODEL_FILE} and {run.path / 'report.html'}")


@app.command(rich_help_panel="Training")
@with_read_options
def evaluate(
    path: RunArgument,
    data: OtherDataArgument = None,
    as_json: JsonFlag = False,
    *,
    reading: ReadOptions,
) -> None:
    """Score a run on the desktop, beside LDA and a forest on the same windows."""
    from myolite.papers import system_for
    from myolite.run import open_run
    from myolite.scoring.delay import describe_delay
    from myolite.steps.evaluate import evaluate_run

    run = open_run(path)
    result = evaluate_run(run, read_data(data, reading, run) if data else None, system_for)
    for warning in result["warnings"]:
        warn(warning)
    if as_json:
        return print_json(result)
    out.print(f"{result['windows']:,} windows of {result['source']}, on {result['interpreter']}:")
    models = {"float": result["float"], "int8": result["int8"], **result["baselines"]}
    rows = [[name, *score_cells(scores)] for name, scores in models.items()]
    rows.append(["majority class", f"{result['majority']:.3f}", f"{result['chance']:.3f}"])
    print_table(["model", "accuracy", "balanced"], rows)
    out.print()
    keys = ("precision", "recall", "f1")
    print_table(
        ["class", "windows", "precision", "recall", "F1"],
        [
            [row["class"], f"{row['windows']:,}", *(f"{row[key]:.3f}" for key in keys)]
            for row in result["int8"]["by_class"]
        ],
    )
    out.print(f"Live: {describe_delay(result['live'])}")
    print_published(result.get("published", {}))
    if result["simulated"]:
        out.print(SIMULATED, style="bold yellow")
