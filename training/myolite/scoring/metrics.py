"""Scores from true and predicted classes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from myolite.run.record import Accuracies, Int8Scores
from myolite.signal.decision import binary_codes, class_support

BASELINES = {"lda": "LDA", "forest": "a random forest"}
TIE = 0.005
QUANTIZATION_LOSS = 0.02


def confusion(labels: NDArray[Any], predicted: NDArray[Any], classes: int) -> NDArray[np.int64]:
    """(classes, classes) counts, true class by row. A prediction below 0 is in no column."""
    named = predicted >= 0
    cells = labels[named].astype(np.int64) * classes + predicted[named]
    return np.bincount(cells, minlength=classes * classes).reshape(classes, classes)


def accuracies(labels: NDArray[Any], predicted: NDArray[Any]) -> Accuracies:
    """Balanced accuracy is the mean recall of the classes that occur."""
    right = labels == predicted
    recalls = [right[labels == label].mean() for label in np.unique(labels)]
    return {"accuracy": float(right.mean()), "balanced_accuracy": float(np.mean(recalls))}


def by_class(
    labels: NDArray[Any], predicted: NDArray[Any], classes: tuple[str, ...]
) -> list[dict[str, Any]]:
    """Precision, recall and F1 of each class; 0 where there is nothing to divide by."""
    rows = []
    for index, name in enumerate(classes):
        true, said = int((labels == index).sum()), int((predicted == index).sum())
        hits = int(((labels == index) & (predicted == index)).sum())
        rows.append(
            {
                "class": name,
                "windows": true,
                "precision": hits / max(said, 1),
                "recall": hits / max(true, 1),
                "f1": 2 * hits / max(true + said, 1),
            }
        )
    return rows


def int8_scores(
    outputs: NDArray[np.int8], labels: NDArray[np.int16], classes: tuple[str, ...]
) -> Int8Scores:
    predicted = class_support(outputs, len(classes)).argmax(axis=1)
    return {
        **accuracies(labels, predicted),
        "confusion": confusion(labels, predicted, len(classes)).tolist(),
        "by_class": by_class(labels, predicted, classes),
    }


def float_classes(logits: NDArray[np.float32], classes: int) -> NDArray[np.int64]:
    """Fewer logits than classes are a binary code, which is as sure as its worst bit."""
    if logits.shape[1] == classes:
        return logits.argmax(axis=1)
    signs = 2.0 * binary_codes(classes) - 1
    return (logits[:, None] * signs).min(axis=2).argmax(axis=1)


def majority(labels: NDArray[np.int16]) -> float:
    """The accuracy of always naming the commonest class."""
    return float(np.bincount(labels).max() / len(labels))


def score_warnings(
    as_float: Accuracies, int8: Accuracies | None, baselines: dict[str, Accuracies]
) -> list[str]:
    """Says when the model trails a baseline, or quantizing has cost it much."""
    ours, warnings = (int8 or as_float)["balanced_accuracy"], []
    for key, scores in baselines.items():
        if (theirs := scores["balanced_accuracy"]) > ours + TIE:
            warnings.append(
                f"The model trails a baseline: its balanced accuracy is {ours:.3f}, and "
                f"{BASELINES[key]} has {theirs:.3f}. More takes usually help the network most."
            )
    if (loss := as_float["balanced_accuracy"] - ours) > QUANTIZATION_LOSS:
        warnings.append(
            f"Quantizing to int8 cost {100 * loss:.1f} points of balanced accuracy, where under "
            "half a point is usual. Look for spikes in the recordings with myolite inspect."
        )
    return warnings
