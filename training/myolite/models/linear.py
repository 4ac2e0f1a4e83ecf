"""Linear discriminant analysis of a window's mean input, as an average pool and a dense layer.

A few steady takes show a network each class's own scatter only. This model pools the scatter of
all the classes, and so knows the directions in which any of them may drift.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import Windows
from myolite.recipe.layers import Layer
from myolite.scoring.metrics import accuracies
from myolite.signal.frontend import INPUT_SCALE, LOG_ONE, FrontEnd

LAYERS = (Layer(kind="average_pool"),)

_SHRINKAGE = 0.01
_LEAST_DEVIATION = INPUT_SCALE  # a finer direction would not survive int8
_MAX_WINDOWS = 8000
_MAX_VALUES = 16_000_000
_TEMPERATURES = 2 ** np.arange(0, 12, 0.25)
_DOUBT = 0.01  # the share of training windows that the probabilities expect to be wrong

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Levels:
    """values: (windows, width), each window's mean input. labels: (windows,)."""

    values: Floats
    labels: NDArray[np.int16]

    @staticmethod
    def of(frontend: FrontEnd, windows: Windows) -> "Levels":
        affordable = _MAX_VALUES // (windows.window_samples * frontend.channels)
        windows = windows.thinned(int(np.clip(affordable, 200, _MAX_WINDOWS)))
        return Levels(frontend.apply_to(windows).mean(axis=1) * INPUT_SCALE, windows.labels)

    @property
    def shares(self) -> Floats:
        """Of each window, so that the classes weigh the same."""
        weights = 1 / np.bincount(self.labels)[self.labels]
        return np.asarray(weights / weights.sum())

    def means(self) -> Floats:
        members = self.labels == np.arange(self.labels.max() + 1)[:, None]
        return np.asarray(members @ self.values / np.maximum(members.sum(axis=1), 1)[:, None])

    def residuals(self) -> Floats:
        """How far each window lies from the mean of its class."""
        return self.values - self.means()[self.labels]

    def scatter(self) -> Floats:
        residuals = self.residuals()
        return (residuals.T * self.shares) @ residuals


def linear_weights(levels: Levels, scatter: Floats) -> list[NDArray[np.float32]]:
    """The dense layer's kernel and bias."""
    round_part = _SHRINKAGE * np.trace(scatter) / len(scatter) + _LEAST_DEVIATION**2
    means = levels.means()
    kernel = np.linalg.solve(scatter + round_part * np.eye(len(scatter)), means.T)
    bias = -(means.T * kernel).sum(axis=0) / 2
    # What all the classes share decides nothing, and would take up int8's range.
    kernel, bias = kernel - kernel.mean(axis=1, keepdims=True), bias - bias.mean()
    logits = levels.values @ kernel + bias
    temperature = min(_TEMPERATURES, key=lambda t: loss(logits / t, levels, _DOUBT))
    return [(part / temperature).astype(np.float32) for part in (kernel, bias)]


def gain_scatter(frontend: FrontEnd, deviation: float) -> Floats:
    """What a gain that all channels share adds to the scatter; `deviation` is of its logarithm."""
    steps = np.array(frontend.gains) / 2**frontend.shift * (frontend.compand == "log")
    moved = deviation * LOG_ONE / np.log(2) * INPUT_SCALE * steps
    return np.outer(moved, moved)


def loss(logits: Floats, levels: Levels, smoothing: float = 0) -> float:
    logs = logits - np.logaddexp.reduce(logits, axis=1, keepdims=True)
    own = logs[np.arange(len(logs)), levels.labels]
    return float(-levels.shares @ ((1 - smoothing) * own + smoothing * logs.mean(axis=1)))


def separability(levels: Levels) -> float:
    """The balanced accuracy of the linear model on the windows that it was fitted to."""
    kernel, bias = linear_weights(levels, levels.scatter())
    found = (levels.values @ kernel + bias).argmax(axis=1)
    return accuracies(levels.labels, found)["balanced_accuracy"]
