"""Finds recordings that are slices of one hold, so that a split keeps them on one side."""

import itertools
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from myolite.data.folders.path_parts import SLICE, TAKE
from myolite.data.recording import PIECE, UNLABELLED, Dataset, Recording
from myolite.data.wording import listed

_LONGEST_SLICE_S = 1.0
_FEWEST_SLICES = 4
_LAST_NUMBER = re.compile(r"\d+(?=[^\d/\\]*$)")
_SUFFIX = re.compile(r"\.\w+$")
_MATCHED_SAMPLES = 16
_HISTORY = 8
_FITTED_SAMPLES = 256
_SURE_Z = 3.3

_Pair = tuple[int, int]


def join_slices(dataset: Dataset) -> Dataset:
    """Slices of one hold get one repetition number, which is what a split keeps together."""
    recordings = dataset.recordings
    runs: dict[tuple[int, str, str], list[int]] = defaultdict(list)
    for index, r in enumerate(recordings):
        if r.repetitions is None and r.labels[0] != UNLABELLED and (r.labels == r.labels[0]).all():
            runs[int(r.labels[0]), r.person, r.day].append(index)
    takes = [PIECE.sub("", recording.name) for recording in recordings]
    pairs = [
        p for run in runs.values() for p in itertools.pairwise(run) if takes[p[0]] != takes[p[1]]
    ]
    evidence = {
        "their names": _by_names(dataset, takes, list(runs.values())),
        "their times": {
            p for p in pairs if _times_run_on(dataset.rate_hz, *(recordings[i] for i in p))
        },
        "samples that they share": {p for p in pairs if _overlap(*(recordings[i] for i in p))},
    }
    if not any(evidence.values()):
        evidence["a signal that runs on"] = _by_continuity(recordings, pairs)
    linked = set().union(*evidence.values())
    if not linked:
        return replace(dataset, warnings=(*dataset.warnings, *_doubt(dataset, list(runs.values()))))

    numbered, holds = list(recordings), 0
    for run in runs.values():
        starts = [takes[a] != takes[b] and (a, b) not in linked for a, b in itertools.pairwise(run)]
        holds += 1 + sum(starts)
        for index, number in zip(run, np.cumsum([True, *starts]).clip(max=2**15 - 1), strict=True):
            repetitions = np.full_like(recordings[index].labels, number)
            numbered[index] = replace(recordings[index], repetitions=repetitions)
    note = (
        f"{sum(map(len, runs.values())):,} recordings are slices of {holds:,} holds, by "
        f"{' and '.join(name for name, found in evidence.items() if found)}; "
        "a split keeps each hold together"
    )
    return replace(dataset, recordings=tuple(numbered), notes=(*dataset.notes, note))


def _by_names(dataset: Dataset, takes: Sequence[str], runs: Sequence[list[int]]) -> set[_Pair]:
    """Names that differ only in a slice's number: one so called, or the last of short files."""
    linked: set[_Pair] = set()
    for run in runs:
        names = {index: _SUFFIX.sub("", takes[index]) for index in run}
        holds = {index: SLICE.sub("", name) for index, name in names.items()}
        if holds == names and _are_short(dataset, run, _LONGEST_SLICE_S):
            holds = {i: n if _is_take(n) else _LAST_NUMBER.sub("", n) for i, n in names.items()}
            # With one number alone, it may as well count the takes.
            holds = holds if len(set(holds.values())) > 1 else names
        linked |= {
            (a, b)
            for a, b in itertools.pairwise(run)
            if holds[a] == holds[b] and names[a] != names[b]
        }
    return linked


def _is_take(name: str) -> bool:
    """Whether its last number is said to count takes, or is a place within a file."""
    last = _LAST_NUMBER.search(name)
    return "#" in name or any(last and take.end() == last.end() for take in TAKE.finditer(name))


def _are_short(dataset: Dataset, run: Sequence[int], longest_s: float) -> bool:
    """Whether they are short, and most are of one length, as a program cuts them."""
    lengths = np.array([len(dataset.recordings[index].samples) for index in run])
    usual = float(np.median(lengths))
    even = np.mean(np.abs(lengths - usual) <= 1) > 0.7
    return bool(len(run) >= _FEWEST_SLICES and even and usual <= longest_s * dataset.rate_hz + 1)


