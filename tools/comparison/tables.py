"""The tables of docs/papers.md, from the finished runs."""

import gzip
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from myolite.boards import load_boards
from myolite.device.bench import stored_benches
from myolite.export.compiler import compile_model
from myolite.papers import system_for
from myolite.run import Run
from myolite.steps.evaluate import evaluate_run

from comparison import reported
from comparison.db2 import check_at_db2
from comparison.entries import (
    LAVIN_BEST,
    LAVIN_VARIANTS,
    SANTACRUZ_DAYS,
    SANTACRUZ_NETWORKS,
    lavin_name,
    santacruz_name,
)
from comparison.markdown import table

Row = list[object]

_SYSTEMS = {
    "reddy2021": ("UCI database 2, 540 trials", ["reddy2021"]),
    "lavin2019": ("NinaPro DB5, across people", [LAVIN_BEST]),
    "santacruz": ("UCI database 2, 3 days pooled", ["santacruz"]),
    "deepconvlstm": ("NinaPro DB1, person 1", ["deepconvlstm", "deepconvlstm-narrow"]),
}


@dataclass(frozen=True)
class Result:
    """scores: what `myolite evaluate --json` gives. benches: what the harness found."""

    run: Run
    scores: dict[str, Any]
    benches: list[dict[str, Any]]

    @classmethod
    def of(cls, run: Run) -> "Result":
        return cls(run, evaluate_run(run, None, system_for), stored_benches(run))

    @property
    def accuracies(self) -> Row:
        return [self.scores["int8"][key] for key in ("accuracy", "balanced_accuracy")]

    @property
    def model_bytes(self) -> int:
        return len(self.run.model_bytes())

    @property
    def mismatches(self) -> str | None:
        wrong, checked = (sum(b[key] for b in self.benches) for key in ("mismatches", "windows"))
        return f"{wrong} of {checked}" if checked else None

    def instructions(self, engine: str) -> int | None:
        own = (b for b in self.benches if (b["engine"], b["mode"]) == (engine, "windows"))
        return next((bench["latency"]["median"] for bench in own), None)


Results = Mapping[str, Result]


def _headlines(results: Results) -> Iterator[tuple[str, str, Result]]:
    for system, (_, names) in _SYSTEMS.items():
        for name in names:
            yield system, f"`{system if name == LAVIN_BEST else name}`", results[name]
        yield system, "default, same split", results[f"default-{system}"]


def _accuracy(results: Results) -> str:
    rows: list[Row] = []
    last = None
    for system, title, result in _headlines(results):
        sources = [reported.HEADLINES[system], _SYSTEMS[system][0]] if system != last else ["", ""]
        forest = result.scores["baselines"]["forest"]["balanced_accuracy"]
        rows.append([title, *sources, result.scores["windows"], *result.accuracies, forest])
        last = system
    headings = ["Model", "The paper's figure and data", "Our data", "Decisions", "Accuracy"]
    return table([*headings, "Balanced", "Forest, balanced"], rows, text_columns=3)


def _cost(results: Results) -> str:
    rows = []
    for _, title, result in _headlines(results):
        size = [result.model_bytes, result.run.quantized().macs]
        rows.append(
            [title, *size, *map(result.instructions, ("tflm", "compiled")), result.mismatches]
        )
    engines = ["Instructions, TFLite Micro", "Instructions, compiled"]
    return table(["Model", "Bytes", "MACs", *engines, "Mismatches"], rows)


def _reddy_stages(results: Results) -> str:
    result = results["reddy2021"]
    model, (unpruned, pruned) = result.run.model_bytes(), result.run.record.stages
    zeros = f"{pruned.zero_weights / pruned.weights:.0%}"
    rows: list[Row] = [
        ["Float", unpruned.accuracy, unpruned.bytes, "0.70 to 0.75; 1.3 MB"],
        [f"Float, {zeros} zeros", pruned.accuracy, pruned.bytes, "0.60 to 0.70"],
        ["int8 `.tflite`, as TFLite Micro keeps it in flash", result.accuracies[0], len(model), ""],
        ["The same file through gzip", None, len(gzip.compress(model)), "134 kB"],
    ]
    flash_bytes = compile_model(model, result.run.hop_frames).flash_bytes
    rows.append(["The compiled engine's tables in flash", result.accuracies[0], flash_bytes, ""])
    return table(["Form", "Accuracy", "Bytes", "The paper"], rows)


def _reddy_classes(results: Results) -> str:
    int8, classes = results["reddy2021"].scores["int8"], results["reddy2021"].run.classes
    rows = [
        [row["class"], *counts, *(f"{row[key]:.2f}" for key in ("precision", "recall", "f1"))]
        for row, counts in zip(int8["by_class"], int8["confusion"], strict=True)
    ]
    return table(["True class", *classes, "Precision", "Recall", "F1"], rows)


