"""What an expert would try first: seven features a channel, into LDA and a random forest."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import Windows
from myolite.recipe import Recipe
from myolite.run.record import Accuracies
from myolite.scoring.metrics import accuracies

MAX_TRAINING_WINDOWS = 20_000
FOREST_TREES = 100


def expert_features(windows: Windows, offsets: NDArray[np.float32]) -> NDArray[np.float32]:
    """(windows, 7 * channels) float32.

    Log mean absolute value, log waveform length, log deviation, zero crossings, slope sign
    changes, skewness and kurtosis.
    """
    return np.concatenate([_features(windows.raw(b) - offsets) for b in windows.batches()])


def _features(raw: NDArray[np.float32]) -> NDArray[np.float32]:
    x = np.ascontiguousarray(raw.transpose(0, 2, 1))
    centred = x - x.mean(axis=-1, keepdims=True)
    slopes = np.diff(x, axis=-1)
    deviation = centred.std(axis=-1)
    standard = centred / (deviation[..., None] + 1e-3)
    squares = standard * standard
    per_sample = np.float32(1 / x.shape[-1])
    columns = [
        np.log(np.abs(x).mean(axis=-1) + 0.1),
        np.log(np.abs(slopes).sum(axis=-1) * per_sample + 0.1),
        np.log(deviation + 0.1),
        (centred[..., 1:] * centred[..., :-1] < 0).sum(axis=-1) * per_sample,
        (slopes[..., 1:] * slopes[..., :-1] < 0).sum(axis=-1) * per_sample,
        (squares * standard).mean(axis=-1),
        (squares * squares).mean(axis=-1),
    ]
    return np.concatenate(columns, axis=1, dtype=np.float32)


def baseline_scores(train: Windows, test: Windows, recipe: Recipe) -> dict[str, Accuracies]:
    """Each baseline's accuracies on the test windows. Both weigh the classes equally."""
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.ensemble import RandomForestClassifier

    train = _evenly_by_class(train)
    floor = 0.001 if recipe.decision.sensor == "envelope" else 0.5
    zero = np.quantile(train.thinned(200).raw(), floor, axis=(0, 1)).astype(np.float32)
    known, unknown = expert_features(train, zero), expert_features(test, zero)
    mean, spread = known.mean(axis=0), known.std(axis=0) + 1e-6
    classes = len(np.unique(train.labels))
    priors = np.full(classes, 1 / classes)
    models: dict[str, Any] = {
        "lda": LinearDiscriminantAnalysis("lsqr", shrinkage=1e-3, priors=priors),
        "forest": RandomForestClassifier(
            FOREST_TREES, min_samples_leaf=2, class_weight="balanced", random_state=recipe.seed
        ),
    }
    known, unknown = (known - mean) / spread, (unknown - mean) / spread
    return {
        name: accuracies(test.labels, model.fit(known, train.labels).predict(unknown))
        for name, model in models.items()
    }


def _evenly_by_class(windows: Windows) -> Windows:
    """At most MAX_TRAINING_WINDOWS, taking from the largest classes first."""
    groups = [np.flatnonzero(windows.labels == label) for label in np.unique(windows.labels)]
    room, kept = MAX_TRAINING_WINDOWS, []
    for place, group in enumerate(sorted(groups, key=len)):
        count = min(len(group), room // (len(groups) - place))
        kept.append(group[np.linspace(0, len(group) - 1, count).astype(np.int64)])
        room -= count
    return windows.take(np.sort(np.concatenate(kept)))