def _doubt(dataset: Dataset, runs: Sequence[list[int]]) -> list[str]:
    def unexplained(run: list[int]) -> bool:
        names = [_SUFFIX.sub("", dataset.recordings[index].name) for index in run]
        counted = all("#" not in name and _is_take(name) for name in names)
        two_numbers = 1 < len({_LAST_NUMBER.sub("", name) for name in names}) <= len(names) / 2
        return not counted and _are_short(
            dataset, run, (2 if two_numbers else 0.9) * _LONGEST_SLICE_S
        )

    doubtful = [dataset.recordings[index] for run in runs if unexplained(run) for index in run]
    return [
        f"{listed([r.name for r in doubtful])} last only "
        f"{len(doubtful[0].samples) / dataset.rate_hz:.2g} s each, and are taken for separate "
        "holds. If several are slices of one hold, the score will flatter: put the hold's number "
        "in a group (?P<repetition>...) of --label-pattern, or test on other recordings."
        for _ in doubtful[:1]
    ]


def _times_run_on(rate_hz: float, first: Recording, second: Recording) -> bool:
    if first.start_s is None or second.start_s is None:
        return False
    step = (second.start_s - first.start_s) * rate_hz
    return bool(0.9 * len(first.samples) < step < len(first.samples) + 2.5)


def _overlap(first: Recording, second: Recording) -> bool:
    head = second.samples[:_MATCHED_SAMPLES]
    if len(np.unique(head)) < _MATCHED_SAMPLES // 2:
        return False
    at = first.samples[-10_000:].tobytes().find(head.tobytes())
    shared = first.samples[-10_000:][at // head[0].nbytes :]
    return at > 0 and np.array_equal(shared, second.samples[: len(shared)])


def _by_continuity(recordings: Sequence[Recording], pairs: Sequence[_Pair]) -> set[_Pair]:
    """Seams across which the signal is as predictable as it is inside a recording.

    One seam proves little, so the data set must show it, against the same pairs reversed.
    """
    pairs = [p for p in pairs if min(len(recordings[i].samples) for i in p) >= 4 * _HISTORY]
    if len(pairs) < _SURE_Z**2:
        return set()
    some = sorted({i for pair in pairs[:: 1 + len(pairs) // 50] for i in pair})
    windows = np.concatenate([_windows(recordings[i].samples) for i in some], axis=1)
    weights = np.array([np.linalg.lstsq(w[:, :-1], w[:, -1])[0] for w in windows])
    filters = np.column_stack([-weights, np.ones(len(weights))])[:, :, None]

    def surprise(first: int, second: int) -> float:
        before, after = recordings[first].samples, recordings[second].samples
        errors = (_windows(np.concatenate([before[-_FITTED_SAMPLES + 2 :], after[:2]])) @ filters)[
            ..., 0
        ] ** 2
        usual = errors[:, :-2].mean(axis=1)
        return (
            float(np.mean(errors[usual > 0, -2:].T / usual[usual > 0])) if usual.any() else np.inf
        )

    tried = pairs[:: 1 + len(pairs) // 400]
    forward, backward = np.array([(surprise(a, b), surprise(b, a)) for a, b in tried]).T
    z = (np.sum(forward < backward) - np.sum(forward > backward)) / np.sqrt(len(tried))
    if z < _SURE_Z or np.median(forward) > 2.5:
        return set()
    # Joining two holds costs little, and parting one flatters the score.
    most = max(4.0, float(np.sqrt(np.median(forward) * np.median(backward))))
    return {pair for pair in pairs if surprise(*pair) < most}


def _windows(samples: NDArray[np.float32]) -> NDArray[np.float64]:
    """(channels, windows, _HISTORY + 1), each less its first value, so that no offset counts."""
    columns = samples[:_FITTED_SAMPLES].T.astype(np.float64)
    windows = np.lib.stride_tricks.sliding_window_view(columns, _HISTORY + 1, axis=1)
    return np.asarray(windows - windows[:, :, :1])