def _lavin_scores(results: Results) -> str:
    rows = []
    for variant in LAVIN_VARIANTS:
        result = results[lavin_name(*variant)]
        per_output = result.scores["published"]["per_output_accuracy"]
        ours = [per_output, *result.accuracies, result.scores["majority"]]
        rows.append([*variant, reported.LAVIN[variant][0], *ours])
    headings = ["Network", "Input", "Loss", "The paper", "Per output", "Accuracy", "Balanced"]
    return table([*headings, "Majority class"], rows, text_columns=3)


def _lavin_times(results: Results) -> str:
    rows = []
    for variant in LAVIN_VARIANTS:
        result = results[lavin_name(*variant)]
        own = result.run.record.published
        training_s, preparing_s = own["training_cpu_s"], own["preparing_cpu_s"]
        seconds = (training_s / own["epochs"], preparing_s, training_s + preparing_s)
        times = [f"{reported.LAVIN[variant][1]:g}", *(f"{value:.1f}" for value in seconds)]
        device = [result.model_bytes, result.instructions("compiled"), result.mismatches]
        rows.append([*variant, round(own["epochs"]), *times, *device])
    headings = ["Network", "Input", "Loss", "Epochs", "The paper's s per epoch", "s per epoch"]
    headings += ["s to prepare", "s in all", "Bytes", "Instructions, compiled", "Mismatches"]
    return table(headings, rows, text_columns=3)


def _santacruz(results: Results) -> str:
    def row(title: str, result: Result, theirs: tuple[float | None, float | None]) -> Row:
        recipe, figures = result.run.recipe, result.scores["published"]
        assert recipe.published
        ours = [figures[condition]["ccm"] for condition in ("standard", "tolerance")]
        network = [recipe.network.output, str(recipe.published["normalization"])]
        by_day = figures["standard"]["accuracy_by_day"].values()
        return [title, *network, theirs[0], ours[0], theirs[1], ours[1], *by_day]

    titles = {"day2": "Day 2", "day3": "Day 3", "pooled": "Days 2 and 3"}
    variants = [(days, *network) for days in SANTACRUZ_DAYS for network in SANTACRUZ_NETWORKS]
    rows = [row(titles[v[0]], results[santacruz_name(*v)], reported.SANTACRUZ[v]) for v in variants]
    rows.append(row("All three", results["santacruz"], (None, None)))
    headings = ["Trained on", "Output", "Norm.", "The paper's CCM, 0.5", "CCM, 0.5"]
    headings += ["The paper's CCM, 0.3", "CCM, 0.3", "Day 1", "Day 2", "Day 3"]
    return table(headings, rows, text_columns=3)


def _lstm_times(results: Results) -> str:
    clock_hz = load_boards().named("emulator").clock_hz
    rows = []
    for name in _SYSTEMS["deepconvlstm"][1]:
        result = results[name]
        trained, timed = result.run.record.published, result.scores["published"]
        instructions = result.instructions("compiled")
        least_ms = instructions and round(1000 * instructions / clock_hz)
        desktop = [f"{timed['classifying_ms']:.1f}", round(timed["delay_ms"])]
        training = [round(trained[key]) for key in ("epochs", "training_cpu_s")]
        rows.append(
            [f"`{name}`", *training, result.scores["float"]["accuracy"], *desktop, least_ms]
        )
    headings = ["Recipe", "Epochs", "Training, s", "Float accuracy", "Desktop, ms per decision"]
    return table([*headings, "With the window, ms", f"At {clock_hz / 1e6:g} MHz, least ms"], rows)


def _lstm_budgets(results: Results) -> str:
    boards = {name: board for name, board in load_boards().boards.items() if board.adc}
    rows: list[Row] = []
    for name in _SYSTEMS["deepconvlstm"][1]:
        run = results[name].run
        at_db2 = check_at_db2(run.recipe).budgets_dict()
        for data, budgets in (("DB1", run.quantized().boards), ("DB2", at_db2)):
            fits = ", ".join(board for board in boards if budgets[board]["fits"]) or "no board"
            needs = next(iter(budgets.values()))
            rows.append([f"`{name}`", data, fits, needs["flash_bytes"], needs["ram_bytes"]])
    return table(["Recipe", "Shape", "Fits", "Flash, bytes", "RAM, bytes"], rows, text_columns=3)


TABLES: dict[str, Callable[[Results], str]] = {
    "accuracy": _accuracy,
    "cost": _cost,
    "reddy-stages": _reddy_stages,
    "reddy-classes": _reddy_classes,
    "lavin-scores": _lavin_scores,
    "lavin-times": _lavin_times,
    "santacruz": _santacruz,
    "lstm-times": _lstm_times,
    "lstm-budgets": _lstm_budgets,
}
