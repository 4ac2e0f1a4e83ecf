"""Fahlman's Quickprop in batch mode, for a network with one hidden layer of tanh units."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from numpy.typing import NDArray

MAX_GROWTH = 1.75
WEIGHT_DECAY = 1e-4  # without it the parabola's steps can run away

Values = NDArray[np.float64]
Output = Literal["softmax", "sigmoid"]


def random_weights(inputs: int, hidden: int, outputs: int, seed: int) -> list[Values]:
    """The hidden kernel and bias, then the output's."""
    random = np.random.default_rng(seed)
    shapes = [(inputs, hidden), (hidden,), (hidden, outputs), (outputs,)]
    return [random.uniform(-0.5, 0.5, shape) for shape in shapes]


def answers(weights: list[Values], x: Values, output: Output) -> tuple[Values, Values]:
    """(n, inputs) to the (n, hidden) activations and the (n, outputs) answers."""
    hidden = np.tanh(x @ weights[0] + weights[1])
    logits = hidden @ weights[2] + weights[3]
    if output == "sigmoid":
        return hidden, (1 + np.tanh(logits / 2)) / 2
    powers = np.exp(logits - logits.max(axis=1, keepdims=True))
    return hidden, powers / powers.sum(axis=1, keepdims=True)


def cost_and_slopes(
    weights: list[Values], x: Values, targets: Values, output: Output
) -> tuple[float, list[Values]]:
    """Half the mean squared error of an output, and its gradient."""
    hidden, y = answers(weights, x, output)
    errors = (y - targets) / targets.size
    if output == "sigmoid":
        outer = errors * y * (1 - y)
    else:
        outer = y * (errors - (errors * y).sum(axis=1, keepdims=True))
    inner = (outer @ weights[2].T) * (1 - hidden**2)
    slopes = [x.T @ inner, inner.sum(axis=0), hidden.T @ outer, outer.sum(axis=0)]
    return float(np.mean((y - targets) ** 2) / 2), slopes


def next_step(slope: Values, last_slope: Values, last_step: Values, rate: float) -> Values:
    """Jump to the bottom of the parabola through the last two slopes of each weight.

    A step grows by at most MAX_GROWTH. Plain descent is added unless the slope has changed sign,
    since the bottom then lies between the last two points.
    """
    downhill = slope * last_step < 0
    steep = downhill & (slope * np.sign(last_slope) >= np.abs(last_slope) / (1 + 1 / MAX_GROWTH))
    change = last_slope - slope
    ratio = np.divide(slope, change, out=np.zeros_like(slope), where=change != 0)
    growth = np.where(steep, MAX_GROWTH, np.clip(ratio, -MAX_GROWTH, MAX_GROWTH))
    return growth * last_step - rate * slope * (downhill | (last_step == 0))


def descend(
    weights: list[Values], x: Values, targets: Values, output: Output, rate: float
) -> Iterator[tuple[float, list[Values]]]:
    """The cost and the weights after each epoch, without end."""
    last_slopes = steps = [np.zeros_like(weight) for weight in weights]
    _, slopes = cost_and_slopes(weights, x, targets, output)
    while True:
        decay = WEIGHT_DECAY / len(x)
        slopes = [slope + decay * weight for slope, weight in zip(slopes, weights, strict=True)]
        steps = [next_step(*each, rate) for each in zip(slopes, last_slopes, steps, strict=True)]
        weights = [weight + step for weight, step in zip(weights, steps, strict=True)]
        last_slopes = slopes
        cost, slopes = cost_and_slopes(weights, x, targets, output)
        yield cost, weights
