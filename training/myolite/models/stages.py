"""The two stages that make a float model: train it, then prune and fine-tune it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import Corpus, Part
from myolite.models import backend
from myolite.models.design import Design
from myolite.models.feed import Feed
from myolite.models.network import Model, Shape, build_model
from myolite.models.pruning import remove_filters, zero_small_weights
from myolite.models.pruning_plan import narrowed
from myolite.models.trainer import Curve, Lesson, fit
from myolite.progress import Progress
from myolite.recipe.layers import Layer

_MAX_CHECKED_VALUES = 400_000  # of input, at each look at the validation part


@dataclass(frozen=True)
class Stage:
    """`model` is good until the next stage is asked for."""

    name: str
    model: Model
    layers: tuple[Layer, ...]
    curve: Curve


def train_stages(
    corpus: Corpus, design: Design, outputs: int, progress: Progress
) -> Iterator[Stage]:
    recipe, layers = design.recipe, design.layers
    backend.start(recipe.seed, recipe.training.threads)
    shape = Shape(design.window_frames, design.frontend.width, outputs)
    feed = Feed(corpus, design)
    model = build_model(layers, shape)
    validation = sample_frames(corpus, design, "validation")
    lesson = Lesson("training", design.training, ("train",), validation, recipe.seed)
    yield Stage("unpruned", model, layers, fit(model, feed, lesson, progress))

    prune = recipe.prune
    if prune.kind == "none":
        return
    changes = {"steps": prune.steps, "learning_rate": prune.learning_rate}
    lesson = replace(lesson, name="pruning", settings=design.training.model_copy(update=changes))
    if prune.use_validation:
        lesson = replace(lesson, parts=("train", "validation"), validation=None)
    if prune.kind == "filters":
        lesson = replace(lesson, teacher=model, distill=prune.distill)
        frames, _ = sample_frames(corpus, design, "train")
        layers = narrowed(layers, prune)
        model = remove_filters(model, layers, shape, frames)
        curve = fit(model, feed, lesson, progress)
    else:
        # An average, or an earlier best, would bring back weights that are meant to be zero.
        settings = lesson.settings.model_copy(update={"averaging": 0, "patience": 0})
        lesson, curve = replace(lesson, settings=settings), []
        zero_small_weights(
            model,
            prune.amount,
            int(prune.steps),
            lambda masked: curve.extend(fit(masked, feed, lesson, progress)),
        )
    yield Stage("pruned", model, layers, curve)


def sample_frames(
    corpus: Corpus, design: Design, part: Part, limit: int = 4000
) -> tuple[NDArray[np.int8], NDArray[np.int16]]:
    """The front end's output for windows from all over a part, and their labels."""
    windows = corpus.windows(part, design.window_samples, design.hop_samples)
    affordable = _MAX_CHECKED_VALUES // (design.window_frames * design.frontend.width)
    windows = windows.thinned(int(np.clip(affordable, 200, limit)))
    return design.frontend.apply_to(windows), windows.labels
