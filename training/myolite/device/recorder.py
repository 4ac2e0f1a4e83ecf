"""Prompt a session's takes, and save each as it ends. Time is counted in the board's samples."""

import os
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from myolite.data.recording import UNLABELLED
from myolite.data.takes import write_take
from myolite.device.levels import (
    Level,
    Meter,
    Reach,
    level_counts,
    measure,
    samples_between,
    stepped_levels,
)
from myolite.device.link import Link, LinkLost, connect
from myolite.device.ports import running_emulators
from myolite.device.protocol import DeviceInfo, Samples
from myolite.device.session import Session, Take
from myolite.errors import MyoliteError

READY_S = 3.0
ANTICIPATION_S = 0.2  # with a countdown, people begin early
MAX_LOST_SHARE = 0.1
GENTLE_EFFORT = 0.25  # of a firm one; a rising hold starts here

_ATTEMPTS = 3
_RETRY_S = 0.25
_LIKE_REST = 1.2  # times the level at rest
_REST, _GESTURE = 0, 1

Phase = Literal["ready", "rest", "hold"]


@dataclass(frozen=True)
class Prompt:
    """In a rising hold, `asked` is the effort to make now, where 1 is firm. `made` is the arm's,
    where 1 is the strongest of this gesture's takes so far; there is none in the first.
    """

    take: Take
    phase: Phase
    left_s: float
    length_s: float
    asked: float | None = None
    made: float | None = None


class View(Protocol):
    def connected(self, port: str, board: DeviceInfo) -> None: ...
    def show(self, prompt: Prompt, levels: list[Level]) -> None: ...
    def saved(self, take: Take) -> None: ...
    def checked(self, levels: list[Level]) -> None: ...
    def warn(self, message: str) -> None: ...
    def waiting(self, message: str) -> None: ...


@dataclass(frozen=True)
class _Recorded:
    """numbers: (n,) from the take's first prompt. values: (n, channels). labels: (n,)."""

    numbers: NDArray[np.int64]
    values: NDArray[np.int16]
    labels: NDArray[np.int16]
    lost_share: float


def record(session: Session, view: View, port: str | None = None, wait_s: float = 60) -> None:
    """Record the takes that the session lacks. A board that goes away has `wait_s` to return."""
    link, failures = connect(port), 0
    while True:
        missing = len(session.missing())
        try:
            with link:
                return _Recorder(link, session, view).run()
        except LinkLost as lost:
            failures = failures + 1 if len(session.missing()) == missing else 1
            if not wait_s or failures > _ATTEMPTS:
                raise
            view.waiting(f"{lost.cause} Waiting {wait_s:g} s for it to come back.")
            link = _reconnect(link, port, wait_s, lost)


def _reconnect(old: Link, port: str | None, wait_s: float, lost: LinkLost) -> Link:
    # When an emulator ends, its port's name passes to the next terminal window that is opened.
    reused = port and old.info.origin != "device" and not os.path.islink(port)
    deadline = time.monotonic() + wait_s
    while time.monotonic() < deadline:
        time.sleep(_RETRY_S)
        if not reused or any(emulator.port == port for emulator in running_emulators()):
            with suppress(MyoliteError):
                return connect(port)
    raise LinkLost(f"{lost.cause} It did not come back in {wait_s:g} s.", lost.cure)


