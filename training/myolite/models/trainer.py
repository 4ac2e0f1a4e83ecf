"""The training loop. Many steps run in one graph call, since a step takes about a millisecond."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import Part
from myolite.errors import MyoliteError
from myolite.models.backend import keras, tf
from myolite.models.feed import Feed
from myolite.models.network import Model, predictor
from myolite.models.optimizers import make_update
from myolite.progress import Progress
from myolite.recipe import TrainingSettings

CHECKS = 40
_WARM_UP_SHARE = 0.03
_DISTILL_TEMPERATURE = 2.0

Curve = list[dict[str, float | None]]
Validation = tuple[NDArray[np.int8], NDArray[np.int16]]  # frames and labels


@dataclass(frozen=True)
class Lesson:
    """One stage of training. With no validation it runs every step and keeps the last weights."""

    name: str
    settings: TrainingSettings
    parts: tuple[Part, ...]
    validation: Validation | None
    seed: int
    teacher: Model | None = None
    distill: float = 0.0
    keep_zeros: bool = False


def fit(model: Model, feed: Feed, lesson: Lesson, progress: Progress) -> Curve:
    """Train `model` in place, and return the learning curve."""
    settings = lesson.settings
    total = int(settings.steps)
    rows, labels = feed.examples(lesson.parts)
    draw = _sampler(labels, settings.balance_classes, np.random.default_rng(lesson.seed))
    averaged = [tf.Variable(weight) for weight in model.weights] if settings.averaging else []
    run_steps = _compiled_steps(model, averaged, feed, lesson)
    predict = predictor(model)
    rates = _learning_rates(settings, total)
    curve: Curve = []
    best_loss, best_check, best_weights = np.inf, 0, None
    done = 0
    for check, stop in enumerate(np.unique(np.linspace(0, total, CHECKS + 1).astype(int))[1:]):
        chosen = draw((stop - done, settings.batch_size))
        # Early on, the average follows closely, so that it forgets the random start.
        decays = np.minimum(settings.averaging, 1 - 9 / (np.arange(done, stop) + 10))
        arguments = rows[chosen], np.int32(labels[chosen]), rates[done:stop], np.float32(decays)
        loss, accuracy = map(float, run_steps(*arguments))
        if not np.isfinite(loss):
            raise MyoliteError(
                f"{lesson.name} diverged at step {stop}.", "Lower the recipe's learning_rate."
            )
        done = int(stop)
        weights = [weight.numpy() for weight in averaged or model.weights]
        point = {"step": done, "loss": loss, "accuracy": accuracy}
        checked = _validate(model, predict, weights, lesson)
        curve.append(point | checked)
        progress(lesson.name, done, total)
        validation_loss = checked["validation_loss"]
        if validation_loss is None or not settings.patience or validation_loss < best_loss:
            best_loss, best_check, best_weights = validation_loss or 0.0, check, weights
        elif check - best_check >= settings.patience:
            progress(lesson.name, done, done)
            break
    model.set_weights(best_weights)
    return curve


def _sampler(
    labels: NDArray[np.int16], balanced: bool, random: np.random.Generator
) -> Callable[[tuple[int, int]], NDArray[np.int64]]:
    if not balanced:
        return lambda shape: random.integers(len(labels), size=shape)
    order = np.argsort(labels, kind="stable")
    _, firsts, counts = np.unique(labels[order], return_index=True, return_counts=True)

    def draw(shape: tuple[int, int]) -> NDArray[np.int64]:
        classes = random.integers(len(counts), size=shape)
        return order[firsts[classes] + random.integers(counts[classes])]

    return draw


def _learning_rates(settings: TrainingSettings, total: int) -> NDArray[np.float32]:
    done = np.arange(1, total + 1) / total
    shape = np.ones(total)
    if settings.schedule == "cosine":
        shape = np.minimum(done / _WARM_UP_SHARE, 1) * (1 + np.cos(np.pi * (done - 1 / total))) / 2
    return (settings.learning_rate * shape).astype(np.float32)


def _loss(logits: Any, labels: Any, settings: TrainingSettings, output: str) -> Any:
    targets = tf.one_hot(labels, logits.shape[-1])
    targets += settings.label_smoothing * (1 / logits.shape[-1] - targets)
    if settings.loss == "categorical":
        return tf.nn.softmax_cross_entropy_with_logits(targets, logits)
    if output == "sigmoid":
        return tf.reduce_mean(tf.nn.sigmoid_cross_entropy_with_logits(targets, logits), -1)
    return keras.losses.binary_crossentropy(targets, tf.nn.softmax(logits) * 1.0)


def _compiled_steps(model: Model, averaged: list[Any], feed: Feed, lesson: Lesson) -> Any:
    settings = lesson.settings
    rate = tf.Variable(0.0)
    variables = model.trainable_variables
    update = make_update(settings.optimizer, variables, rate)
    kernels = [variable for variable in variables if variable.shape.rank > 1]
    masks = [np.float32(kernel.numpy() != 0) for kernel in kernels if lesson.keep_zeros]
    batch = (None, settings.batch_size)
    shapes = [(batch, tf.int64), (batch, tf.int32), ((None,), tf.float32), ((None,), tf.float32)]

    def step(rows: Any, labels: Any, decay: Any) -> Any:
        x = feed.batch(rows)
        with tf.GradientTape() as tape:
            logits = model(x, training=True)
            losses = _loss(logits, labels, settings, feed.output)
            if lesson.teacher and lesson.distill:
                answers = tf.nn.softmax(lesson.teacher(x, training=False) / _DISTILL_TEMPERATURE)
                copied = tf.nn.softmax_cross_entropy_with_logits(
                    tf.stop_gradient(answers), logits / _DISTILL_TEMPERATURE
                )
                losses += lesson.distill * (copied * _DISTILL_TEMPERATURE**2 - losses)
            loss = tf.reduce_mean(losses)
        update(tape.gradient(loss, variables))
        for kernel in kernels if settings.weight_decay else []:
            kernel.assign_sub(rate * settings.weight_decay * kernel)
        for kernel, mask in zip(kernels, masks, strict=False):
            kernel.assign(kernel * mask)
        for mean, weight in zip(averaged, model.weights, strict=False):
            mean.assign_add((1 - decay) * (weight - mean))
        right = tf.cast(tf.argmax(logits, -1, tf.int32) == labels, tf.float32)
        return tf.stack([loss, tf.reduce_mean(right)])

    @tf.function(input_signature=[tf.TensorSpec(*shape) for shape in shapes], autograph=False)
    def run_steps(rows: Any, labels: Any, rates: Any, decays: Any) -> Any:
        def body(index: Any, sums: Any) -> tuple[Any, Any]:
            rate.assign(rates[index])
            return index + 1, sums + step(rows[index], labels[index], decays[index])

        count = tf.shape(rows)[0]
        start = (0, tf.zeros(2))
        _, sums = tf.while_loop(lambda i, _: i < count, body, start, parallel_iterations=1)
        return sums / tf.cast(count, tf.float32)

    return run_steps


def _validate(
    model: Model, predict: Callable[..., Any], weights: list[Any], lesson: Lesson
) -> dict[str, float | None]:
    if lesson.validation is None:
        return {"validation_loss": None, "validation_accuracy": None}
    frames, labels = lesson.validation
    current = model.get_weights()
    model.set_weights(weights)
    logits = predict(frames)
    model.set_weights(current)
    losses = tf.nn.sparse_softmax_cross_entropy_with_logits(np.int32(labels), logits).numpy()
    share = 1 / np.bincount(labels)[labels] if lesson.settings.balance_classes else None
    return {
        "validation_loss": float(np.average(losses, weights=share)),
        "validation_accuracy": float(np.average(logits.argmax(axis=1) == labels, weights=share)),
    }
