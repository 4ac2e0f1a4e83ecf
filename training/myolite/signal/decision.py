"""From scores to a gesture, in integers. firmware/src/core/decision.c gives the same verdicts.

    rail check -> activity gate -> vote -> confidence rejection

Decision k is made on samples [k * hop_samples, k * hop_samples + window_samples) of a stream.
"""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from myolite.data.corpus import Corpus, Part, Windows
from myolite.signal.onset import Contraction, OnsetDetector

NO_GESTURE = -1
CERTAIN = 256  # a probability of one, in the int8 output's steps
FULL_STRENGTH = 128  # the strongest effort that was taught
LEVEL_ONE = 16  # one count of activity
GATE_OFF = -(2**31) + 1
NO_RAIL = 2**15 + 1  # beyond any sample
RAIL_WEIGHT = 3  # a channel is railed when more than one sample in this many is


class State(IntEnum):
    ACTIVE = 0
    QUIET = 1
    UNSURE = 2
    RAILED = 3
    UNKNOWN = 4  # given by myolite.signal.head


@dataclass(frozen=True)
class Verdicts:
    """One of each for every hop: a class or NO_GESTURE, 256ths, a State, and a strength.

    With no head to measure it, every gesture has FULL_STRENGTH.
    """

    gestures: NDArray[np.int16]
    confidences: NDArray[np.uint8]
    states: NDArray[np.uint8]
    strengths: NDArray[np.uint8]


def binary_codes(classes: int) -> NDArray[np.uint8]:
    """(classes, bits) targets of a binary-coded output. Four classes are 11, 10, 01 and 00."""
    places = np.arange(max(classes - 1, 1).bit_length())[::-1]
    return (1 - ((np.arange(classes)[:, None] >> places) & 1)).astype(np.uint8)


def class_support(scores: NDArray[np.int8], classes: int) -> NDArray[np.int64]:
    """(n, outputs) scores to (n, classes) confidences in 256ths.

    Fewer outputs than classes are a binary code, which is as sure as its worst bit: a confidence
    above 0.7 means that every output is within 0.3 of its target.
    """
    ones = scores.astype(np.int64) + CERTAIN // 2
    if scores.shape[-1] == classes:
        return ones
    closeness = np.where(binary_codes(classes), ones[:, None, :], CERTAIN - ones[:, None, :])
    return np.minimum(closeness.min(axis=-1), CERTAIN - 1)


def steps_above(confidence: float) -> int:
    """The least support that is more than a confidence between 0 and 1."""
    return int(confidence * CERTAIN) + 1


