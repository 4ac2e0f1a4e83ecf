"""Divide recordings into training, validation and test, before any window is cut."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from myolite.config import Settings, suggest
from myolite.data.corpus import Part
from myolite.data.recording import PIECE, UNLABELLED, Dataset, Recording
from myolite.data.rest import rest_class
from myolite.errors import MyoliteError

GAP_S = 0.25  # left out where one trial has to serve two parts
MAX_GAP_SHARE = 0.05
TUNING_TEST_SHARE = 0.2
TUNING_TAKES_TO_SPARE_ONE = 4

HeldOut = (
    Annotated[float, Field(gt=0, lt=1)] | Annotated[tuple[int | str, ...], Field(min_length=1)]
)


class SplitSettings(Settings):
    by: Literal["trial", "repetition", "day", "person", "time"]
    test: HeldOut
    validation: HeldOut


@dataclass(frozen=True)
class Trial:
    """One attempt at a gesture, with the rest that follows it: samples [start, stop)."""

    recording: int
    start: int
    stop: int
    label: int
    repetition: int
    day: str
    person: str


@dataclass(frozen=True)
class Split:
    parts: dict[Part, list[Trial]]
    warnings: tuple[str, ...] = ()


def find_trials(dataset: Dataset) -> list[Trial]:
    rest = rest_class(dataset.classes)
    counts: dict[tuple[int, str, str], int] = defaultdict(int)
    trials, previous = [], None
    for index, recording in enumerate(dataset.recordings):
        for start, stop in pairwise(_trial_bounds(recording, rest)):
            labels = recording.labels[start:stop]
            known = labels[labels != UNLABELLED]
            if not len(known):
                continue
            gestures = known[known != rest]
            label = int(gestures[0] if len(gestures) else known[0])
            key = (label, recording.day, recording.person)
            take = (PIECE.sub("", recording.name), *key)
            counts[key] += not (start == 0 and take == previous and take[0] != recording.name)
            previous = take
            numbers = recording.repetitions
            repetition = counts[key] if numbers is None else int(numbers[start:stop].max())
            trials.append(Trial(index, start, stop, label, repetition, *key[1:]))
    return trials


def takes_by_class(trials: Sequence[Trial]) -> dict[int, list[list[Trial]]]:
    """A gap in a recording leaves one take as several trials, which belong on the same side."""
    takes: dict[int, dict[tuple[str, str, int], list[Trial]]] = defaultdict(dict)
    for trial in trials:
        takes[trial.label].setdefault((trial.person, trial.day, trial.repetition), []).append(trial)
    return {label: list(found.values()) for label, found in takes.items()}


def _trial_bounds(recording: Recording, rest: int | None) -> list[int]:
    """A trial starts where a new gesture does; the rest before the first belongs to the first."""
    labels = recording.labels
    changes = np.diff(labels, prepend=UNLABELLED) != 0
    if recording.repetitions is not None:
        changes[1:] |= np.diff(recording.repetitions) != 0
    starts = np.flatnonzero(changes & (labels != UNLABELLED))
    kinds = labels[starts].astype(np.int64)
    if recording.repetitions is not None:
        kinds += recording.repetitions[starts].astype(np.int64) << 16
    # A hold that was only interrupted by unlabelled samples is still one trial.
    starts = starts[np.diff(kinds, prepend=-1) != 0]
    onsets = starts[labels[starts] != rest]
    return [0, *onsets[1:].tolist(), len(labels)]


def split_dataset(
    dataset: Dataset, settings: SplitSettings, seed: int, test_from: int | None = None
) -> Split:
    """With `test_from`, the recordings from that index on are the test part."""
    splitter = _Splitter(dataset, np.random.default_rng(seed))
    trials = find_trials(dataset)
    if test_from is None:
        kept, test = splitter.hold_out(trials, settings.by, settings.test, "test")
    else:
        kept = [trial for trial in trials if trial.recording < test_from]
        test = [trial for trial in trials if trial.recording >= test_from]
    warnings = splitter.warnings("Record three or more takes per gesture.")
    by = settings.by
    # Too few days or people are left to give one up: validate on other trials of the same ones.
    few = by in ("day", "person") and len({getattr(trial, by) for trial in kept}) < 3
    if few and isinstance(settings.validation, float):
        by = "trial"
    train, validation = splitter.hold_out(kept, by, settings.validation, "validation")
    return Split({"train": train, "validation": validation, "test": test}, warnings)


def split_for_tuning(dataset: Dataset, seed: int, test_from: int | None) -> tuple[Split, str]:
    """New takes are too few to spare a validation part. Also gives what the split is by."""
    splitter = _Splitter(dataset, np.random.default_rng(seed))
    trials = find_trials(dataset)
    fewest = min(len(takes) for takes in takes_by_class(trials).values())
    by = "trial" if fewest >= TUNING_TAKES_TO_SPARE_ONE or test_from else "time"
    if test_from is None:
        train, test = splitter.hold_out(trials, by, TUNING_TEST_SHARE, "test")
    else:
        train, test = _partition(trials, lambda trial: trial.recording >= test_from)
    warnings = splitter.warnings("Give other takes with --test for a true figure.")
    return Split({"train": train, "validation": [], "test": test}, warnings), by


class _Splitter:
    def __init__(self, dataset: Dataset, random: np.random.Generator) -> None:
        self.dataset = dataset
        self.random = random
        self.cut_classes: set[str] = set()

    def warnings(self, cure: str) -> tuple[str, ...]:
        warning = (
            f"Training and test share a take of {', '.join(sorted(self.cut_classes))}, split "
            f"by time with a gap, so the score will flatter. {cure}"
        )
        return (warning,) if self.cut_classes else ()

    def hold_out(
        self, trials: list[Trial], by: str, wanted: float | tuple[int | str, ...], part: str
    ) -> tuple[list[Trial], list[Trial]]:
        """The trials that stay, and those that go to `part`."""
        if isinstance(wanted, float) and by in ("trial", "time"):
            return self._of_each_class(trials, wanted, by == "time")
        field = "repetition" if by in ("trial", "time") else by
        present = [str(value) for value in sorted({getattr(trial, field) for trial in trials})]
        if isinstance(wanted, float):
            count = _share_of(len(present), wanted)
            chosen = set(self.random.permutation(present)[:count].tolist())
        else:
            chosen = {str(name) for name in wanted}
        source = self.dataset.source
        if len(present) < 2 or chosen >= set(present):
            raise MyoliteError(
                f"{source} has no {field} left to train on after split.{part} takes its share.",
                f"Give data of more than one {field}, or use --set split.by=trial.",
            )
        for name in sorted(chosen - set(present)):
            raise MyoliteError(
                f"split.{part} names the {field} '{name}', which {source} does not have to spare.",
                suggest(name, present),
            )
        return _partition(trials, lambda trial: str(getattr(trial, field)) in chosen)

    def _of_each_class(
        self, trials: list[Trial], share: float, by_time: bool
    ) -> tuple[list[Trial], list[Trial]]:
        kept: list[Trial] = []
        held: list[Trial] = []
        for label, takes in sorted(takes_by_class(trials).items()):
            if by_time or len(takes) == 1:
                self.cut_classes.add(self.dataset.classes[label])
                for take in takes:
                    early, late = self._cut(take, share)
                    kept, held = kept + early, held + late
                continue
            # Shuffled within each session, then taken at even steps: every session gives its share.
            order = sorted(
                self.random.permutation(len(takes)),
                key=lambda i: (takes[i][0].person, takes[i][0].day),
            )
            count = _share_of(len(takes), share)
            chosen = {order[int((k + 0.5) * len(takes) / count)] for k in range(count)}
            for index, take in enumerate(takes):
                (held if index in chosen else kept).extend(take)
        return _in_order(kept), _in_order(held)

    def _cut(self, take: list[Trial], share: float) -> tuple[list[Trial], list[Trial]]:
        """Cut so that `share` of the gesture itself, not of the rest around it, comes last."""
        recordings = self.dataset.recordings
        holds = [
            t.start + np.flatnonzero(recordings[t.recording].labels[t.start : t.stop] == t.label)
            for t in take
        ]
        ends = np.cumsum([len(hold) for hold in holds])
        if not ends[-1]:
            return take, []
        place = int(ends[-1] * (1 - share))
        index = int(np.searchsorted(ends, place, "right"))
        trial, at = take[index], int(holds[index][place - ends[index]])
        gap = round(min(GAP_S * self.dataset.rate_hz, MAX_GAP_SHARE * ends[-1]))
        early = replace(trial, stop=max(trial.start, at - gap))
        return [*take[:index], early], [replace(trial, start=at), *take[index + 1 :]]


def _share_of(count: int, share: float) -> int:
    return min(max(round(count * share), 1), count - 1)


def _in_order(trials: Sequence[Trial]) -> list[Trial]:
    return sorted(trials, key=lambda trial: (trial.recording, trial.start))


def _partition(
    trials: list[Trial], is_held: Callable[[Trial], bool]
) -> tuple[list[Trial], list[Trial]]:
    return [t for t in trials if not is_held(t)], [t for t in trials if is_held(t)]
