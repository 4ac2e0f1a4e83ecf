"""What an expert would try first: standard features of each channel, into LDA and a forest.

They hear the same filtered samples as the network, and like it they learn from windows that start
anywhere, not only on a hop.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import Windows
from myolite.recipe import Recipe
from myolite.run.record import Accuracies
from myolite.scoring.metrics import accuracies

MAX_TRAINING_WINDOWS = 20_000
FOREST_TREES = 100
AUTOREGRESSIVE_ORDER = 4
BANDS = 8

_ENOUGH_WINDOWS = 6000  # more would only overlap further
_PIECES, _PIECE_SAMPLES = 10, 1200
_MIN_BAND_BINS = 4
_SHRINKAGES = (0.001, 0.1)
_WINDOWS_PER_CLASS = 1600
_TREE_WINDOWS_PER_CLASS = 700


def expert_features(windows: Windows, offsets: NDArray[np.float32]) -> NDArray[np.float32]:
    """(windows, features * channels) float32. docs/benchmarks.md lists the features."""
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
        *_autoregression(standard),
        *_spectrum(centred),
    ]
    return np.concatenate(columns, axis=1, dtype=np.float32)


def _autoregression(x: NDArray[np.float32]) -> list[NDArray[np.float32]]:
    """The coefficients that best predict a sample from those before it, by Levinson's method."""
    length = x.shape[-1]
    order = min(AUTOREGRESSIVE_ORDER, length // 4)
    lags = [np.vecdot(x[..., lag:], x[..., : length - lag]) for lag in range(order + 1)]
    error = 1.001 * lags[0] + 1e-3
    found: list[NDArray[np.float32]] = []
    for lag in range(1, order + 1):
        last = (lags[lag] - sum(a * lags[lag - 1 - i] for i, a in enumerate(found))) / error
        found = [*(a - last * b for a, b in zip(found, found[::-1], strict=True)), last]
        error = error * (1 - last * last)
    return found


def _spectrum(x: NDArray[np.float32]) -> list[NDArray[Any]]:
    """The mean and the median frequency, and the logarithm of the power in each band."""
    power = np.abs(np.fft.rfft(x)[..., 1:]) ** 2 / x.shape[-1] + np.float32(0.01)
    bins = power.shape[-1]
    if bins < _MIN_BAND_BINS:
        return []
    shares = np.cumsum(power, axis=-1)
    shares /= shares[..., -1:]
    bands = np.array_split(power, min(BANDS, bins // _MIN_BAND_BINS), axis=-1)
    levels = [np.log(band.mean(axis=-1)) for band in bands]
    return [1 - shares.mean(axis=-1), (shares < 0.5).mean(axis=-1), *levels]


def baseline_scores(train: Windows, test: Windows, recipe: Recipe) -> dict[str, Accuracies]:
    """Each baseline's accuracies on the test windows. Both weigh the classes equally."""
    from sklearn.ensemble import RandomForestClassifier

    train = _evenly_by_class(_with_crops(train))
    floor = 0.001 if recipe.decision.sensor == "envelope" else 0.5
    zero = np.quantile(train.thinned(200).raw(), floor, axis=(0, 1)).astype(np.float32)
    # A long window gets the mean answer for its pieces.
    spare = test.window_samples - train.window_samples
    places = np.unique(np.linspace(0, spare, _PIECES).astype(np.int64))
    starts = (test.starts[:, None] + places).ravel()
    pieces = replace(test, starts=starts, window_samples=train.window_samples)
    known, unknown = expert_features(train, zero), expert_features(pieces, zero)
    mean, spread = known.mean(axis=0), known.std(axis=0) + 1e-6
    classes = len(np.unique(train.labels))
    known, unknown = (known - mean) / spread, (unknown - mean) / spread
    models: dict[str, Any] = {
        "lda": _lda(known, train.labels),
        "forest": RandomForestClassifier(
            FOREST_TREES,
            min_samples_leaf=2,
            class_weight="balanced",
            max_samples=min(len(train), classes * _TREE_WINDOWS_PER_CLASS),
            random_state=recipe.seed,
        ),
    }
    scores = {}
    for name, model in models.items():
        chances = model.fit(known, train.labels).predict_proba(unknown)
        found = chances.reshape(len(test), len(places), -1).sum(axis=1).argmax(axis=1)
        scores[name] = accuracies(test.labels, model.classes_[found])
    return scores


def _lda(features: NDArray[np.float32], labels: NDArray[np.int16]) -> Any:
    """Not yet fitted. Its shrinkage is the better one for the last third of each class."""
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    priors = np.full(len(groups), 1 / len(groups))
    models = [LinearDiscriminantAnalysis("lsqr", shrinkage=s, priors=priors) for s in _SHRINKAGES]
    if min(map(len, groups)) < 3:
        return models[-1]
    late = np.concatenate([group[-(len(group) // 3) :] for group in groups])
    early = np.setdiff1d(np.arange(len(labels)), late)

    def score(model: Any) -> float:
        found = model.fit(features[early], labels[early]).predict(features[late])
        return accuracies(labels[late], found)["balanced_accuracy"]

    return max(models, key=score)


def _with_crops(windows: Windows) -> Windows:
    """Where windows are few: pieces of long ones, or more between those that overlap."""
    times = _ENOUGH_WINDOWS // len(windows)
    if times < 2:
        return windows
    length = min(windows.window_samples, _PIECE_SAMPLES)
    gaps = np.diff(windows.starts, append=windows.starts[-1])
    overlap = (gaps > 0) & (gaps < windows.window_samples)
    overlap &= windows.labels == np.roll(windows.labels, -1)
    room = gaps * overlap + windows.window_samples - length
    starts = windows.starts[:, None] + room[:, None] * np.arange(times) // times
    starts, first = np.unique(starts, return_index=True)
    return replace(
        windows, starts=starts, labels=windows.labels[first // times], window_samples=length
    )


def _evenly_by_class(windows: Windows) -> Windows:
    """Few enough to fit quickly, taking from the largest classes first."""
    groups = [np.flatnonzero(windows.labels == label) for label in np.unique(windows.labels)]
    room, kept = min(MAX_TRAINING_WINDOWS, _WINDOWS_PER_CLASS * len(groups)), []
    for place, group in enumerate(sorted(groups, key=len)):
        count = min(len(group), room // (len(groups) - place))
        kept.append(group[np.linspace(0, len(group) - 1, count).astype(np.int64)])
        room -= count
    return windows.take(np.sort(np.concatenate(kept)))
