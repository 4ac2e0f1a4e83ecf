"""How training's progress and scores look in the terminal."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rich import box
from rich.progress import Progress as Bars
from rich.progress import TaskID
from rich.table import Table

from myolite.cli.output import err, out, warn
from myolite.progress import Progress

if TYPE_CHECKING:
    from myolite.run import Run

SIMULATED = "These figures come from SIMULATED signals, not from a person."


@contextlib.contextmanager
def progress_bars() -> Iterator[Progress]:
    tasks: dict[str, TaskID] = {}
    with Bars(console=err, redirect_stdout=False, redirect_stderr=False) as bars:

        def report(what: str, done: int, total: int) -> None:
            if what not in tasks:
                tasks[what] = bars.add_task(what.replace("[", r"\["))
            bars.update(tasks[what], completed=done, total=total)

        yield report


def print_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="right" if index else "left")
    for row in rows:
        table.add_row(*row)
    out.print(table)


def score_cells(scores: Mapping[str, Any]) -> list[str]:
    return [f"{scores['accuracy']:.3f}", f"{scores['balanced_accuracy']:.3f}"]


def print_stages(run: "Run", quantized: bool = False) -> None:
    record, test = run.record, run.record.split.test
    window_ms, hop_ms = (1000 * n / run.rate_hz for n in (run.window_samples, run.hop_samples))
    out.print(
        f"Scored on {test.windows:,} windows of {window_ms:.0f} ms, one every {hop_ms:.0f} ms, "
        f"from {test.trials} held-out trials:"
    )
    stages = [(f"float, {s.name}", s.scores, s.bytes, s.macs) for s in record.stages]
    if quantized:
        stages.append(("int8", run.quantized().int8, run.quantized().bytes, run.quantized().macs))
    rows = [[name, *score_cells(s), f"{size:,}", f"{macs:,}"] for name, s, size, macs in stages]
    if record.adapted:
        rows.insert(0, ["int8, before", *score_cells(record.adapted["before"])])
    rows += [[f"baseline, {name}", *score_cells(s)] for name, s in record.baselines.items()]
    print_table(["model", "accuracy", "balanced", "bytes", "MACs"], rows)
    if run.recipe.prune.kind == "magnitude":
        last = run.record.stages[-1]
        out.print(
            f"{last.zero_weights / last.weights:.0%} of the weights are zero. A .tflite "
            "stores zeros too; only the compiled engine leaves them out ('myolite profile')."
        )
    if run.simulated:
        out.print(SIMULATED, style="bold yellow")


def print_quantized(run: "Run") -> None:
    from myolite.scoring.delay import unknown_warning
    from myolite.scoring.metrics import score_warnings

    record, quantized = run.record, run.quantized()
    print_stages(run, quantized=True)
    for warning in (
        *quantized.warnings,
        *score_warnings(record.stages[-1].scores, quantized.int8, record.baselines),
        *unknown_warning(quantized.live.get("unknown_share"), "the held-out part"),
    ):
        warn(warning)


def print_published(figures: dict[str, Any]) -> None:
    """A published system's own measures."""
    for line in figures.get("lines", []):
        out.print(line)


def print_budgets(boards: dict[str, dict[str, Any]]) -> None:
    if fitting := [name for name, budget in boards.items() if budget["fits"]]:
        needs = boards[fitting[0]]
        out.print(
            f"With {needs['flash_bytes']:,} B of flash and {needs['ram_bytes']:,} B of RAM "
            f"it fits {', '.join(fitting)}."
        )
    for name, budget in boards.items():
        if not budget["fits"]:
            out.print(
                f"It does not fit {name}: flash {budget['flash_bytes']:,} of "
                f"{budget['flash_budget_bytes']:,} B, RAM {budget['ram_bytes']:,} of "
                f"{budget['ram_budget_bytes']:,} B."
            )
