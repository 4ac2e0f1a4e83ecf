"""Who is tested on what. docs/benchmarks.md states each protocol in words."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from myolite.config import suggest
from myolite.data.load import load_dataset
from myolite.data.options import ReadOptions
from myolite.data.recording import Dataset
from myolite.data.split import find_trials
from myolite.errors import MyoliteError
from myolite.recipe import Recipe
from myolite.steps.benchmark import effort, live
from myolite.steps.benchmark.rows import Row

Changes = dict[str, Any]  # dotted recipe keys


@dataclass(frozen=True)
class Subject:
    """One row of a benchmark."""

    name: str
    paths: tuple[Path, ...]
    seed_offset: int = 0


@dataclass(frozen=True)
class Recalibration:
    """The days that a model is trained on, that give the new takes, and that test it."""

    old_days: tuple[str, ...]
    new_day: str
    test_days: tuple[str, ...]


@dataclass(frozen=True)
class Live:
    """A benchmark of the device's decisions, which reads a person's folder itself.

    row: from that folder, the recipe and a folder for the runs. columns: its figures to print.
    """

    row: Callable[[Path, Recipe, Path], Row]
    columns: tuple[str, ...]


@dataclass(frozen=True)
class Protocol:
    """`fixed` gives the recipe keys that a user cannot change, and `score` the one that counts."""

    expects: str
    subjects: Callable[[Path], list[Subject]]
    fixed: Callable[[Dataset], Changes] = lambda _: {}
    max_window_ms: float | None = None
    score: str = "accuracy"
    rate_hz: float | None = None
    recalibration: Recalibration | None = None
    live: Live | None = None

    def load(self, subject: Subject) -> Dataset:
        return load_dataset(subject.paths, ReadOptions(rate_hz=self.rate_hz))

    def recipe_for(self, recipe: Recipe, subject: Subject, dataset: Dataset) -> Recipe:
        changes = {"seed": recipe.seed + subject.seed_offset, **self.fixed(dataset)}
        if self.max_window_ms and recipe.window.ms == "auto":
            changes["window.ms"] = self.max_window_ms
        elif self.max_window_ms and float(recipe.window.ms) > self.max_window_ms:
            raise MyoliteError(
                f"the recipe's window of {recipe.window.ms:g} ms is longer than this "
                f"benchmark's limit of {self.max_window_ms:g} ms.",
                "Lower window.ms, or leave it at auto.",
            )
        return recipe.changed(changes)


def _natural(subject: Subject) -> list[int | str]:
    return [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", subject.name)]


def _mat_files(folder: Path, pattern: str = "*.[mM][aA][tT]") -> list[Path]:
    files = [folder] if folder.is_file() else sorted(folder.glob(pattern))
    return [file for file in files if not file.name.startswith(".")]


def _one_a_file(folder: Path) -> list[Subject]:
    return [Subject(file.stem, (file,)) for file in _mat_files(folder)]


def _pooled(seeds: int) -> Callable[[Path], list[Subject]]:
    def subjects(folder: Path) -> list[Subject]:
        files = tuple(_mat_files(folder))
        return [Subject(f"seed{seed}", files, seed) for seed in range(seeds) if files]

    return subjects


def _one_a_folder(*sessions: str) -> Callable[[Path], list[Subject]]:
    """People are the nearest folders that hold any of `sessions`."""

    def subjects(folder: Path) -> list[Subject]:
        for pattern in ("", "*/", "*/*/"):
            found = (path for session in sessions for path in folder.glob(pattern + session))
            if people := sorted({path.parent for path in found if path.is_dir()}):
                names = ("-".join(p.relative_to(folder).parts) or p.resolve().name for p in people)
                return [Subject(name, (p,)) for name, p in zip(names, people, strict=True)]
        return []

    return subjects


def _ninapro_people(folder: Path) -> list[Subject]:
    """A person's exercises go together; the same number in another folder is someone else."""
    files: dict[str, list[Path]] = defaultdict(list)
    for file in _mat_files(folder, "**/*.[mM][aA][tT]"):
        number = re.match(r"S\d+", file.stem, re.IGNORECASE)
        inside = () if file == folder else file.parent.relative_to(folder).parts
        files["-".join([*inside, number[0] if number else file.stem])].append(file)
    return [Subject(name, tuple(paths)) for name, paths in files.items()]


def _repetitions(dataset: Dataset) -> list[int]:
    return sorted({trial.repetition for trial in find_trials(dataset)})


def _even_trials(dataset: Dataset) -> Changes:
    even = [number for number in _repetitions(dataset) if number % 2 == 0] or [2]
    return {"data.skip_ms": 1000, "split.by": "trial", "split.test": even}


def _whole_trials(dataset: Dataset) -> Changes:
    trial_ms = 1000 * min(len(r.samples) for r in dataset.recordings) / dataset.rate_hz
    return {
        "data": {"channels": [1], "skip_ms": 0},
        "split": {"by": "trial", "test": 0.4, "validation": 0.25},
        "window": {"ms": trial_ms, "hop_ms": trial_ms},
        "prune.use_validation": False,  # the protocol trains on 45% of the trials and no more
    }


