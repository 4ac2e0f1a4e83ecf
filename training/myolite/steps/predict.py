"""The device's decisions for a file, with no device."""

import csv
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TextIO

from myolite.data.recording import Dataset
from myolite.errors import MyoliteError
from myolite.run import Run
from myolite.run.conform import conform
from myolite.run.stream import decide_stream
from myolite.signal.decision import CERTAIN, NO_GESTURE, State


class Prediction(NamedTuple):
    """time_s: the window's end, from the start of its recording. gesture: empty for none."""

    time_s: float
    gesture: str
    confidence: float
    state: str
    recording: str


def predict(run: Run, dataset: Dataset) -> Iterator[Prediction]:
    """One for every hop. Each recording starts afresh, as the device does after a gap."""
    model = run.model_bytes()
    rule = run.rule
    corpus = conform(dataset, run)
    if all(stop - start < run.window_samples for start, stop in corpus.recordings):
        raise MyoliteError(
            f"{dataset.source} has no unbroken stretch as long as the model's window, "
            f"{1000 * run.window_samples / run.rate_hz:.0f} ms.",
            "Use a longer recording.",
        )

    def predictions() -> Iterator[Prediction]:
        for recording, (start, stop) in zip(dataset.recordings, corpus.recordings, strict=True):
            stream = decide_stream(model, run.frontend, rule, corpus.samples[start:stop])
            verdicts = stream.verdicts
            columns = (stream.ends, verdicts.gestures, verdicts.confidences, verdicts.states)
            for end, gesture, confidence, state in zip(*(c.tolist() for c in columns), strict=True):
                yield Prediction(
                    end / run.rate_hz,
                    "" if gesture == NO_GESTURE else run.classes[gesture],
                    confidence / CERTAIN,
                    State(state).name.lower(),
                    recording.name,
                )

    return predictions()


def write_csv(predictions: Iterable[Prediction], file: TextIO) -> None:
    rows = csv.writer(file, lineterminator="\n")
    rows.writerow(Prediction._fields)
    for time_s, gesture, confidence, state, recording in predictions:
        rows.writerow(
            [f"{time_s:.4f}", _as_text(gesture), f"{confidence:.3f}", state, _as_text(recording)]
        )


def _as_text(name: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    name = name.replace("\r", "\n")  # the csv module would leave a lone one unquoted
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
