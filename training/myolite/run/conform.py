"""Bring new recordings to the rate, channels, scale and classes of a run, or refuse them."""

import hashlib
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import Corpus, Part
from myolite.data.counts import Scale, build_corpus, select_channels
from myolite.data.labels import label_key
from myolite.data.recording import UNLABELLED, Dataset
from myolite.data.resample import resampled
from myolite.data.split import Trial
from myolite.data.units import unit_factor
from myolite.errors import MyoliteError
from myolite.run import Run

RATE_TOLERANCE = 0.02
LEVEL_TOLERANCE = 4


def conform(dataset: Dataset, run: Run, classes: tuple[str, ...] | None = None) -> Corpus:
    """All of `dataset` as the test part, in the run's counts.

    Labels become places in `classes`, or in the run's own; any other becomes UNLABELLED.
    """
    dataset = in_run_terms(dataset, run, classes)
    corpus = build_corpus(
        dataset, scale_for(dataset, run), {"test": whole_trials(dataset)}, run.recipe.data.skip_ms
    )
    if run.record.data.recordings:  # an untrained run has no level to compare with
        filtered, owner = run.frontend.filter is not None, str(run.path)
        check_levels(corpus, run.corpus(), run.rate_hz, dataset.source, owner, filtered=filtered)
    return corpus


def whole_trials(dataset: Dataset) -> list[Trial]:
    return [Trial(i, 0, len(r.samples), 0, 0, "", "") for i, r in enumerate(dataset.recordings)]


def in_run_terms(dataset: Dataset, run: Run, classes: tuple[str, ...] | None = None) -> Dataset:
    """With the run's channels, rate and classes, but still in its own unit."""
    return with_classes(at_rate(_with_channels(dataset, run), run.rate_hz), classes or run.classes)


def joined(dataset: Dataset, test: Dataset) -> Dataset:
    """`dataset`, then the recordings of `test` in its channels, rate, unit and classes."""
    test = matched_channels(test, dataset.channel_names, dataset.source)
    if unknown := unknown_classes(test, dataset.classes):
        raise MyoliteError(
            f"{test.source} has classes that {dataset.source} lacks: {', '.join(unknown)}.",
            "Leave them out with --ignore-label, or train on them too.",
        )
    seen = {hashlib.sha256(r.samples.tobytes()).digest() for r in dataset.recordings}
    for recording in test.recordings:
        if hashlib.sha256(recording.samples.tobytes()).digest() in seen and recording.samples.std():
            raise MyoliteError(
                f"{recording.name} is in the training data too, so it cannot test the model.",
                "Give --test recordings of their own.",
            )
    test = with_classes(at_rate(test, dataset.rate_hz), dataset.classes)
    factor = np.float32(unit_factor(test.unit, dataset.unit))
    added = (r if factor == 1 else replace(r, samples=r.samples * factor) for r in test.recordings)
    return replace(
        dataset,
        recordings=(*dataset.recordings, *added),
        simulated=dataset.simulated or test.simulated,
    )


def scale_for(dataset: Dataset, run: Run) -> Scale:
    """The run's scale, in the unit of `dataset`."""
    stored = run.record.scale
    factor = unit_factor(dataset.unit, run.record.data.unit)
    zeros = tuple(zero / factor for zero in stored.zeros)
    return Scale(zeros, stored.counts_per_unit * factor)


def conversions(dataset: Dataset, run: Run) -> list[str]:
    """What `conform` changes in the signal, for a user to be told."""
    said = []
    if dataset.rate_hz / run.rate_hz - 1 > RATE_TOLERANCE:
        said.append(f"resampled from {dataset.rate_hz:g} Hz to {run.rate_hz:g} Hz")
    if unit_factor(dataset.unit, unit := run.record.data.unit) != 1:
        said.append(f"converted from {dataset.unit} to {unit}")
    return [f"{dataset.source} was {' and '.join(said)}, as the model takes."] if said else []


def _with_channels(dataset: Dataset, run: Run) -> Dataset:
    data = run.record.data
    if dataset.channels == data.channels:
        # The recipe's numbers are places in the training data, so names go first.
        named = len(set(dataset.channel_names)) == dataset.channels
        if not named or not set(data.channel_names) <= set(dataset.channel_names):
            dataset = select_channels(dataset, run.recipe.data.channels)
        else:
            return _picked(dataset, data.channel_names)
    return matched_channels(dataset, data.channel_names, str(run.path))


