"""Scores a run's decisions under each trouble that a real arm and a real room bring."""

from dataclasses import replace
from typing import Any

import numpy as np

from myolite.data.corpus import Corpus
from myolite.data.recording import UNLABELLED, Dataset
from myolite.data.troubles import TROUBLES, add_trouble, gesture_rms
from myolite.progress import Progress, silent
from myolite.run import Run
from myolite.run.conform import conform
from myolite.run.overlap import count_seen, overlap_warning
from myolite.run.record import LiveFigures, Stress
from myolite.run.stream import Player
from myolite.scoring.delay import measure_delay, unknown_warning
from myolite.steps.evaluate import class_warnings

_LEAD_IN_S = 1  # played before a held-out stretch, so that the filter and the vote have settled


def stress_run(
    run: Run, dataset: Dataset | None = None, progress: Progress = silent
) -> dict[str, Any]:
    """On the run's held-out recordings, or on all of `dataset`."""
    player, split = run.player(), run.record.split
    corpus, source = run.corpus(), split.test_source or run.record.data.source
    warnings = list(split.warnings)
    if dataset:
        corpus, source = conform(dataset, run), dataset.source
        windows = run.rule.windows(corpus, "test")
        warnings = class_warnings(run, dataset, windows)
        warnings += overlap_warning(count_seen(windows, run.seen()), len(windows), source)
    figures = stressed(player, corpus, run.rate_hz, None, progress)
    return {
        "source": source,
        "simulated": run.simulated or bool(dataset and dataset.simulated),
        **figures,
        "warnings": warnings + unknown_warning(figures["unknown"]["clean"], source),
    }


def stressed(
    player: Player,
    corpus: Corpus,
    rate_hz: float,
    most_hops: int | None = None,
    progress: Progress = silent,
) -> Stress:
    """Each trouble is added to the test part. With `most_hops`, to only about so much of it."""
    rule = player.rule
    corpus = _test_part(
        corpus, round(_LEAD_IN_S * rate_hz), most_hops and most_hops * rule.hop_samples
    )
    takes = [corpus.samples[start:stop] for start, stop in corpus.recordings]
    moving = (corpus.labels != UNLABELLED) & (corpus.labels != rule.rest_class)
    spans = zip(takes, corpus.recordings, strict=True)
    size = gesture_rms([take[moving[start:stop]] for take, (start, stop) in spans])
    names = [name for name in TROUBLES if _applies(name, player)]
    found: dict[str, LiveFigures] = {"clean": measure_delay(player, corpus, rate_hz)}
    for name in names:
        progress("troubles", len(found) - 1, len(names))
        troubled = [
            add_trouble(name, take, rate_hz, size, number, envelope=rule.envelope)
            for number, take in enumerate(takes)
        ]
        found[name] = measure_delay(
            player, replace(corpus, samples=np.concatenate(troubled)), rate_hz
        )
    progress("troubles", len(names), len(names))
    right = {name: figures.get("share_right") or 0.0 for name, figures in found.items()}
    return {
        "clean": right.pop("clean"),
        "troubles": right,
        "unknown": {name: figures.get("unknown_share") or 0.0 for name, figures in found.items()},
        "seconds": float(np.diff(corpus.segments["test"]).sum() / rate_hz),
    }


def _applies(trouble: str, player: Player) -> bool:
    """One channel has no neighbour to shift to."""
    return trouble != "shifted_band" or player.frontend.channels > 1


def _test_part(corpus: Corpus, lead_in: int, most_samples: int | None) -> Corpus:
    """Each test segment as a recording of its own, so that each draws its own trouble."""
    segments = corpus.segments["test"]
    total = int(np.diff(segments).sum())
    if most_samples and total > most_samples:
        segments = _of_each_class(segments, corpus, most_samples / total)
    owners = np.searchsorted(corpus.recordings[:, 0], segments[:, 0], "right") - 1
    firsts = np.maximum(segments[:, 0] - lead_in, corpus.recordings[owners, 0])
    places = np.concatenate([np.arange(*span) for span in zip(firsts, segments[:, 1], strict=True)])
    edges = np.cumsum([0, *(segments[:, 1] - firsts)])
    recordings = np.stack([edges[:-1], edges[1:]], axis=1)
    scored = np.stack([edges[:-1] + segments[:, 0] - firsts, edges[1:]], axis=1)
    return Corpus(corpus.samples[places], corpus.labels[places], recordings, {"test": scored})


def _of_each_class(segments: np.ndarray, corpus: Corpus, share: float) -> np.ndarray:
    """The first trials of each kind, at least one."""
    kinds: dict[bytes, list[np.ndarray]] = {}
    for segment in segments:
        kinds.setdefault(np.unique(corpus.labels[slice(*segment)]).tobytes(), []).append(segment)
    return np.array([one for own in kinds.values() for one in own[: max(int(share * len(own)), 1)]])