def _later_sessions(dataset: Dataset) -> Changes:
    return {"data.skip_ms": 0, "split.by": "day", "split.test": ["Test0", "Test1"]}


def _ninapro_repetitions(dataset: Dataset) -> Changes:
    test = [2, 5, 7] if len(_repetitions(dataset)) >= 10 else [2, 5]
    return {"data.skip_ms": 0, "split.by": "trial", "split.test": test}


PROTOCOLS = {
    "uci-grasps": Protocol("a .mat file for each person", _one_a_file, _even_trials, 300),
    "uci-days": Protocol("a .mat file for each day", _pooled(seeds=3), _whole_trials),
    "myo": Protocol(
        "a folder for each person, with training0, Test0 and Test1 in it",
        _one_a_folder("training0"),
        _later_sessions,
        260,
    ),
    "ninapro": Protocol(
        "NinaPro's .mat files", _ninapro_people, _ninapro_repetitions, 200, "balanced_accuracy"
    ),
    "adapt-days": Protocol(
        "a .mat file for each of three days",
        _pooled(seeds=3),
        lambda _: {"data.skip_ms": 1000, "split.by": "trial"},
        300,
        recalibration=Recalibration(("day_1", "day_2"), "day_3", ("day_3",)),
    ),
    "adapt-shift": Protocol(
        "a folder for each person, with training and trial_1 to trial_4 in it",
        _one_a_folder("training"),
        lambda _: {"split.by": "trial"},
        260,
        rate_hz=200,
        # trial_2 is left out: the settings of adapt were chosen on it.
        recalibration=Recalibration(("training",), "trial_1", ("trial_3", "trial_4")),
    ),
    "effort": Protocol(
        "a folder for each person, with ramp, 20, 40, 60 and 80 in it",
        _one_a_folder(effort.TRAINING_SESSION),
        score="share_right",
        live=Live(
            effort.effort_row,
            ("share_right", *(f"at_{e}" for e in effort.EFFORTS), "strength_r", "lda", "forest"),
        ),
    ),
    "untaught": Protocol(
        "a folder for each person, with medium or day01 in it",
        _one_a_folder(*live.UNTAUGHT_SESSIONS),
        score="untaught",
        live=Live(live.untaught_row, ("taught", "untaught", "taught_without", "untaught_without")),
    ),
    "long-term": Protocol(
        "a folder for each person, with day01 to day15 in it",
        _one_a_folder("day01"),
        score="after",
        live=Live(
            live.long_term_row,
            ("before", "after", "lda", "new_gestures", "old_gestures", "untrained"),
        ),
    ),
}


def protocol_named(name: str) -> Protocol:
    if name not in PROTOCOLS:
        raise MyoliteError(f"there is no benchmark '{name}'.", suggest(name, PROTOCOLS))
    return PROTOCOLS[name]


def find_subjects(name: str, folder: Path, wanted: tuple[str, ...] = ()) -> list[Subject]:
    protocol = protocol_named(name)
    found = {s.name: s for s in sorted(protocol.subjects(folder), key=_natural)}
    if not found:
        raise MyoliteError(
            f"{folder} {'holds no data of' if folder.exists() else 'does not exist, for'} "
            f"the benchmark {name}.",
            f"Give --data a folder with {protocol.expects}.",
        )
    for unknown in (subject for subject in wanted if subject not in found):
        raise MyoliteError(f"{folder} has no subject '{unknown}'.", suggest(unknown, found))
    return [subject for subject in found.values() if not wanted or subject.name in wanted]


def recalibration_parts(
    dataset: Dataset, plan: Recalibration, takes: int, seed: int
) -> tuple[Dataset, Dataset, Dataset]:
    """The old recordings, `takes` new ones a gesture, and those to test on.

    Each seed takes the next new ones, starting from the first.
    """
    days = {recording.day for recording in dataset.recordings}
    for day in {*plan.old_days, plan.new_day, *plan.test_days} - days:
        raise MyoliteError(f"{dataset.source} has no day '{day}'.", suggest(day, sorted(days)))
    trials = find_trials(dataset)
    numbers = sorted({trial.repetition for trial in trials if trial.day == plan.new_day})
    if takes > len(numbers) - (plan.new_day in plan.test_days):
        raise MyoliteError(
            f"{dataset.source} cannot spare {takes} takes a gesture of {plan.new_day}.",
            "Lower --takes.",
        )
    chosen = {numbers[(seed * takes + k) % len(numbers)] for k in range(takes)}
    new = {t.recording for t in trials if t.day == plan.new_day and t.repetition in chosen}
    old = {t.recording for t in trials if t.day in plan.old_days}
    test = {t.recording for t in trials if t.day in plan.test_days} - new

    def only(indices: set[int]) -> Dataset:
        return replace(dataset, recordings=tuple(dataset.recordings[i] for i in sorted(indices)))

    return only(old), only(new), only(test)
