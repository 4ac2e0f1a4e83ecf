"""What the search may vary, and how one candidate is scored on validation data."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import optuna

from myolite.boards import Boards
from myolite.data.recording import Dataset
from myolite.models.pruning_plan import narrowed
from myolite.models.rules import MIN_WAVEFORM_RATE_HZ
from myolite.progress import silent
from myolite.recipe import Recipe
from myolite.recipe.layers import cost
from myolite.run import save_trained
from myolite.run.record import Trained
from myolite.run.stream import int8_outputs
from myolite.scoring.metrics import int8_scores
from myolite.steps.prepare import Prepared, prepare
from myolite.tflite.check import check_model

FRONT_ENDS = {
    "waveform": ["sample"],
    "levels": ["mav"],
    "levels and slopes": ["mav", "wl"],
    "levels and neighbours": ["mav", "neighbour", "neighbour2"],
}
FAMILIES = ("conv", "depthwise", "dilated", "linear")
_SHORTEST_WINDOW_SHARE = 0.35
_LONGEST_WINDOW_SHARE = 1.35


@dataclass(frozen=True)
class Budget:
    board: str
    max_flash_bytes: int
    max_delay_ms: float | None


class OverBudgetError(Exception):
    """A candidate that is not worth training, and why."""


class Space:
    """The candidates for one data set, around the recipe's own choices."""

    def __init__(self, dataset: Dataset, recipe: Recipe, budget: Budget, boards: Boards) -> None:
        self._dataset, self._budget, self._boards = dataset, budget, boards
        self._recipe = recipe.changed({"board": budget.board})
        self.start = prepare(dataset, self._recipe)
        settled = self.start.design.recipe
        self._window_ms = round(float(settled.window.ms))
        longest = _LONGEST_WINDOW_SHARE * self._window_ms
        if budget.max_delay_ms:
            longest = min(longest, budget.max_delay_ms - settled.decision.vote_ms / 2)
        shortest = min(_SHORTEST_WINDOW_SHARE * self._window_ms, longest / 2)
        self._windows_ms = max(round(shortest), 1), max(round(longest), 2)
        self._front_ends = ["as the recipe", *FRONT_ENDS]
        if dataset.rate_hz < MIN_WAVEFORM_RATE_HZ:
            self._front_ends.remove("waveform")
        if settled.decision.sensor == "envelope":
            self._front_ends = self._front_ends[:1]
        # A recipe that names its layers or its family has left no choice of them.
        is_open = recipe.network.layers == "auto" and recipe.network.family == "auto"
        self._families = FAMILIES if is_open else ()

    def opening(self, number: int) -> dict[str, Any]:
        """The first trials are the recipe's own choices, as near as may be, in each family."""
        if number >= max(len(self._families), 1):
            return {}
        return {
            **({"family": self._families[number]} if self._families else {}),
            "window_ms": min(self._window_ms, self._windows_ms[1]),
            "front_end": self._front_ends[0],
            "width": 1.0,
            "pruned": 0.25,
        }

    def suggest(self, trial: optuna.Trial) -> dict[str, Any]:
        """Dotted recipe keys."""
        changes: dict[str, Any] = {
            "board": self._budget.board,
            "window.ms": trial.suggest_int("window_ms", *self._windows_ms),
            "network.width": round(trial.suggest_float("width", 0.15, 1.5, log=True), 2),
            "prune.amount": round(trial.suggest_float("pruned", 0, 0.625, step=0.125), 3),
        }
        front_end = str(trial.suggest_categorical("front_end", self._front_ends))
        if front_end in FRONT_ENDS:
            changes["frontend.features"] = FRONT_ENDS[front_end]
        if self._families:
            changes["network.family"] = trial.suggest_categorical("family", self._families)
        return changes

    def score(self, changes: dict[str, Any]) -> dict[str, Any]:
        """Train on the training part alone, and score the int8 model on the validation part."""
        recipe = self._recipe.changed(changes | {"prune.use_validation": False})
        prepared = prepare(self._dataset, recipe)
        delay_ms = _delay_ms(prepared)
        if self._budget.max_delay_ms and delay_ms > self._budget.max_delay_ms:
            raise OverBudgetError(f"a delay of {delay_ms:.0f} ms")
        design = prepared.design
        layers = narrowed(design.layers, recipe.prune)
        weights, _ = cost(layers, design.window_frames, design.frontend.width, prepared.outputs)
        if weights > self._budget.max_flash_bytes:
            raise OverBudgetError(f"{weights:,} B of weights")
        with tempfile.TemporaryDirectory() as folder:
            return {"delay_ms": delay_ms, **self._trained(prepared, Path(folder))}

    def _trained(self, prepared: Prepared, folder: Path) -> dict[str, Any]:
        from myolite.models.convert import convert
        from myolite.models.stages import train_stages

        *_, last = train_stages(prepared.corpus, prepared.design, prepared.outputs, silent)
        trained = Trained(
            **dict(prepared.record), layers=last.layers, stages=(), training_s=0, baselines={}
        )
        segments = prepared.corpus.segments
        blind = replace(prepared.raw, segments=segments | {"test": segments["test"][:0]})
        run = save_trained(folder, trained, blind, last.model.get_weights())
        _, model = convert(run, run.weights())
        verdict = check_model(model, "the candidate", self._budget.board, self._boards)
        windows = run.windows("validation")
        scores = int8_scores(
            int8_outputs(model, run.frontend, windows), windows.labels, run.classes
        )
        return {
            "balanced_accuracy": scores["balanced_accuracy"],
            "bytes": len(model),
            "macs": verdict.macs,
            "within_budget": not verdict.errors and len(model) <= self._budget.max_flash_bytes,
        }


def _delay_ms(prepared: Prepared) -> float:
    """From a clean change of gesture until every window in the vote holds only the new one."""
    rule = prepared.rule
    samples = rule.window_samples + (rule.vote_hops - 1) * rule.hop_samples
    return float(1000 * samples / prepared.record.rate_hz)