def matched_channels(dataset: Dataset, names: tuple[str, ...], owner: str) -> Dataset:
    """Channels with the same names as `owner`'s are put in its order; others go by position."""
    if dataset.channels != len(names):
        raise MyoliteError(
            f"{dataset.source} has {dataset.channels} channels, but {owner} has {len(names)}.",
            "Pick the columns to use with --channels.",
        )
    same = sorted(dataset.channel_names) == sorted(names) and len(set(names)) == len(names)
    return _picked(dataset, names) if same else dataset


def _picked(dataset: Dataset, names: tuple[str, ...]) -> Dataset:
    if names == dataset.channel_names:
        return dataset
    return select_channels(dataset, tuple(dataset.channel_names.index(n) + 1 for n in names))


def with_classes(dataset: Dataset, classes: tuple[str, ...]) -> Dataset:
    numbers = {label_key(name): number for number, name in enumerate(classes)}
    codes = [numbers.get(label_key(name), UNLABELLED) for name in dataset.classes]
    table = np.array([*codes, UNLABELLED], np.int16)
    recordings = tuple(replace(r, labels=table[r.labels]) for r in dataset.recordings)
    return replace(dataset, recordings=recordings, classes=classes)


def unknown_classes(dataset: Dataset, classes: tuple[str, ...]) -> list[str]:
    known = {label_key(name) for name in classes}
    return [name for name in dataset.classes if label_key(name) not in known]


def at_rate(dataset: Dataset, rate_hz: float) -> Dataset:
    """Faster data is filtered and resampled. Slower data lacks a band that the model has learnt."""
    if abs(dataset.rate_hz / rate_hz - 1) <= RATE_TOLERANCE:
        return replace(dataset, rate_hz=rate_hz)
    if dataset.rate_hz < rate_hz:
        raise MyoliteError(
            f"{dataset.source} is at {dataset.rate_hz:g} Hz, but the model takes {rate_hz:g} Hz, "
            "and what a slower recording missed cannot be made up.",
            "Record at the model's rate, train at this one, or correct the rate with --rate.",
        )
    note = f"{dataset.source} was resampled from {dataset.rate_hz:g} Hz to {rate_hz:g} Hz."
    recordings = tuple(resampled(r, dataset.rate_hz, rate_hz) for r in dataset.recordings)
    return replace(dataset, recordings=recordings, rate_hz=rate_hz, notes=(*dataset.notes, note))


def check_levels(
    new: Corpus,
    known: Corpus,
    rate_hz: float,
    source: str,
    owner: str,
    part: Part = "test",
    *,
    filtered: bool = False,
) -> None:
    """Refuse new samples that training never came near: another unit, gain or ADC width."""
    block = max(round(rate_hz / 5), 4)
    theirs, ours = new.blocks(part, block), known.blocks("train", block)
    if not len(theirs) or not len(ours):
        return
    (their_quiet, their_loud), (our_quiet, our_loud) = _levels(theirs), _levels(ours)
    low, high = np.quantile(ours.mean(axis=(1, 2)), [0.001, 0.999])
    centre = np.median(theirs.mean(axis=(1, 2)))
    margin = max(LEVEL_TOLERANCE * our_quiet, our_loud, 0.4 * min(abs(low), abs(high)))
    moved = not low - margin <= centre <= high + margin
    if filtered:  # an offset does no harm, but another ADC width multiplies it and the signal alike
        small, large = sorted([centre, (low + high) / 2])
        moved = moved and LEVEL_TOLERANCE * min(our_loud, their_loud) < small < large / 3
    if (np.abs(theirs.astype(np.int32)) >= 32767).mean() > 0.01 + (ours == 32767).mean():
        problem = "is too large for the scale"
    elif their_quiet > LEVEL_TOLERANCE * our_loud:
        problem = f"is at its quietest {their_quiet / our_loud:.0f} times the loudest signal"
    elif their_loud * LEVEL_TOLERANCE < our_quiet or their_loud == 0 < our_loud:
        problem = "is flat, or at its loudest far below the quietest signal"
    elif moved:
        problem = f"rests at {centre:.0f} counts, far from the {(low + high) / 2:.0f}"
    else:
        return
    raise MyoliteError(
        f"{source} {problem} of {owner}: its unit, gain or ADC width seems to differ.",
        "Name its unit with --unit, record it as the training data was, or train on it.",
    )


def _levels(blocks: NDArray[np.int16]) -> NDArray[np.float64]:
    return np.quantile(blocks.std(axis=1).mean(axis=1), [0.02, 0.98])
