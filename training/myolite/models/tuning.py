"""Recalibration: find how far the band has turned, then fine-tune."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import Corpus, Windows
from myolite.models import backend, linear
from myolite.models.design import Design
from myolite.models.feed import Feed
from myolite.models.network import Model, Shape, build_model, predictor
from myolite.models.rules import FEW_CHANNELS, is_waveform
from myolite.models.stages import Stage, linear_stage, sample_frames
from myolite.models.trainer import Lesson, fit
from myolite.progress import Progress
from myolite.recipe.layers import is_picture

STEPS = 400
LEARNING_RATE = 0.003
WAVEFORM_LEARNING_RATE = 0.01  # motor units' shapes change more with the electrodes than levels do


def tune(
    weights: list[NDArray[np.float32]],
    old: Windows,
    corpus: Corpus,
    design: Design,
    progress: Progress,
) -> tuple[Stage, int]:
    """The tuned network, and by how many electrodes its inputs were turned.

    `old` is what it was trained on.
    """
    recipe = design.recipe
    backend.start(recipe.seed, recipe.training.threads)
    shape = Shape(design.window_frames, design.frontend.width, len(weights[-1]))
    model = build_model(design.layers, shape)
    model.set_weights(weights)
    turn = _turn_to_fit(model, corpus, design)
    if design.layers == linear.LAYERS:
        turned = replace(old, samples=np.roll(old.samples, turn, axis=1))
        return linear_stage("adapted", corpus, design, ("train",), turned), turn
    rate = WAVEFORM_LEARNING_RATE if is_waveform(recipe) else LEARNING_RATE
    changes = {"steps": STEPS, "learning_rate": rate, "schedule": "cosine"}
    settings = design.training.model_copy(update=changes)
    sparse = recipe.prune.kind == "magnitude"
    lesson = Lesson("adapting", settings, ("train",), None, recipe.seed, keep_zeros=sparse)
    curve = fit(model, Feed(corpus, design), lesson, progress)
    return Stage("adapted", model, design.layers, curve), turn


def _turn_to_fit(model: Model, corpus: Corpus, design: Design) -> int:
    """Try the channels as a ring at every turn, and keep the one that explains the takes best."""
    channels = design.frontend.channels
    first = next((x for x in design.layers if x.has_filters or x.convolves), None)
    if channels <= FEW_CHANNELS or is_picture(design.layers) or (first and not first.has_filters):
        return 0
    frames, labels = sample_frames(corpus, design, "train", limit=1000)
    predict, kernel = predictor(model), model.weights[0]
    ring = kernel.numpy().reshape(-1, channels, kernel.shape[-1])

    def loss_at(turn: int) -> float:
        kernel.assign(np.roll(ring, turn, axis=1).reshape(kernel.shape))
        logits = predict(frames)
        losses = np.logaddexp.reduce(logits, axis=1) - logits[np.arange(len(labels)), labels]
        return float(np.average(losses, weights=1 / np.bincount(labels)[labels]))

    best = min(sorted(range(-((channels - 1) // 2), channels // 2 + 1), key=abs), key=loss_at)
    loss_at(best)
    return best
