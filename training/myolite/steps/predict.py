"""The device's decisions for a file, with no device."""

import csv
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TextIO

from myolite.data.recording import Dataset
from myolite.data.takes import as_text
from myolite.errors import MyoliteError
from myolite.run import Run
from myolite.run.conform import conform
from myolite.signal.decision import CERTAIN, FULL_STRENGTH, NO_GESTURE, State


class Prediction(NamedTuple):
    """time_s: the window's end, from the start of its recording. gesture: empty for none.

    strength: 0 with no gesture, and about 1 at the strongest effort that was taught for this one.
    """

    time_s: float
    gesture: str
    confidence: float
    state: str
    recording: str
    strength: float


def predict(run: Run, dataset: Dataset) -> Iterator[Prediction]:
    """One for every hop. Each recording starts afresh, as the device does after a gap."""
    player = run.player()
    corpus = conform(dataset, run)
    if all(stop - start < run.window_samples for start, stop in corpus.recordings):
        raise MyoliteError(
            f"{dataset.source} has no unbroken stretch as long as the model's window, "
            f"{1000 * run.window_samples / run.rate_hz:.0f} ms.",
            "Use a longer recording.",
        )

    def predictions() -> Iterator[Prediction]:
        streams = player.play_each([corpus.samples[slice(*span)] for span in corpus.recordings])
        for recording, stream in zip(dataset.recordings, streams, strict=True):
            columns = (column.tolist() for column in (stream.ends, *vars(stream.verdicts).values()))
            for end, gesture, confidence, state, strength in zip(*columns, strict=True):
                yield Prediction(
                    end / run.rate_hz,
                    "" if gesture == NO_GESTURE else run.classes[gesture],
                    confidence / CERTAIN,
                    State(state).name.lower(),
                    recording.name,
                    strength / FULL_STRENGTH,
                )

    return predictions()


def write_csv(predictions: Iterable[Prediction], file: TextIO) -> Counter[str]:
    """Also counts the hops in each state."""
    states: Counter[str] = Counter()
    rows = csv.writer(file, lineterminator="\n")
    rows.writerow(Prediction._fields)
    for row in predictions:
        states[row.state] += 1
        decision = [as_text(row.gesture), f"{row.confidence:.3f}", row.state]
        rows.writerow(
            [f"{row.time_s:.4f}", *decision, as_text(row.recording), f"{row.strength:.3f}"]
        )
    return states
