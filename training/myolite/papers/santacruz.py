"""Santa-Cruz, Riso and Sepulveda: a tiny network on each channel's amplitude at the onset.

The onset detector and the binary code are part of the decision rule, in myolite.signal.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from myolite.config import suggest
from myolite.data.corpus import LEARNING, Corpus, Windows
from myolite.data.recording import Dataset
from myolite.data.rest import rest_class
from myolite.errors import MyoliteError
from myolite.papers import quickprop
from myolite.papers.paper import Paper, where_auto
from myolite.progress import Progress
from myolite.recipe import Recipe
from myolite.run import Run
from myolite.run.record import Trained
from myolite.signal.decision import CERTAIN, binary_codes
from myolite.signal.fitting import with_range
from myolite.signal.frontend import INPUT_SCALE, FrontEnd
from myolite.steps.prepare import Prepared
from myolite.steps.system import Figures
from myolite.tflite.interpreter import run_int8

if TYPE_CHECKING:
    from myolite.models.stages import Stage

MARGIN = 0.75  # of the largest value, in normalization 2
STEPS_TO_ONE = 127  # the normalized range fills int8
CURVE_POINTS = 40


class SantaCruz(Paper):
    default_epochs = 2000.0

    def settled(self, dataset: Dataset, test_from: int | None) -> Recipe:
        recipe = self.recipe
        hidden = self.settings.hidden
        if hidden == "auto":
            days = [recording.day for recording in dataset.recordings[:test_from]]
            hidden = 5 if len(self._train_days(days, dataset.source)) == 1 else 8
        layer = {"kind": "dense", "filters": hidden, "activation": "tanh"}
        recipe = where_auto(recipe, {"network.layers": [layer]})
        layers: Any = recipe.network.layers
        usable = [(one.kind, one.activation, one.batch_norm) for one in layers] == [
            ("dense", "tanh", False)
        ]
        if not usable or recipe.prune.kind != "none" or recipe.decision.trigger != "onset":
            raise MyoliteError(
                "santacruz trains one unpruned tanh layer on onsets, but the recipe changes "
                "network.layers, prune.kind or decision.trigger.",
                "Leave those keys as they are; published.hidden sets the layer's size.",
            )
        return recipe

    def _train_days(self, days: Sequence[str], source: str) -> list[str]:
        present, wanted = sorted(set(days)), self.settings.train_days
        if not isinstance(wanted, tuple):
            return present
        for day in wanted:
            if str(day) not in present:
                raise MyoliteError(
                    f"published.train_days names '{day}', which is not a day of {source}.",
                    suggest(str(day), present) if any(present) else "Use 'all': it has no days.",
                )
        return sorted(set(map(str, wanted)))

    def finished(self, prepared: Prepared, dataset: Dataset) -> Prepared:
        """Fit the normalization. The run's front end is that of the last day that it trains on."""
        days = [recording.day for recording in dataset.recordings]
        windows = prepared.windows(*LEARNING)
        window_days = _days_of(windows, prepared.corpus, days)
        train_days = self._train_days(window_days.tolist(), f"the onsets in {dataset.source}")
        frontend = prepared.design.frontend
        amplitudes = np.concatenate([frontend.measure(windows.raw(b)) for b in windows.batches()])
        if self.settings.normalization == 1:
            own = {day: amplitudes[window_days == day] for day in sorted(set(window_days.tolist()))}
            bounds = {day: [int(values.min()), int(values.max())] for day, values in own.items()}
        else:
            shared = [int(amplitudes.min()), int(amplitudes.max() * (1 + MARGIN))]
            bounds = dict.fromkeys(sorted(set(days)), shared)
        recipe = prepared.design.recipe
        if self.recipe.training.steps == "auto":
            recipe = recipe.changed({"training.steps": max(round(self.epochs), 1)})
        figures = {"days": days, "train_days": train_days, "bounds": bounds, "steps_per_epoch": 1}
        frontend = normalized(frontend, bounds[train_days[-1]])
        return self.with_design(prepared, figures, recipe=recipe, frontend=frontend)

    def outputs(self, classes: int) -> int:
        return _targets(classes, self.recipe.network.output).shape[1]

    def stages(self, prepared: Prepared, progress: Progress) -> Iterator["Stage"]:
        from myolite.models import backend
        from myolite.models.network import Shape, build_model
        from myolite.models.stages import Stage

        design, recipe = prepared.design, prepared.design.recipe
        output, epochs = recipe.network.output, int(recipe.training.steps)
        x, labels = _training_set(prepared)
        codes = _targets(len(prepared.classes), output)
        start = quickprop.random_weights(
            x.shape[1], design.layers[0].filters, codes.shape[1], recipe.seed
        )
        descent = quickprop.descend(start, x, codes[labels], output, recipe.training.learning_rate)
        best_cost, best = np.inf, start
        curve: list[dict[str, float | None]] = []
        for epoch, (cost, weights) in enumerate(islice(descent, epochs), start=1):
            if cost < best_cost:
                best_cost, best = cost, weights
            done = cost <= (self.settings.stop_cost or 0) or epoch == epochs
            if done or epoch % max(epochs // CURVE_POINTS, 1) == 0:
                y = quickprop.answers(weights, x, output)[1]
                nearest = np.abs(y[:, None] - codes).max(axis=2).argmin(axis=1)
                point = {"step": epoch, "loss": cost, "accuracy": float(np.mean(nearest == labels))}
                curve.append(point | {"validation_loss": None, "validation_accuracy": None})
                progress("training", epoch, epoch if done else epochs)
            if done:
                break
        backend.start(recipe.seed, recipe.training.threads)
        shape = Shape(design.window_frames, design.frontend.width, codes.shape[1])
        model = build_model(design.layers, shape)
        model.set_weights([best[0] / (STEPS_TO_ONE * INPUT_SCALE), *best[1:]])
        yield Stage("unpruned", model, design.layers, curve)

    def trained(self, record: Trained) -> Figures:
        figures = super().trained(record)
        cost = min(point["loss"] or 0 for point in record.stages[0].curve)
        stop = self.settings.stop_cost or 0
        line = f"Quickprop's average cost is {cost:.4f}; the paper stops at {stop:g}."
        return figures | {"cost": cost, "lines": [*figures["lines"], line]}

    def measures(
        self, run: Run, windows: Windows, outputs: NDArray[np.int8], held_out: bool
    ) -> Figures:
        stored = run.record.published
        days = np.full(len(windows), "")
        if held_out:
            days = _days_of(windows, run.corpus(), stored["days"])
            frames = _normalized_by_day(windows, days, run.frontend, stored["bounds"])
            outputs = run_int8(run.model_bytes(), frames)
        codes = _targets(len(run.classes), run.recipe.network.output)
        errors = np.abs((outputs.astype(np.int64) + CERTAIN // 2) / CERTAIN - codes[windows.labels])
        conditions = {"standard": errors.max(axis=1) < 0.5, "tolerance": errors.max(axis=1) <= 0.3}
        figures: Figures = {}
        lines = []
        for (name, right), limit in zip(conditions.items(), (0.5, 0.3), strict=True):
            figures[name] = {
                "accuracy": float(right.mean()),
                "ccm": correct_classification(right, windows.labels, days),
                "accuracy_by_day": {d: float(right[days == d].mean()) for d in sorted(set(days))},
            }
            by_day = [f"{d} {a:.3f}" for d, a in figures[name]["accuracy_by_day"].items() if d]
            lines.append(
                f"Every output within {limit} of its target: {right.mean():.3f} of {len(right)} "
                f"onsets, CCM {figures[name]['ccm']:.3f}{''.join('; ' + d for d in by_day)}."
            )
        if held_out and self.settings.normalization == 1 and len(stored["bounds"]) > 1:
            lines.append(
                "These normalize each day by its own bounds. The other scores, and the device, "
                f"use the bounds of {stored['train_days'][-1]} throughout."
            )
        return {**figures, "lines": lines}


def correct_classification(
    right: NDArray[np.bool_], labels: NDArray[np.int16], days: NDArray[np.str_]
) -> float:
    """One less the root mean square, over every class of every day, of the share that is wrong."""
    cells = sorted(set(zip(days.tolist(), labels.tolist(), strict=True)))
    wrong = np.array([1 - right[(days == day) & (labels == label)].mean() for day, label in cells])
    return float(1 - np.sqrt(np.mean(wrong**2)))


def normalized(frontend: FrontEnd, bounds: Sequence[int]) -> FrontEnd:
    """The front end that maps the same bounds of every channel to -1 and 1."""
    low, high = bounds
    ones = np.ones(frontend.width)
    return with_range(
        frontend, ones * (low + high) / 2, ones * 2 * STEPS_TO_ONE / max(high - low, 1)
    )


def equal_numbers(labels: NDArray[np.int16], rest: int | None) -> NDArray[np.int64]:
    """The first onsets of each class, as many as the rarest gesture has."""
    groups = {int(label): np.flatnonzero(labels == label) for label in np.unique(labels)}
    count = min((len(group) for label, group in groups.items() if label != rest), default=None)
    return np.concatenate([group[:count] for group in groups.values()])


def _targets(classes: int, output: str) -> NDArray[np.float64]:
    return binary_codes(classes).astype(np.float64) if output == "sigmoid" else np.eye(classes)


def _days_of(windows: Windows, corpus: Corpus, days: Sequence[str]) -> NDArray[np.str_]:
    return np.array(days)[np.searchsorted(corpus.recordings[:, 1], windows.starts, side="right")]


def _normalized_by_day(
    windows: Windows, days: NDArray[np.str_], frontend: FrontEnd, bounds: dict[str, list[int]]
) -> NDArray[np.int8]:
    """A day that has no bounds of its own keeps the front end as it is."""
    frames = frontend.apply_to(windows)
    for day in bounds.keys() & set(days.tolist()):
        own = np.flatnonzero(days == day)
        frames[own] = normalized(frontend, bounds[day]).apply_to(windows.take(own))
    return frames


def _training_set(prepared: Prepared) -> tuple[NDArray[np.float64], NDArray[np.int16]]:
    """(n, inputs) between -1 and 1, and their labels. The paper has no validation part."""
    stored, windows = prepared.record.published, prepared.windows(*LEARNING)
    days = _days_of(windows, prepared.corpus, stored["days"])
    frames = _normalized_by_day(windows, days, prepared.design.frontend, stored["bounds"])
    rest = rest_class(prepared.classes)
    by_day = [np.flatnonzero(days == day) for day in stored["train_days"]]
    chosen = np.concatenate([own[equal_numbers(windows.labels[own], rest)] for own in by_day])
    return frames[chosen].reshape(len(chosen), -1) / STEPS_TO_ONE, windows.labels[chosen]