class _Recorder:
    def __init__(self, link: Link, session: Session, view: View) -> None:
        self._link, self._session, self._view = link, session, view
        self._board = link.info
        self._meter = Meter(link)
        self._rest_label = _REST
        self._rest = np.zeros(link.info.channels)  # the levels of the latest take's rest
        self._strongest: dict[str, NDArray[np.float64]] = {}  # each gesture's levels

    def run(self) -> None:
        self._check_cues()
        self._session.check_folder(self._board)
        self._view.connected(self._link.port, self._board)
        self._link.listen(samples=True)
        for index, take in enumerate(self._session.missing()):
            if index == 0:
                self._prompt(take, "ready", READY_S, [])
                for warning in _faults(self._meter.levels()):
                    self._view.warn(warning)
            recorded = self._whole_take(take)
            info = self._session.take_info(self._board, take.repetition)
            classes = (self._session.rest, take.gesture)
            write_take(take.path, recorded.values, recorded.labels, classes, info, recorded.numbers)
            self._view.saved(take)
            rest, held = (recorded.values[recorded.labels == label] for label in (_REST, _GESTURE))
            is_new = take.gesture not in self._strongest
            self._note_levels(take.gesture, rest, held)
            for warning in self._flaws(take, rest, held, recorded.lost_share):
                self._view.warn(f"{take.path.name}: {warning}")
            if is_new and len(self._strongest) == len(self._session.gestures) and len(rest):
                self._check_channels(rest)

    def _note_levels(self, gesture: str, rest: NDArray[np.int16], held: NDArray[np.int16]) -> None:
        self._rest = level_counts(rest, self._board)
        strongest = stepped_levels(held, self._board).max(axis=0)
        self._strongest[gesture] = np.maximum(self._strongest.get(gesture, 0), strongest)

    def _check_channels(self, rest: NDArray[np.int16]) -> None:
        """Once each gesture has been made, a channel that none of them moved is in a bad place."""
        strongest = np.max(list(self._strongest.values()), axis=0)
        levels = measure(rest, self._board, reach=Reach(self._rest, strongest))
        self._view.checked(levels)
        for warning in filter(None, (level.weak_warning for level in levels)):
            self._view.warn(warning)

    def _check_cues(self) -> None:
        """An emulator follows the prompts only as far as its recording has their classes."""
        if self._board.origin == "device":
            return
        if lacking := [name for name in self._session.gestures if self._link.cue(name) is None]:
            raise MyoliteError(
                f"the emulator on {self._link.port} plays a recording that has no "
                f"{', '.join(lacking)}.",
                "Name the recording's own classes; simulated EMG has fist, open, pinch and point.",
            )
        if self._link.cue(self._session.rest) is None:
            self._rest_label = UNLABELLED
            self._view.warn(
                f"the emulator's recording has no {self._session.rest}, so none is labelled."
            )

    def _whole_take(self, take: Take) -> _Recorded:
        for _ in range(_ATTEMPTS):
            recorded = self._take(take)
            if recorded.lost_share <= MAX_LOST_SHARE:
                return recorded
            self._view.warn(f"{recorded.lost_share:.0%} of that take was lost, so it is not kept.")
        raise MyoliteError(
            f"the board on {self._link.port} lost too many samples in {_ATTEMPTS} takes in a row.",
            "Try another cable or a less busy computer, or export a lower rate or fewer channels.",
        )

    def _take(self, take: Take) -> _Recorded:
        session, blocks = self._session, list[Samples]()
        zero = self._prompt(take, "rest", session.rest_s, blocks)
        onset = samples_between(zero, self._prompt(take, "hold", session.hold_s, blocks))
        values = np.concatenate([block.values for block in blocks])
        numbers = np.concatenate(
            [samples_between(zero, block.first) + np.arange(len(block.values)) for block in blocks]
        )
        reaction, end = self._samples(session.reaction_s), onset + self._samples(session.hold_s)
        rest_end = self._samples(session.rest_s - min(ANTICIPATION_S, session.reaction_s))
        labels = np.full(len(numbers), UNLABELLED, np.int16)
        labels[(numbers >= reaction) & (numbers < rest_end)] = self._rest_label
        labels[numbers >= onset + reaction] = _GESTURE
        kept = (numbers >= 0) & (numbers < end)
        held = np.count_nonzero(labels[kept] == _GESTURE) / max(end - onset - reaction, 1)
        return _Recorded(numbers[kept], values[kept], labels[kept], 1 - min(kept.sum() / end, held))

    def _prompt(self, take: Take, phase: Phase, length_s: float, blocks: list[Samples]) -> int:
        """Count down while adding to `blocks`. Returns the number of the prompt's first sample."""
        self._show(Prompt(take, phase, length_s, length_s))
        # The board is asked, because what has reached us may be a while old.
        first = self._link.cue(take.gesture if phase == "hold" else self._session.rest)
        first = self._link.status().samples if first is None else first
        while True:
            blocks += [event for event in self._meter.read() if isinstance(event, Samples)]
            done = samples_between(first, blocks[-1].first + len(blocks[-1].values))
            if done >= self._samples(length_s):
                return first
            left_s = length_s - max(done, 0) / self._board.rate_hz
            self._show(Prompt(take, phase, left_s, length_s))

    def _show(self, prompt: Prompt) -> None:
        levels = self._meter.levels()
        if prompt.phase == "hold" and self._session.rising:
            left = min(prompt.left_s / (prompt.length_s - self._session.reaction_s), 1)
            prompt = replace(prompt, asked=1 - (1 - GENTLE_EFFORT) * left)
            if (strongest := self._strongest.get(prompt.take.gesture)) is not None:
                now, rest = sum(level.counts for level in levels), self._rest.sum()
                prompt = replace(prompt, made=max(now - rest, 0) / max(strongest.sum() - rest, 1))
        self._view.show(prompt, levels)

    def _flaws(
        self, take: Take, rest: NDArray[np.int16], held: NDArray[np.int16], lost_share: float
    ) -> Iterator[str]:
        # Hum shows at rest and clipping in the hold; a take's whole length would hide either.
        reach = self._meter.reach()
        yield from _faults(
            measure(rest, self._board, reach=reach) + measure(held, self._board, True, reach)
        )
        if len(rest) and (level_counts(held, self._board) <= _LIKE_REST * self._rest).all():
            yield f"{take.gesture} is hardly stronger than rest. Check the sensors' places."
        if lost_share:
            yield f"{lost_share:.1%} of its samples were lost. No window will span a gap."

    def _samples(self, seconds: float) -> int:
        return round(seconds * self._board.rate_hz)


def _faults(levels: list[Level]) -> list[str]:
    """One warning for each fault of each channel."""
    return list(
        {(each.channel, each.fault): each.warning for each in levels if each.fault}.values()
    )
