"""Tune a trained run on a few new takes, after the electrodes have moved or a day has passed."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from myolite.data.corpus import LEARNING
from myolite.data.counts import build_corpus
from myolite.data.recording import Dataset
from myolite.data.split import split_for_tuning
from myolite.errors import MyoliteError
from myolite.models.design import Design, as_trained, fitted
from myolite.progress import Progress, silent
from myolite.run import Run, check_destination, save_trained
from myolite.run.conform import check_levels, in_run_terms, joined, scale_for, unknown_classes
from myolite.run.stream import int8_outputs
from myolite.scoring.metrics import accuracies
from myolite.signal.decision import class_support
from myolite.steps.prepare import describe
from myolite.steps.system import default_system
from myolite.steps.train import score_stages

if TYPE_CHECKING:
    from myolite.models.stages import Stage


def adapt_run(
    run: Run, dataset: Dataset, out: Path, test: Dataset | None = None, progress: Progress = silent
) -> Run:
    """A new run, not yet quantized, with the network of `run`. `run` stays as it is."""
    system = default_system(run.recipe)
    check_destination(out, run)
    old_model = run.model_bytes()
    new = in_run_terms(dataset, run)
    _check_classes(new, dataset, run)
    test_from = None if test is None else len(new.recordings)
    if test is not None:
        new = joined(new, in_run_terms(test, run))
    split, by = split_for_tuning(new, run.recipe.seed, test_from)
    scale = scale_for(new, run)
    corpus = build_corpus(new, scale, split.parts, run.recipe.data.skip_ms)
    filtered = run.frontend.filter is not None
    names = dataset.source, str(run.path)
    check_levels(corpus, run.corpus(), run.rate_hz, *names, "train", filtered=filtered)

    recipe = as_trained(run.recipe).changed({"split.by": by})
    design = Design(recipe, run.frontend, run.record.layers, run.window_frames, run.hop_frames)
    channels = run.record.data.channels
    prepared = describe(system, new, split, scale, corpus, design, channels, test, run.seen())
    prepared = prepared.redesigned(fitted(design, prepared.corpus, new.source))
    held_out = prepared.windows("test")
    support = class_support(int8_outputs(old_model, run.frontend, held_out), len(run.classes))
    before = accuracies(held_out.labels, support.argmax(axis=1))
    adapted: dict[str, object] = {"from": run.record.id, "before": before}

    def stages() -> Iterator["Stage"]:
        from myolite.models.tuning import tune

        old = run.windows(*LEARNING)
        stage, turn = tune(run.weights(), old, prepared.corpus, prepared.design, progress)
        adapted["turn_electrodes"] = turn
        yield stage

    trained, stage = score_stages(prepared, stages())
    trained = trained.model_copy(update={"adapted": adapted})
    return save_trained(out, trained, corpus, stage.model.get_weights(), prepared.seen)


def _check_classes(new: Dataset, given: Dataset, run: Run) -> None:
    if unknown := unknown_classes(given, run.classes):
        raise MyoliteError(
            f"{given.source} has classes that {run.path} does not know: {', '.join(unknown)}.",
            "Leave them out with --ignore-label, or train a new model on old and new takes.",
        )
    present = {int(label) for r in new.recordings for label in np.unique(r.labels)}
    if lacking := [name for label, name in enumerate(run.classes) if label not in present]:
        raise MyoliteError(
            f"{given.source} has no take of {', '.join(lacking)}, which the model would forget.",
            "Record a take of every gesture.",
        )
