"""myolite check and c-array."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from myolite.cli.output import JsonFlag, err, out, print_json, warn

if TYPE_CHECKING:
    from myolite.export.engines import Engine, Verdicts
    from myolite.tflite.check import Verdict

app = typer.Typer()

ModelArgument = Annotated[Path, typer.Argument(metavar="MODEL", help="Any .tflite file.")]
BoardOption = Annotated[str | None, typer.Option(metavar="NAME", help="A board of boards.yaml.")]
BoardsOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Your own boards.yaml; otherwise $MYOLITE_BOARDS."),
]


@app.command(rich_help_panel="Deploying")
def check(
    model: ModelArgument,
    board: BoardOption = None,
    boards: BoardsOption = None,
    engine: Annotated[
        Literal["tflm", "compiled"],
        typer.Option(help="The engine that decides the exit status. Both are reported."),
    ] = "tflm",
    as_json: JsonFlag = False,
) -> None:
    """Say whether any .tflite runs correctly on a board, and fits. Exits with 1 if not."""
    from myolite.boards import load_boards
    from myolite.export.engines import check_engines

    verdicts = check_engines(model, board, load_boards(boards))
    if as_json:
        print_json(verdicts.to_dict(engine))
    else:
        _print_verdict(verdicts.tflm)
        _print_conclusion(verdicts, engine)
    if not verdicts.ready(engine):
        raise typer.Exit(1)


def _print_verdict(verdict: "Verdict") -> None:
    from myolite.cli.scores import print_table

    out.print(f"{verdict.name}: {verdict.model_bytes:,} B, {verdict.macs:,} MACs")
    out.print(f"operators: {', '.join(verdict.operators) or 'none'}")
    how = "measured" if verdict.arena_measured else "estimated from the graph"
    out.print(f"\nTFLite Micro\narena: {verdict.arena_bytes:,} B, {how}\n")
    rows = [
        [
            name,
            f"{budget.flash_bytes:,} of {budget.flash_budget_bytes:,}",
            f"{budget.ram_bytes:,} of {budget.ram_budget_bytes:,}",
            "yes" if budget.fits else "no",
        ]
        for name, budget in verdict.budgets.items()
    ]
    print_table(["board", "flash, B", "RAM, B", "fits"], rows)
    for finding in verdict.findings:
        style = "red" if finding.severity == "error" else "yellow"
        out.print(f"\n{finding.severity} [{finding.code}]: {finding.cause}", style=style)
        out.print(f"  {finding.cure}")


def _print_conclusion(verdicts: "Verdicts", engine: "Engine") -> None:
    compiled, board = verdicts.compiled, verdicts.tflm.board
    fitting = ", ".join(compiled.boards) or "no board"
    out.print("\nCompiled engine")
    if compiled.why_not:
        out.print(compiled.why_not)
    else:
        out.print(
            f"It runs the model exactly, with {compiled.flash_bytes:,} B of tables in flash and "
            f"{compiled.ram_bytes:,} B of RAM.\nThat fits {fitting}."
        )
    out.print()
    if verdicts.ready("tflm") and verdicts.ready("compiled"):
        out.print(f"It fits {board}, and nothing that is known to fail there was found.")
    elif verdicts.ready("tflm"):
        out.print(
            f"It fits {board} with TFLite Micro only, and nothing that is known to fail there was "
            "found."
        )
    elif verdicts.ready("compiled"):
        out.print(f"Ready for {board} with the compiled engine only: use 'myolite compile'.")
        if engine == "tflm":
            out.print("The exit status is for TFLite Micro, unless you give --engine compiled.")
    else:
        out.print(f"Not ready for {board}.")


@app.command("c-array", rich_help_panel="Deploying")
def c_array(
    model: ModelArgument,
    folder: Annotated[
        Path | None,
        typer.Option(
            "--out", metavar="DIR", help="Write three files here, in place of printing one."
        ),
    ] = None,
    name: Annotated[str, typer.Option(help="What the names in C start with.")] = "model",
    strict: Annotated[
        bool, typer.Option("--strict", help="If 'check' finds an error, write nothing and fail.")
    ] = False,
) -> None:
    """Print any .tflite as an aligned C array, with its arena size, hash and operator resolver."""
    from myolite.export.c_array import c_array_header, write_c_array
    from myolite.tflite.check import check_model, read_model
    from myolite.tflite.graph import read_graph

    content = read_model(model)
    verdict = check_model(content, str(model))
    if strict:
        verdict.refuse()
    graph = read_graph(content, str(model))
    if folder:
        for file in write_c_array(content, graph, verdict.arena_bytes, name, folder):
            err.print(f"Wrote {file}")
    else:
        print(c_array_header(content, graph, verdict.arena_bytes, name), end="")
    for finding in verdict.findings:
        if finding.severity == "error":
            err.print(f"error: {finding.cause} {finding.cure}", style="red")
        else:
            warn(f"{finding.cause} {finding.cure}")
