"""Makes a whole run of a lesson: its models, and a few recordings for the other commands to use."""

import hashlib
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import LEARNING, PARTS, Corpus, Part
from myolite.data.split import Trial
from myolite.run import FLOAT_MODEL_FILE, Run, save_trained
from myolite.run.overlap import Fingerprints, count_seen, fingerprints
from myolite.run.record import Description, PartRecord, SplitRecord, StageRecord, Trained
from myolite.run.storage import locked
from myolite.scoring.metrics import accuracies, float_classes
from myolite.signal.decision import DecisionRule
from myolite.signal.filter import filtered_corpus
from myolite.signal.head_fit import Fitted
from myolite.steps.evaluate import float_outputs
from myolite.steps.quantize import checked, finish_run
from myolite.tflite.edit import head_weights, with_float_head, with_int8_head

_PIECE_S = 3
_KEPT_PIECES: dict[Part, int] = {"train": 3, "test": 1}  # of each class that has no new take


@dataclass(frozen=True)
class Take:
    """samples: (n, channels) raw counts of one hold. source: how a message names it."""

    name: str
    samples: NDArray[np.int16]
    source: str = ""
    day: str = ""
    person: str = ""


Pieces = dict[Part, list[Take]]


def save_taught(
    run: Run,
    fitted: Fitted,
    changed: tuple[str, ...],
    takes: list[Take],
    out: Path,
    source: str,
    simulated: bool,
    warnings: list[str],
) -> Run:
    """The new run's test part is a copy of the start of each class's first take."""
    lesson, record = fitted.lesson, run.record
    model = with_int8_head(run.model_bytes(), *fitted.head.dense(lesson))
    kernel, biases = head_weights(model)
    as_float = with_float_head(run.model_bytes(FLOAT_MODEL_FILE), kernel, biases)
    length = max(round(_PIECE_S * run.rate_hz), 2 * run.window_samples)
    firsts = {take.name: replace(take, samples=take.samples[:length]) for take in takes[::-1]}
    pieces: Pieces = {"train": list(takes), "validation": [], "test": [*firsts.values()][::-1]}
    for name in lesson.classes:
        for part, count in _KEPT_PIECES.items() if name not in firsts else ():
            pieces[part] += list(_old_pieces(run, name, part, length))[:count]
    rule = replace(
        run.rule,
        classes=len(lesson.classes),
        rest_class=lesson.rest,
        gate_open=lesson.gate_open,
        gate_close=lesson.gate_close,
    )
    recorded = bool(takes or record.data.recordings)
    data = record.data.model_copy(
        update={
            "source": source,
            "simulated": simulated or run.simulated,
            "recordings": sum(map(len, pieces.values())) * recorded,
            "warnings": tuple(warnings),
        }
    )
    taught = {"from": record.id, "gestures": changed}
    changes = {"classes": lesson.classes, "decision": rule, "data": data, "taught": taught}
    described = record.model_copy(update=changes | {"adapted": None})
    weights = [*run.weights()[:-2], kernel.T, biases]
    return save_whole(out, described, pieces, weights, as_float, model, fitted, run.seen())


def save_whole(
    out: Path,
    record: Description,
    pieces: Pieces,
    weights: list[NDArray[np.float32]],
    as_float: bytes,
    model: bytes,
    fitted: Fitted,
    seen: Fingerprints,
) -> Run:
    """A quantized run with no training. The record's split, and its data's size, are made here."""
    started = time.monotonic()
    verdict = checked(model, record, f"the model of {out}")
    corpus, rule = _corpus(pieces, record.classes), record.decision
    windows = rule.windows(filtered_corpus(corpus, record.frontend.filter), "test")
    answers = float_classes(float_outputs(as_float, record.frontend, windows), rule.classes)
    stage = StageRecord(
        name="taught",
        **accuracies(windows.labels, answers),
        bytes=sum(weight.nbytes for weight in weights),
        macs=verdict.macs,
        weights=sum(weight.size for weight in weights),
        zero_weights=sum(int(np.sum(weight == 0)) for weight in weights if weight.ndim > 1),
        curve=(),
    )
    known = np.union1d(seen, fingerprints(corpus))
    parts = {part: _described(pieces[part], corpus, part, rule) for part in PARTS}
    split = SplitRecord(
        by="lesson",
        shares_takes=True,
        warnings=(
            "A lesson has no held-out part, so a score on its own takes will flatter. "
            "Give 'myolite evaluate' other takes for a true figure.",
        ),
        train=parts["train"],
        validation=parts["validation"],
        test=parts["test"],
        seen_windows=count_seen(rule.windows(corpus, "test"), known),
    )
    size = {
        "samples": len(corpus.samples),
        "sha256": hashlib.sha256(corpus.samples.data).hexdigest(),
    }
    results = {"split": split, "data": record.data.model_copy(update=size), "stages": (stage,)}
    results |= {"training_s": round(time.monotonic() - started, 1), "baselines": {}}
    trained = Trained.model_validate(dict(record) | results)
    with locked(out):
        run = save_trained(out, trained, corpus, weights, seen)
        return finish_run(run, as_float, model, verdict, fitted)


def _old_pieces(run: Run, name: str, part: Part, length: int) -> Iterator[Take]:
    """The middle of the class's longest hold in each trial."""
    if name not in run.classes:
        return
    corpus, label = run.corpus(), run.classes.index(name)
    own = LEARNING if part == "train" else (part,)
    for first, last in np.concatenate([corpus.segments[one] for one in own]).tolist():
        inside = np.r_[False, corpus.labels[first:last] == label, False]
        holds = np.flatnonzero(np.diff(inside)).reshape(-1, 2) + first
        start, stop = max(holds.tolist(), key=lambda hold: hold[1] - hold[0], default=(0, 0))
        if stop - start >= run.window_samples:
            start += max(stop - start - length, 0) // 2
            yield Take(name, corpus.samples[start : min(start + length, stop)])


def _corpus(pieces: Pieces, classes: tuple[str, ...]) -> Corpus:
    takes = [take for part in PARTS for take in pieces[part]]
    lengths = [len(take.samples) for take in takes]
    labels = np.repeat([classes.index(take.name) for take in takes], lengths).astype(np.int16)
    edges = np.cumsum([0, *lengths])
    spans = np.stack([edges[:-1], edges[1:]], axis=1)
    bounds = np.cumsum([len(pieces[part]) for part in PARTS])[:-1]
    segments = dict(zip(PARTS, np.split(spans, bounds), strict=True))
    return Corpus(np.concatenate([take.samples for take in takes]), labels, spans, segments)


def _described(takes: list[Take], corpus: Corpus, part: Part, rule: DecisionRule) -> PartRecord:
    counts = np.bincount(rule.windows(corpus, part).labels, minlength=rule.classes).tolist()
    return PartRecord.of([Trial(0, 0, 0, 0, 1, take.day, take.person) for take in takes], counts)
