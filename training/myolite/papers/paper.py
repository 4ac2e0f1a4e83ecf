"""What the published systems share: papers count epochs, and report their times."""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import Windows
from myolite.data.recording import Dataset
from myolite.papers.settings import PublishedSettings
from myolite.recipe import Recipe
from myolite.run import Run
from myolite.run.record import Trained
from myolite.steps.prepare import Prepared
from myolite.steps.system import Figures, System


class Paper(System):
    reports_times = True
    default_epochs = 10.0

    def __init__(self, recipe: Recipe, settings: PublishedSettings) -> None:
        super().__init__(recipe)
        self.settings = settings
        self._began_cpu_s = time.process_time()

    @property
    def epochs(self) -> float:
        return self.default_epochs if self.settings.epochs == "auto" else self.settings.epochs

    def finished(self, prepared: Prepared, dataset: Dataset) -> Prepared:
        recipe = prepared.design.recipe
        per_epoch = math.ceil(prepared.record.split.train.windows / recipe.training.batch_size)
        changes = {}
        if self.recipe.training.steps == "auto":
            changes["training.steps"] = math.ceil(self.epochs * per_epoch)
        if self.recipe.prune.steps == "auto" and self.settings.prune_epochs:
            changes["prune.steps"] = math.ceil(self.settings.prune_epochs * per_epoch)
        figures = {"steps_per_epoch": per_epoch}
        return self.with_design(prepared, figures, recipe=recipe.changed(changes))

    def with_design(self, prepared: Prepared, figures: Figures, **changes: Any) -> Prepared:
        """With fields of the design changed, and `figures` added to the paper's own."""
        figures = figures | {"preparing_cpu_s": time.process_time() - self._began_cpu_s}
        prepared = prepared.redesigned(replace(prepared.design, **changes))
        return prepared.noting(published=prepared.record.published | figures)

    def trained(self, record: Trained) -> Figures:
        steps = sum(stage.curve[-1]["step"] or 0 for stage in record.stages)
        epochs = steps / record.published["steps_per_epoch"]
        preparing_s = record.published["preparing_cpu_s"]
        training_s = sum(stage.cpu_s for stage in record.stages)
        line = (
            f"{self.settings.system}: {epochs:.4g} epochs of {training_s / epochs:.3g} s, "
            f"and {preparing_s:.1f} s to prepare the data, of processor time."
        )
        return {"epochs": epochs, "training_cpu_s": training_s, "lines": [line]}

    def evaluated(
        self, run: Run, windows: Windows, outputs: NDArray[np.int8], held_out: bool
    ) -> Figures:
        return {"published": self.measures(run, windows, outputs, held_out)}

    def measures(
        self, run: Run, windows: Windows, outputs: NDArray[np.int8], held_out: bool
    ) -> Figures:
        """The paper's own, from the int8 model's outputs."""
        raise NotImplementedError


def where_auto(recipe: Recipe, rules: dict[str, Any]) -> Recipe:
    """A key that the user has set stays as it is."""
    values = recipe.to_dict()
    places = {key: key.split(".") for key in rules}
    return recipe.changed({k: rules[k] for k, (a, b) in places.items() if values[a][b] == "auto"})


def milliseconds(samples: int, rate_hz: float) -> float:
    return 1000 * samples / rate_hz