@dataclass(frozen=True)
class DecisionRule:
    """rest_class: NO_GESTURE when the model has none. code_bits: 0 for one output a class.

    gate_open, gate_close: levels, which are the mean over `gate_hops` of the channels' summed
    values (an envelope) or summed steps from one sample to the next (raw), LEVEL_ONE to a count.
    A sample is railed when it is at or past its channel's low or high and within `rail_step` of
    the one before. With `onset`, that detector stands in for the gate.

    The rest are mean supports over `vote_hops`. The leading class wins at once with `switch`. It
    wins with `enter` if no gesture is being held and, unless it is rest, rest has less than `veto`.
    With no winner, the last decision goes on while it has `hold`.
    """

    classes: int
    code_bits: int
    rest_class: int
    window_samples: int
    hop_samples: int
    envelope: bool
    gate_hops: int
    gate_open: int
    gate_close: int
    rail_lows: tuple[int, ...]
    rail_highs: tuple[int, ...]
    rail_step: int
    rail_samples: int
    vote_hops: int
    enter: int
    hold: int
    switch: int = 0
    veto: int = CERTAIN
    onset: OnsetDetector | None = None

    @property
    def _rail_charge(self) -> int:
        return (RAIL_WEIGHT - 1) * self.rail_samples

    @property
    def _rail_hold_hops(self) -> int:
        lag = self.onset.lag_samples if self.onset else 0
        return -(-(self.window_samples + lag) // self.hop_samples)

    def ends(self, samples: int) -> NDArray[np.int64]:
        """How many samples have been seen at each decision."""
        return np.arange(self.window_samples, samples + 1, self.hop_samples)

    def windows(self, corpus: Corpus, *parts: Part) -> Windows:
        """Those that a device would classify in the parts: one for each hop, or for each onset."""
        both = replace(corpus, segments={parts[0]: np.vstack([corpus.segments[p] for p in parts])})
        if self.onset:
            return self.onset.windows(both, parts[0])
        return both.windows(parts[0], self.window_samples, self.hop_samples)

    def decide(
        self,
        samples: NDArray[np.int16],
        scores: NDArray[np.int8],
        filtered: NDArray[np.int16] | None = None,
    ) -> Verdicts:
        """(n, channels) counts since a reset, and (hops, outputs) scores, to verdicts.

        Where the front end has a filter, all but the rail check hear its output, `filtered`.
        """
        filtered = samples if filtered is None else filtered
        ends = self.ends(len(samples))
        if len(scores) != len(ends):
            raise ValueError(f"{len(ends)} hops need as many scores, not {len(scores)}")
        if not len(ends):
            return Verdicts(np.empty(0, np.int16), *np.empty((3, 0), np.uint8))
        railed = self.railed(samples, ends)
        ballots = class_support(scores, self.classes)
        if self.onset:
            active, spoiled = _contracting(self.onset.contractions(filtered), ends, railed)
            ballots[spoiled] = 0
        else:
            active = self._gate(hop_levels(filtered, ends, self.envelope))
        ballots[~active] = (np.arange(self.classes) == self.rest_class) * (CERTAIN - 1)

        hops = np.arange(len(ends))
        running = np.vstack([np.zeros(self.classes, np.int64), np.cumsum(ballots, axis=0)])
        after_rail = np.maximum.accumulate(np.where(railed, hops + 1, 0))
        votes = running[1:] - running[np.maximum(hops + 1 - self.vote_hops, after_rail)]
        gestures = self._elect(votes)

        silent = gestures == NO_GESTURE
        states = np.select(
            [railed, silent & active, silent | (gestures == self.rest_class)],
            [State.RAILED, State.UNSURE, State.QUIET],
            State.ACTIVE,
        )
        confidences = np.where(silent, 0, votes[hops, gestures] // self.vote_hops)
        strengths = (states == State.ACTIVE) * FULL_STRENGTH
        return Verdicts(gestures, *np.array([confidences, states, strengths], np.uint8))

    def railed(self, samples: NDArray[np.int16], ends: NDArray[np.int64]) -> NDArray[np.bool_]:
        """For each of at least one hop, whether its window holds a railed stretch."""
        starts = np.append(0, ends[:-1])
        tripped = np.zeros(len(ends), bool)
        channels = samples[: ends[-1]].T
        for channel, low, high in zip(channels, self.rail_lows, self.rail_highs, strict=True):
            values = channel.astype(np.int32)
            stuck = ((values <= low) | (values >= high)) & (_steps(values) <= self.rail_step)
            gains = RAIL_WEIGHT * np.add.reduceat(stuck, starts, dtype=np.int64) - (ends - starts)
            if gains.max() <= 0:
                continue
            charge, full = 0, self._rail_charge
            for hop, gain in enumerate(gains.tolist()):
                charge = min(max(charge + gain, 0), full)
                if charge == full:
                    tripped[hop] = True
        hops = np.arange(len(ends))
        return hops < np.maximum.accumulate(np.where(tripped, hops + self._rail_hold_hops, 0))

    def _gate(self, levels: NDArray[np.int64]) -> NDArray[np.bool_]:
        totals, counts = gate_totals(levels, self.gate_hops)
        hops = np.arange(len(levels))
        opened = np.where(totals >= self.gate_open * counts, hops, -1)
        closed = np.where(totals < self.gate_close * counts, hops, -1)
        return np.maximum.accumulate(opened) > np.maximum.accumulate(closed)

    def _elect(self, votes: NDArray[np.int64]) -> NDArray[np.int16]:
        hops, leaders, most = self.vote_hops, votes.argmax(axis=1), votes.max(axis=1)
        clear = most >= max(self.switch, self.enter) * hops
        enough = most >= self.enter * hops
        if self.rest_class != NO_GESTURE:
            enough &= (leaders == self.rest_class) | (votes[:, self.rest_class] < self.veto * hops)
        holds = votes >= self.hold * hops
        gestures = np.empty(len(votes), np.int16)
        gesture = NO_GESTURE
        for hop, leader in enumerate(leaders.tolist()):
            if not holds[hop, gesture]:
                gesture = NO_GESTURE
            if clear[hop] or (enough[hop] and gesture in (NO_GESTURE, self.rest_class)):
                gesture = leader
            gestures[hop] = gesture
        return gestures

    def c_header(self) -> str:
        """The text of model/decision_config.h."""
        constants: dict[str, object] = {
            **{f"STATE_{state.name}": state.value for state in State},
            "DECISION_CHANNELS": len(self.rail_lows),
            "CODE_BITS": self.code_bits,
            "REST_CLASS": f"({self.rest_class})",
            "LEVEL_ONE": LEVEL_ONE,
            "FULL_STRENGTH": FULL_STRENGTH,
            "GATE_ENVELOPE": int(self.envelope),
            "GATE_HOPS": self.gate_hops,
            "GATE_OPEN": f"({self.gate_open})",
            "GATE_CLOSE": f"({self.gate_close})",
            "RAIL_LOWS": self.rail_lows,
            "RAIL_HIGHS": self.rail_highs,
            "RAIL_STEP": self.rail_step,
            "RAIL_WEIGHT": RAIL_WEIGHT,
            "RAIL_CHARGE": self._rail_charge,
            "RAIL_HOLD_HOPS": self._rail_hold_hops,
            "VOTE_HOPS": self.vote_hops,
            "CONFIDENCE_ENTER": self.enter,
            "CONFIDENCE_HOLD": self.hold,
            "CONFIDENCE_SWITCH": max(self.switch, self.enter),
            "REST_VETO": self.veto,
            "TRIGGERED": int(self.onset is not None),
            **(self.onset.c_constants() if self.onset else {}),
        }
        lines = ["/* Generated by myolite. */", "#pragma once", ""]
        for name, value in constants.items():
            text = "{" + ", ".join(map(str, value)) + "}" if isinstance(value, tuple) else value
            lines.append(f"#define MYO_{name} {text}")
        return "\n".join([*lines, ""])


def hop_levels(
    samples: NDArray[np.int16], ends: NDArray[np.int64], envelope: bool
) -> NDArray[np.int64]:
    """The mean activity of the samples that each hop added."""
    starts = np.append(0, ends[:-1])
    totals = np.zeros(len(ends), np.int64)
    for channel in samples[: ends[-1]].T:
        values = channel.astype(np.int32)
        totals += np.add.reduceat(values if envelope else _steps(values), starts, dtype=np.int64)
    return np.sign(totals) * (np.abs(totals) * LEVEL_ONE // (ends - starts))  # as C divides


def gate_totals(
    levels: NDArray[np.int64], gate_hops: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The sum of the last `gate_hops` levels at each hop, and how many there were."""
    seen = np.arange(1, len(levels) + 1)
    counts = np.minimum(seen, gate_hops)
    running = np.append(0, np.cumsum(levels))
    return running[seen] - running[seen - counts], counts


def _steps(values: NDArray[np.int32]) -> NDArray[np.int32]:
    return np.abs(np.diff(values, prepend=values[:1]))


def _contracting(
    contractions: list[Contraction], ends: NDArray[np.int64], railed: NDArray[np.bool_]
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The hops within a contraction, and those after a rail has spoiled its one window."""
    active, spoiled = np.zeros((2, len(ends)), bool)
    for contraction in contractions:
        hops = slice(*np.searchsorted(ends, [contraction.detected + 1, contraction.ended + 1]))
        active[hops] = True
        spoiled[hops] = np.logical_or.accumulate(railed[hops])
    return active, spoiled
