"""Teach a run from a few takes, in closed form and with no TensorFlow. See docs/teaching.md."""

from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np

from myolite.data.counts import fit_scale
from myolite.data.recording import UNLABELLED, Dataset
from myolite.data.rest import rest_class
from myolite.errors import MyoliteError
from myolite.run import Run, check_destination
from myolite.run.conform import conform, unknown_classes, whole_trials
from myolite.run.stream import Player
from myolite.signal.head_fit import Fitted
from myolite.signal.learning import Draft
from myolite.signal.lesson import MAX_CLASSES, Lesson
from myolite.steps.quantize import HEADLESS, head_for
from myolite.steps.taught_run import Take, save_taught
from myolite.tflite.edit import without_head
from myolite.tflite.interpreter import run_int8


def teach_run(run: Run, dataset: Dataset, out: Path) -> Run:
    """A new run that has learnt the labelled stretches of `dataset`. `run` stays as it is."""
    check_destination(out, run)
    if not run.record.data.recordings:
        run = _in_units_of(run, dataset)
    fitted, takes = teachable(run), takes_of(dataset, run)
    lesson, skipped = learn(run, fitted, takes)
    takes = [take for take in takes if take.source not in skipped]
    warnings = [f"{source} {why}, and was left out." for source, why in skipped.items()]
    return save_lesson(run, fitted, lesson, takes, out, dataset.source, dataset.simulated, warnings)


def _in_units_of(run: Run, dataset: Dataset) -> Run:
    """An untrained run takes its scale from its first recordings, as training would."""
    data = run.record.data.model_copy(update={"unit": dataset.unit})
    scale = fit_scale(dataset, whole_trials(dataset))
    if dataset.channels != run.channels:  # which conforming refuses
        return run
    return replace(run, record=run.record.model_copy(update={"scale": scale, "data": data}))


def teachable(run: Run) -> Fitted:
    """The run's head and lesson. A run from before there were any gets them now."""
    stored = run.quantized()
    if stored.head and stored.lesson:
        return Fitted(stored.head, stored.lesson, stored.rejection)
    if fitted := head_for(run, run.model_bytes()):
        return fitted
    raise MyoliteError(
        f"{run.path} cannot be taught, which needs {HEADLESS}.",
        "Train a run with the default recipe, and teach that.",
    )


def takes_of(dataset: Dataset, run: Run) -> list[Take]:
    """Each unbroken stretch of one label, in the run's counts and by the run's class names."""
    classes = (*run.classes, *unknown_classes(dataset, run.classes))
    if len(classes) > MAX_CLASSES:
        raise MyoliteError(
            f"{dataset.source} would give {run.path} {len(classes)} classes, and a lesson holds "
            f"{MAX_CLASSES}.",
            "Check its labels with myolite inspect.",
        )
    corpus, takes = conform(dataset, run, classes), []
    for recording, (first, last) in zip(dataset.recordings, corpus.recordings, strict=True):
        labels, samples = corpus.labels[first:last], corpus.samples[first:last]
        starts = np.flatnonzero(np.diff(labels, prepend=UNLABELLED - 1)).tolist()
        for start, stop in zip(starts, [*starts[1:], len(labels)], strict=True):
            if labels[start] != UNLABELLED:
                name, place = (
                    classes[labels[start]],
                    f" at {start / run.rate_hz:.1f} s" * (start > 0),
                )
                source = f"the take of {name} in {recording.name}{place}"
                takes.append(
                    Take(name, samples[start:stop], source, recording.day, recording.person)
                )
    if not takes:
        raise MyoliteError(
            f"{dataset.source} has no labels, so there is nothing to teach.",
            "Say where the labels are with --label-column or --labels-from; "
            "'myolite inspect' shows what was understood.",
        )
    return takes


def learn(run: Run, fitted: Fitted, takes: list[Take]) -> tuple[Lesson, dict[str, str]]:
    """The lesson that a device would learn from the takes, and why it refused any of them."""
    body = Player(without_head(run.model_bytes()), run.frontend, run.rule)
    draft, skipped = Draft(fitted.head, fitted.lesson), {}
    for take, filtered in zip(takes, body.filtered([t.samples for t in takes]), strict=True):
        ends = run.rule.ends(len(filtered))
        if not len(ends):
            skipped[take.source] = "is shorter than the model's window"
            continue
        embeddings = np.concatenate([run_int8(body.model, some) for some in body.inputs(filtered)])
        levels, railed = (
            fitted.head.meter.levels(filtered, ends),
            run.rule.railed(take.samples, ends),
        )
        is_rest = rest_class([take.name]) is not None
        if why := draft.add(take.name, is_rest, embeddings, levels, railed):
            skipped[take.source] = why
    for take in takes:
        if take.name not in draft.hops:
            raise MyoliteError(
                f"{take.source} {skipped[take.source]}, so nothing teaches {take.name}.",
                "Check the electrodes and record it again for two seconds, or leave it out with "
                f"--ignore-label {take.name}.",
            )
    return draft.kept(), skipped


def save_lesson(
    run: Run,
    fitted: Fitted,
    lesson: Lesson,
    takes: list[Take],
    out: Path,
    source: str,
    simulated: bool,
    warnings: list[str] | None = None,
) -> Run:
    """`lesson` follows `fitted`'s, whether it was learnt here or on a device."""
    changed = tuple(g.name for g in lesson.gestures if g not in fitted.lesson.gestures)
    fitted = replace(fitted, lesson=lesson)
    told = [*(warnings or []), *_too_alike(fitted, changed)]
    return save_taught(run, fitted, changed, takes, out, source, simulated, told)


def separations(fitted: Fitted) -> dict[tuple[str, str], float]:
    """How far apart each two classes are, in standard deviations of a window."""
    head, names = fitted.head, fitted.lesson.classes
    white = head.whitened(fitted.lesson) / 2.0 ** (head.embedding_whitening.shift - 8)
    return {
        (names[a], names[b]): float(np.linalg.norm(white[a] - white[b]))
        for a, b in combinations(range(len(names)), 2)
    }


def _too_alike(fitted: Fitted, changed: tuple[str, ...]) -> list[str]:
    return [
        f"{a} and {b} are too alike to tell apart: they differ no more than two takes of one "
        "gesture can. Teach one again as a more distinct movement. If they are one gesture under "
        "two names, go back to the run before it, or use --forget on a board."
        for (a, b), distance in separations(fitted).items()
        if distance < fitted.head.alike and (a in changed or b in changed)
    ]
