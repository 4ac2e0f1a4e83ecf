"""How the decisions feel in use: delay, false activations and flips, on continuous signal.

Whole recordings are played, because the rest before a held-out gesture may belong to another
part. Only the gestures and the rest that lie in the chosen part are scored.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import Corpus, Part
from myolite.data.recording import UNLABELLED
from myolite.run.record import LiveFigures
from myolite.run.stream import Player
from myolite.signal.decision import NO_GESTURE, DecisionRule, State

STABLE_MS = 200


@dataclass(frozen=True)
class Played:
    """One recording. labels, scored: one a sample. gestures, states: one a hop."""

    labels: NDArray[np.int16]
    scored: NDArray[np.bool_]
    gestures: NDArray[np.int16]
    states: NDArray[np.uint8]


def measure_delay(
    player: Player, corpus: Corpus, rate_hz: float, part: Part = "test"
) -> LiveFigures:
    """The figures of `score_decisions` for one part of a corpus."""
    in_part = np.zeros(len(corpus.labels), bool)
    for start, stop in corpus.segments[part]:
        in_part[start:stop] = True

    spans = [slice(*span) for span in corpus.recordings if in_part[slice(*span)].any()]
    streams = player.play_each([corpus.samples[span] for span in spans])
    played = (
        Played(corpus.labels[span], in_part[span], s.verdicts.gestures, s.verdicts.states)
        for span, s in zip(spans, streams, strict=True)
    )
    return score_decisions(played, player.rule, rate_hz)


def score_decisions(
    recordings: Iterable[Played], rule: DecisionRule, rate_hz: float
) -> LiveFigures:
    """A figure is None where the data cannot give it.

    The delay runs from a labelled onset, straight after labelled rest, to the first of STABLE_MS
    of right decisions. A missed onset counts in the median as the slowest of all. A flip is any
    change of decision in the hold from then on. A false activation is a gesture that begins
    while the model's whole window is rest. A decision is right when it is the label at its
    window's centre, and no gesture counts as rest. The unknown share is of the hops that were
    not at rest.
    """
    stable_hops = max(math.ceil(STABLE_MS * rate_hz / 1000 / rule.hop_samples), 1)
    delays_ms: list[float] = []
    holds = settled = flips = wrong_flips = activations = rest_hops = 0
    right = labelled = unknown = moving = 0
    for played in recordings:
        ends = rule.ends(len(played.labels))
        gestures = played.gestures
        is_gesture = (gestures != NO_GESTURE) & (gestures != rule.rest_class)
        changes = gestures != np.append(NO_GESTURE, gestures[:-1])
        centres = ends - (rule.window_samples + 1) // 2
        truth = played.labels[centres]
        counted = played.scored[centres] & (truth != UNLABELLED)
        right += int((np.where(is_gesture, gestures, rule.rest_class) == truth)[counted].sum())
        labelled += int(counted.sum())
        states = played.states[played.scored[centres]]
        unknown += int((states == State.UNKNOWN).sum())
        moving += int(np.isin(states, [State.ACTIVE, State.UNSURE, State.UNKNOWN]).sum())
        for start, stop, label, after_rest in _stretches(played.labels, rule.rest_class):
            if label == rule.rest_class:
                hops = np.arange(*np.searchsorted(ends, [start + rule.window_samples, stop + 1]))
                hops = hops[played.scored[ends[hops] - 1]]
                rest_hops += len(hops)
                activations += int((changes[hops] & is_gesture[hops]).sum())
                continue
            hops = np.arange(*np.searchsorted(ends, [start + 1, stop + 1]))
            hops = hops[played.scored[ends[hops] - 1]]
            if not len(hops):
                continue
            holds += 1
            first = _first_stable(gestures[hops] == label, stable_hops)
            if after_rest and played.scored[start]:
                late = math.inf if first is None else int(ends[hops[first]]) - start
                delays_ms.append(late * 1000 / rate_hz)
            if first is not None:
                later = hops[first + 1 :]
                wrong = is_gesture[later] & (gestures[later] != label)
                settled += 1
                flips += int(changes[later].sum())
                wrong_flips += int((changes[later] & wrong).sum())

    median_ms = float(np.median(delays_ms)) if delays_ms else math.inf
    rest_minutes = rest_hops * rule.hop_samples / rate_hz / 60
    return {
        "onsets": len(delays_ms),
        "missed_onsets": delays_ms.count(math.inf),
        "median_delay_ms": median_ms if math.isfinite(median_ms) else None,
        "rest_minutes": rest_minutes,
        "false_activations_per_minute": activations / rest_minutes if rest_hops else None,
        "holds": holds,
        "missed_holds": holds - settled,
        "flips_per_hold": flips / settled if settled else None,
        "wrong_flips_per_hold": wrong_flips / settled if settled else None,
        "share_right": right / labelled if labelled else None,
        "unknown_share": unknown / moving if moving else None,
    }


def describe_delay(figures: LiveFigures) -> str:
    """One line for the terminal."""
    if not figures["onsets"]:
        parts = ["no delay figure, since no gesture follows straight on labelled rest"]
    else:
        median = figures["median_delay_ms"]
        parts = [
            "no median delay" if median is None else f"median delay {median:.0f} ms",
            f"{figures['missed_onsets']} of {figures['onsets']} onsets missed",
        ]
    if (activations := figures["false_activations_per_minute"]) is not None:
        parts.append(f"{activations:.1f} false activations per minute at rest")
    if (flips := figures["flips_per_hold"]) is not None:
        parts.append(f"{flips:.1f} flips per hold")
    if unknown := figures.get("unknown_share"):
        parts.append(f"{unknown:.1%} of the activity unknown")
    return "; ".join(parts)


def unknown_warning(share: float | None, source: str) -> list[str]:
    warning = (
        f"{share or 0:.0%} of the activity in {source} is unknown, and names no gesture. If these "
        "are taught gestures, the electrodes or the effort have changed: give 'myolite teach' one "
        "take of each, or train with --set decision.reject=0."
    )
    return [warning] if share and share > 0.5 else []


def _stretches(labels: NDArray[np.int16], rest: int) -> Iterator[tuple[int, int, int, bool]]:
    """Start, stop and label of each labelled stretch, and whether rest came just before it."""
    starts = np.flatnonzero(np.diff(labels, prepend=UNLABELLED - 1)).tolist()
    for start, stop in zip(starts, [*starts[1:], len(labels)], strict=False):
        if labels[start] != UNLABELLED:
            after_rest = rest != NO_GESTURE and start > 0 and labels[start - 1] == rest
            yield start, stop, int(labels[start]), bool(after_rest)


def _first_stable(right: NDArray[np.bool_], hops: int) -> int | None:
    hops = min(hops, len(right))
    found = np.flatnonzero(np.convolve(right, np.ones(hops, int), "valid") == hops)
    return int(found[0]) if len(found) else None
