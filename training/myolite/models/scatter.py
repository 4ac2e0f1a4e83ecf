"""How windows scatter about their class, which is what LDA knows and a small network must learn.

A few steady takes show a network each class's own scatter only. Adding to every window the
scatter of any class teaches it the directions in which all of them drift. Where the classes
already overlap, that only blurs the boundaries.
"""

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import Windows
from myolite.scoring.metrics import accuracies
from myolite.signal.frontend import INPUT_SCALE, FrontEnd

_MAX_WINDOWS = 4000
_MAX_VALUES = 8_000_000


def residuals(frontend: FrontEnd, windows: Windows) -> NDArray[np.float32]:
    """(windows, width): each window's mean input, less that of its class."""
    levels, labels, means = _levels(frontend, windows)
    return (levels - means[labels]).astype(np.float32)


def separability(frontend: FrontEnd, windows: Windows) -> float:
    """The balanced accuracy of LDA on the windows that it was fitted to."""
    levels, labels, means = _levels(frontend, windows)
    scatter = levels - means[labels]
    covariance = scatter.T @ scatter / len(scatter) + 1e-3 * np.eye(frontend.width)
    directions = np.linalg.solve(covariance, means.T)
    scores = levels @ directions - (means.T * directions).sum(axis=0) / 2
    return accuracies(labels, scores.argmax(axis=1))["balanced_accuracy"]


def _levels(
    frontend: FrontEnd, windows: Windows
) -> tuple[NDArray[np.float64], NDArray[np.int64], NDArray[np.float64]]:
    affordable = _MAX_VALUES // (windows.window_samples * frontend.channels)
    windows = windows.thinned(int(np.clip(affordable, 200, _MAX_WINDOWS)))
    levels = frontend.apply_to(windows).mean(axis=1) * INPUT_SCALE
    present, labels = np.unique(windows.labels, return_inverse=True)
    return levels, labels, np.stack([levels[labels == k].mean(axis=0) for k in range(len(present))])
