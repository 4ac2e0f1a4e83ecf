"""Train and prune, score each stage, and save the run."""

import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from myolite.data.corpus import LEARNING
from myolite.data.recording import Dataset
from myolite.models.baselines import baseline_scores
from myolite.progress import Progress, silent
from myolite.recipe import Recipe
from myolite.recipe.layers import cost
from myolite.run import Run, check_destination, save_trained
from myolite.run.record import Accuracies, StageRecord, Trained
from myolite.scoring.metrics import accuracies, float_classes
from myolite.steps.prepare import Prepared, prepare
from myolite.steps.system import SystemFor, default_system

if TYPE_CHECKING:
    from myolite.models.stages import Stage

Scores = dict[str, Accuracies]


def train_run(
    dataset: Dataset,
    out: Path,
    recipe: Recipe,
    test: Dataset | None = None,
    progress: Progress = silent,
    system_for: SystemFor = default_system,
) -> Run:
    check_destination(out)
    return train_prepared(prepare(dataset, recipe, test, system_for), out, progress)


def train_prepared(
    prepared: Prepared, out: Path, progress: Progress = silent, *, baselines: Scores | None = None
) -> Run:
    trained, stage = score_stages(prepared, prepared.system.stages(prepared, progress), baselines)
    return save_trained(out, trained, prepared.raw, stage.model.get_weights())


def score_stages(
    prepared: Prepared, stages: Iterable["Stage"], baselines: Scores | None = None
) -> tuple[Trained, "Stage"]:
    """The record, and the last stage. `baselines` are scores to keep, in place of fitting any."""
    # Imported late, so that a mistake in the data or the recipe is told without the wait.
    from myolite.models.network import predictor

    started = time.monotonic()
    design, test = prepared.design, prepared.windows("test")
    rows = []

    def scores_of_baselines() -> Scores:
        if baselines is not None:
            return baselines
        return baseline_scores(prepared.windows(*LEARNING), test, design.recipe)

    pool = ThreadPoolExecutor(1)  # training keeps one core busy, so the baselines are free
    try:
        fitting = pool.submit(scores_of_baselines)
        if prepared.system.reports_times:
            fitting.result()
        for stage, cpu_s in _timed(stages):
            batches = (design.frontend.apply(test.raw(batch)) for batch in test.batches())
            logits = np.concatenate(list(map(predictor(stage.model), batches)))
            weights = stage.model.get_weights()
            count, macs = cost(
                stage.layers, design.window_frames, design.frontend.width, prepared.outputs
            )
            row = StageRecord(
                name=stage.name,
                **accuracies(test.labels, float_classes(logits, len(prepared.classes))),
                bytes=sum(weight.nbytes for weight in weights),
                macs=macs,
                weights=count,
                zero_weights=sum(int(np.sum(w == 0)) for w in weights if w.ndim > 1),
                curve=tuple(stage.curve),
                cpu_s=cpu_s,
            )
            rows.append(row)
        guesses = (*prepared.record.guesses, *filter(None, [stage.guess]))
        trained = Trained(
            **dict(prepared.noting(guesses=guesses).record),
            layers=stage.layers,
            stages=tuple(rows),
            training_s=round(time.monotonic() - started, 1),
            baselines=fitting.result(),
        )
    finally:
        pool.shutdown(wait=False)
    figures = trained.published | prepared.system.trained(trained)
    return trained.model_copy(update={"published": figures}), stage


def _timed(stages: Iterable["Stage"]) -> Iterator[tuple["Stage", float]]:
    """Each stage, and the processor seconds that it took."""
    started = time.process_time()
    for stage in stages:
        yield stage, time.process_time() - started
        started = time.process_time()
