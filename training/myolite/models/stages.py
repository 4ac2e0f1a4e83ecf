"""The stages that make a float model: train it, then prune it or take a linear one instead."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import LEARNING, Corpus, Part, Windows
from myolite.models import backend, linear
from myolite.models.design import Design
from myolite.models.feed import Feed
from myolite.models.network import Model, Shape, build_model, predict
from myolite.models.pruning import remove_filters, zero_small_weights
from myolite.models.pruning_plan import narrowed
from myolite.models.trainer import Curve, Lesson, fit
from myolite.progress import Progress
from myolite.recipe.layers import Layer

_MAX_CHECKED_VALUES = 200_000  # of input, at each look at the validation part
_LEAST_LEAD = 0.02


@dataclass(frozen=True)
class Stage:
    """`model` is good until the next stage is asked for. `guess` tells of a choice that it made."""

    name: str
    model: Model
    layers: tuple[Layer, ...]
    curve: Curve
    guess: str = ""


def train_stages(
    corpus: Corpus, design: Design, outputs: int, progress: Progress
) -> Iterator[Stage]:
    recipe, layers = design.recipe, design.layers
    backend.start(recipe.seed, recipe.training.threads)
    prune = recipe.prune
    learning = LEARNING if prune.use_validation else LEARNING[:1]
    if recipe.network.family == "linear":
        yield linear_stage("linear", corpus, design, learning)
        return
    shape = Shape(design.window_frames, design.frontend.width, outputs)
    feed = Feed(corpus, design)
    model = build_model(layers, shape)
    validation = sample_frames(corpus, design, "validation")
    lesson = Lesson("training", design.training, ("train",), validation, recipe.seed)
    yield Stage("unpruned", model, layers, fit(model, feed, lesson, progress))

    guess = ""
    if recipe.network.family == "conv_or_linear":
        linear_wins, guess = _choice(model, corpus, design)
        if linear_wins:
            yield replace(linear_stage("linear", corpus, design, learning), guess=guess)
            return
    if prune.kind == "none":
        return
    changes = {"steps": prune.steps, "learning_rate": prune.learning_rate}
    lesson = replace(lesson, name="pruning", settings=design.training.model_copy(update=changes))
    if prune.use_validation:
        lesson = replace(lesson, parts=learning, validation=None)
    if prune.kind == "filters":
        lesson = replace(lesson, teacher=model, distill=prune.distill)
        if prune.imitate_linear and not prune.distill:
            teacher = linear_stage("", corpus, design, learning).model
            lesson = replace(lesson, teacher=teacher, distill=float(prune.imitate_linear))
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
    yield Stage("pruned", model, layers, curve, guess)


def linear_stage(
    name: str, corpus: Corpus, design: Design, parts: tuple[Part, ...], old: Windows | None = None
) -> Stage:
    """`old` windows, of another day, add to what is known of the scatter but not of the means."""
    frontend = design.frontend
    joined = replace(corpus, segments={"train": np.vstack([corpus.segments[p] for p in parts])})
    step = max(design.hop_samples // 2, 1)
    levels = linear.Levels.of(frontend, joined.windows("train", design.window_samples, step))
    scatter = levels.scatter()
    if old:
        scatter = (scatter + linear.Levels.of(frontend, old).scatter()) / 2
    scatter += linear.gain_scatter(frontend, float(design.recipe.augment.gain))
    kernel, bias = linear.linear_weights(levels, scatter)
    model = build_model(linear.LAYERS, Shape(design.window_frames, frontend.width, len(bias)))
    model.set_weights([kernel, bias])
    logits = levels.values @ kernel + bias
    right = float(levels.shares @ (logits.argmax(axis=1) == levels.labels))
    # It is solved in one step, from chance.
    chance = {"step": 0, "loss": float(np.log(len(bias))), "accuracy": 1 / len(bias)}
    solved = {"step": 1, "loss": linear.loss(logits, levels), "accuracy": right}
    unchecked = {"validation_loss": None, "validation_accuracy": None}
    return Stage(name, model, linear.LAYERS, [chance | unchecked, solved | unchecked])


def _choice(network: Model, corpus: Corpus, design: Design) -> tuple[bool, str]:
    """Whether the linear model is the better one, and why, by the validation part."""
    frames, labels = sample_frames(corpus, design, "validation")
    rival = linear_stage("", corpus, design, ("train",)).model
    rights = np.array([predict(m, frames).argmax(axis=1) == labels for m in (rival, network)])
    recalls = np.array([rights[:, labels == label].mean(axis=1) for label in np.unique(labels)])
    scores = recalls.mean(axis=0)
    favoured, other = ("linear model", "CNN") if design.favours_linear else ("CNN", "linear model")
    leads = (recalls[:, 0] - recalls[:, 1]) * (-1 if design.favours_linear else 1)
    # A lead that rests on one class is mostly the luck of one validation trial.
    error = leads.std() / np.sqrt(max(len(leads) - 1, 1))
    upset = bool(leads.mean() > max(_LEAST_LEAD, 2 * error))
    facts = f"In validation, a linear model scored {scores[0]:.3f} and the CNN {scores[1]:.3f}."
    verdict = f"The {other} was taken for its clear lead"
    if not upset:
        verdict = f"The {favoured} was taken, since it suits these data and was not clearly behind"
    return design.favours_linear != upset, f"{facts} {verdict} (network.family)."


def sample_frames(
    corpus: Corpus, design: Design, part: Part, limit: int = 4000
) -> tuple[NDArray[np.int8], NDArray[np.int16]]:
    """The front end's output for windows from all over a part, and their labels."""
    windows = corpus.windows(part, design.window_samples, design.hop_samples)
    affordable = _MAX_CHECKED_VALUES // (design.window_frames * design.frontend.width)
    windows = windows.thinned(int(np.clip(affordable, 200, limit)))
    return design.frontend.apply_to(windows), windows.labels
