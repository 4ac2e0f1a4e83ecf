"""One subject's figures, window by window."""

import time
from pathlib import Path
from typing import Any

from myolite.data.recording import Dataset
from myolite.progress import silent
from myolite.recipe import Recipe
from myolite.run import Run, open_run
from myolite.steps.system import SystemFor, default_system

Row = dict[str, Any]


def trained_row(
    data: Dataset,
    test: Dataset | None,
    recipe: Recipe,
    out: Path,
    system_for: SystemFor = default_system,
) -> tuple[Run, Row]:
    from myolite.steps.train import train_run

    started = time.monotonic()
    run = train_run(data, out, recipe, test, silent, system_for)
    row = _quantized_row(run, started, system_for)
    return open_run(out), row


def recalibrated_row(old: Dataset, new: Dataset, test: Dataset, recipe: Recipe, out: Path) -> Row:
    from myolite.steps.adapt import adapt_run
    from myolite.steps.evaluate import evaluate_run
    from myolite.steps.teach import teach_run

    base, before = trained_row(old, test, recipe, out / "before")
    started = time.monotonic()
    row = _quantized_row(adapt_run(base, new, out / "after", test), started)
    # Split by time, so that training from scratch also learns from every new take.
    _, scratch = trained_row(new, test, recipe.changed({"split.by": "time"}), out / "scratch")
    row |= {"before": before["int8"], "scratch": scratch["int8"]}
    if base.quantized().head:
        taught = evaluate_run(teach_run(base, new, out / "taught"), test, with_baselines=False)
        row["taught"] = {key: taught["int8"][key] for key in row["int8"]}
    return row


def _quantized_row(run: Run, started: float, system_for: SystemFor = default_system) -> Row:
    from myolite.steps.evaluate import evaluate_run
    from myolite.steps.quantize import quantize_run

    quantized = quantize_run(run, system_for).quantized()
    seconds = time.monotonic() - started
    result = evaluate_run(run, None, system_for)
    return {key: result[key] for key in ("windows", "unpruned", "float", "baselines", "live")} | {
        "int8": {key: result["int8"][key] for key in result["float"]},
        "chance": result["chance"],
        "majority": result["majority"],
        "bytes": quantized.bytes,
        "macs": quantized.macs,
        "model": run.record.stages[-1].name,
        "window_ms": 1000 * run.window_samples / run.rate_hz,
        "seconds": round(seconds, 1),
        "run": str(run.path),
    }
