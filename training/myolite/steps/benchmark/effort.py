"""The benchmark of effort: trained on rising holds, tested on steady ones from weak to strong."""

from pathlib import Path

import numpy as np

from myolite.data.load import load_dataset
from myolite.data.recording import Dataset
from myolite.errors import MyoliteError
from myolite.recipe import Recipe
from myolite.run import Run
from myolite.run.conform import conform
from myolite.signal.decision import NO_GESTURE
from myolite.steps.benchmark.rows import Row, trained_row

TRAINING_SESSION = "ramp"
EFFORTS = (20, 40, 60, 80)  # percent of the person's strength; also the folders' names
_TEST_TAKES = (1, 2)
_LEAST_HOPS = 10


def effort_row(person: Path, recipe: Recipe, out: Path) -> Row:
    """The usual row, with the share of right decisions and how well `strength` follows effort."""
    files = {e: [person / str(e) / f"take{take}.npz" for take in _TEST_TAKES] for e in EFFORTS}
    everything = [file for some in files.values() for file in some]
    for file in (file for file in everything if not file.is_file()):
        raise MyoliteError(f"{file} is missing.", "docs/benchmarks.md gives the folder's layout.")
    training = load_dataset([person / TRAINING_SESSION])
    run, row = trained_row(training, load_dataset(everything), recipe, out)

    hops = [_hops(run, load_dataset(some)) for some in files.values()]
    efforts = np.repeat(EFFORTS, [len(some) for some in hops])
    truths, gestures, strengths = np.concatenate(hops).T
    right = truths == gestures
    correlations = []
    for label in set(truths.tolist()) - {run.rule.rest_class}:
        own = right & (truths == label)
        varies = own.sum() >= _LEAST_HOPS and np.ptp(efforts[own]) and np.ptp(strengths[own])
        correlations.append(np.corrcoef(efforts[own], strengths[own])[0, 1] if varies else 0)
    return row | {
        "share_right": float(right.mean()),
        **{f"at_{effort}": float(right[efforts == effort].mean()) for effort in EFFORTS},
        "strength_r": float(np.median(correlations)),
        "lda": row["baselines"]["lda"]["accuracy"],
        "forest": row["baselines"]["forest"]["accuracy"],
    }


def _hops(run: Run, dataset: Dataset) -> np.ndarray:
    """(hops, 3): the label, the device's gesture and its strength. No gesture counts as rest."""
    corpus = conform(dataset, run)
    streams = run.player().play_each([corpus.samples[a:b] for a, b in corpus.recordings])
    found = []
    for (start, _), stream in zip(corpus.recordings, streams, strict=True):
        gestures = stream.verdicts.gestures
        gestures = np.where(gestures == NO_GESTURE, run.rule.rest_class, gestures)
        truths = corpus.labels[start + stream.ends - run.window_samples // 2]
        found.append(np.column_stack([truths, gestures, stream.verdicts.strengths])[truths >= 0])
    return np.concatenate(found)
