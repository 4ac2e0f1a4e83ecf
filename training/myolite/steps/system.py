"""The places where a system that plugs in from above may depart from the default pipeline."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import Corpus, Windows
from myolite.data.recording import Dataset
from myolite.errors import MyoliteError
from myolite.progress import Progress
from myolite.recipe import Recipe
from myolite.run import Run
from myolite.run.record import Trained

if TYPE_CHECKING:
    from myolite.models.stages import Stage
    from myolite.steps.prepare import Prepared

Figures = dict[str, Any]  # ready for JSON; "lines" are for the terminal


class System:
    """The methods are in the order in which they are called. These do what the default does."""

    reports_times = False  # if so, nothing else may run while it trains

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe

    def settled(self, dataset: Dataset, test_from: int | None) -> Recipe:
        """The recipe, with what the system fixes for this rate and these channels."""
        return self.recipe

    def selected(self, corpus: Corpus, dataset: Dataset) -> tuple[Corpus, Figures]:
        """The samples that it uses, and what must be kept to choose them in new data."""
        return corpus, {}

    def outputs(self, classes: int) -> int:
        return classes

    def finished(self, prepared: "Prepared", dataset: Dataset) -> "Prepared":
        return prepared

    def stages(self, prepared: "Prepared", progress: Progress) -> Iterator["Stage"]:
        from myolite.models.stages import train_stages

        yield from train_stages(prepared.corpus, prepared.design, prepared.outputs, progress)

    def trained(self, record: Trained) -> Figures:
        """What to add to the system's own part of the record."""
        return {}

    def conformed(self, corpus: Corpus, run: Run) -> Corpus:
        return corpus

    def evaluated(
        self, run: Run, windows: Windows, outputs: NDArray[np.int8], held_out: bool
    ) -> Figures:
        """Keys to add to the result of `evaluate`, from the int8 model's outputs."""
        return {}


SystemFor = Callable[[Recipe], System]


def default_system(recipe: Recipe) -> System:
    """For the steps that vary or retrain a recipe, which only the default pipeline allows."""
    if recipe.published:
        raise MyoliteError(
            f"the recipe follows the system {recipe.published.get('system')}, which fixes its "
            "network and has no way to recalibrate.",
            "Train that recipe again on the new recordings, or start from the default recipe.",
        )
    return System(recipe)
