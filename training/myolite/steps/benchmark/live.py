"""The benchmarks of unknown movements and of teaching, scored on the device's decisions.

Each takes one person's folder, and gives one row. No gesture counts as rest.
"""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from myolite.data.load import load_dataset
from myolite.data.options import ReadOptions
from myolite.data.recording import Dataset
from myolite.errors import MyoliteError
from myolite.recipe import Recipe
from myolite.run import Run
from myolite.run.conform import conform, scale_for
from myolite.scoring.delay import measure_delay
from myolite.signal.decision import State
from myolite.signal.lesson import NO_LIMIT

Row = dict[str, Any]

UNTAUGHT_SESSIONS = ("medium", "day01")
LESSON_DAYS = range(6, 16)
_UNSEEN_GESTURES = 2


def untaught_row(person: Path, recipe: Recipe, out: Path) -> Row:
    """Leaves out each gesture twice: with the one before it, and with the one after it."""
    session = next(person / name for name in UNTAUGHT_SESSIONS if (person / name).is_dir())
    test = _takes(session, [4])
    gestures = _gestures(test)
    rows = []
    for pair in zip(gestures, [*gestures[1:], gestures[0]], strict=True):
        run = _trained(_takes(session, [1, 2, 3], pair), recipe, out / "-".join(pair))
        player, corpus = run.player(), conform(test, run)
        assert player.lesson
        trusting = tuple(replace(gesture, limit=NO_LIMIT) for gesture in player.lesson.gestures)
        untaught = [
            corpus.samples[a:b] for a, b in corpus.recordings if corpus.labels[a:b].max() < 0
        ]
        row = {}
        for key, lesson in (
            ("", player.lesson),
            ("_without", replace(player.lesson, gestures=trusting)),
        ):
            one = replace(player, lesson=lesson)
            states = np.concatenate([s.verdicts.states for s in one.play_each(untaught)])
            row[f"taught{key}"] = measure_delay(one, corpus, run.rate_hz)["share_right"]
            row[f"untaught{key}"] = float(np.mean(states == State.ACTIVE))
        rows.append(row)
    return {**_means(rows), "pairs": len(rows)}


def long_term_row(person: Path, recipe: Recipe, out: Path) -> Row:
    """Trains on day 1, teaches with take 1 of each later day, and tests on that day's others."""
    from myolite.steps.evaluate import evaluate_run
    from myolite.steps.teach import teach_run
    from myolite.steps.untrained import untrained_run

    first = _takes(person / "day01", [1, 2, 3, 4])
    unseen = tuple(_gestures(first)[-_UNSEEN_GESTURES:])
    whole = _trained(first, recipe, out / "day01")
    partial = _trained(_takes(person / "day01", [1, 2, 3, 4], unseen), recipe, out / "partial")
    untrained = untrained_run(out / "untrained", first.rate_hz, first.channels, adc_bits=15)
    rows = []
    for day in (person / f"day{number:02}" for number in LESSON_DAYS):
        lesson, test = _takes(day, [1]), _takes(day, [2, 3, 4])
        before = _live(whole, test)
        after = evaluate_run(teach_run(whole, lesson, out / "taught"), test)
        extended = teach_run(partial, lesson, out / "extended")
        old = tuple(name for name in test.classes if name not in unseen)
        bare = teach_run(untrained, _in_counts(lesson, whole), out / "bare")
        row = {
            "before": before["share_right"],
            "unknown_before": before["unknown_share"],
            "after": after["live"]["share_right"],
            "lda": after["baselines"]["lda"]["accuracy"],
            "new_gestures": _live(extended, _takes(day, [2, 3, 4], old))["share_right"],
            "old_gestures": _live(extended, _takes(day, [2, 3, 4], unseen))["share_right"],
            "untrained": _live(bare, _in_counts(test, whole))["share_right"],
        }
        rows.append(row)
    return {**_means(rows), "days": len(rows)}


def _takes(session: Path, numbers: Iterable[int], without: tuple[str, ...] = ()) -> Dataset:
    files = [session / f"take{number}.npz" for number in numbers]
    for file in (file for file in files if not file.is_file()):
        raise MyoliteError(f"{file} is missing.", "docs/benchmarks.md gives the folder's layout.")
    return load_dataset(files, ReadOptions(ignore_labels=without))


def _gestures(dataset: Dataset) -> list[str]:
    return sorted(set(dataset.classes) - {"rest"})


def _trained(dataset: Dataset, recipe: Recipe, out: Path) -> Run:
    from myolite.steps.quantize import quantize_run
    from myolite.steps.teach import teachable
    from myolite.steps.train import train_run

    run = quantize_run(train_run(dataset, out, recipe))
    teachable(run)  # refuses a recipe that leaves the run with no head
    return run


def _live(run: Run, test: Dataset) -> Row:
    return dict(measure_delay(run.player(), conform(test, run), run.rate_hz))


def _in_counts(dataset: Dataset, run: Run) -> Dataset:
    """An untrained run takes an ADC's counts as they are, so give it those of a trained one."""
    scale = scale_for(dataset, run)
    takes = (replace(r, samples=scale.counts(r.samples).astype("f")) for r in dataset.recordings)
    return replace(dataset, recordings=tuple(takes))


def _means(rows: list[Row]) -> Row:
    return {key: float(np.mean([row[key] or 0 for row in rows])) for key in rows[0]}
