"""Prompt the wearer while the device learns from its own ADC. Time is counted in its samples."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from myolite.device.levels import Level, Meter, samples_between
from myolite.device.link import Link
from myolite.device.protocol import DeviceInfo, Outcome, Samples
from myolite.device.recorder import READY_S, Phase, Prompt
from myolite.device.session import Take
from myolite.device.teaching import Learned, NotLearned, Teaching, teaching
from myolite.errors import MyoliteError

HOLD_S = 2.0
REST_S = 2.0
REACTION_S = 0.7

_ATTEMPTS = 3
_ASK_EVERY_S = 0.1
_WORTH_RETRYING = (Outcome.EMPTY_TAKE, Outcome.RAILED_TAKE, Outcome.INTERRUPTED)

Takes = list[tuple[str, NDArray[np.int16]]]


class View(Protocol):
    def connected(self, port: str, board: DeviceInfo) -> None: ...
    def show(self, prompt: Prompt, levels: list[Level]) -> None: ...
    def saved(self, take: Take) -> None: ...
    def warn(self, message: str) -> None: ...


@dataclass(frozen=True)
class Coached(Learned):
    """takes: each class's name and the (n, channels) counts that the device learned it from.
    A take that did not reach the host whole is left out here, though the device has learned it.
    """

    takes: Takes


def learn_from_wearer(
    link: Link,
    names: Sequence[str],
    rest: str | None,
    view: View,
    repetitions: int = 1,
    hold_s: float = HOLD_S,
) -> Coached:
    """One take of each class in turn, `repetitions` times. `rest` is the name that means rest.

    The wearer holds each for REACTION_S longer than the `hold_s` that the device learns from.
    """
    board = link.info
    if not board.window_samples <= hold_s * board.rate_hz < 2**31:
        raise MyoliteError(
            f"a take of {hold_s:g} s does not suit a window of "
            f"{board.window_samples / board.rate_hz:g} s.",
            f"Hold each gesture for about {HOLD_S:g} s.",
        )
    if board.origin != "device" and (lacking := [n for n in names if link.cue(n) is None]):
        raise MyoliteError(
            f"the emulator on {link.port} plays a recording that has no {', '.join(lacking)}.",
            "Name the recording's own classes, or start the emulator with another --play.",
        )
    takes = [Take(name, count + 1, Path()) for count in range(repetitions) for name in names]
    try:
        with teaching(link) as session:
            view.connected(link.port, board)
            coach = _Coach(session, view, rest, hold_s)
            heard = coach.run(takes)
            learned = session.keep()
    finally:
        with suppress(MyoliteError):
            link.cue("")  # or an emulator would hold the last gesture for ever
    return Coached(learned.lesson, learned.stored, heard)


class _Coach:
    def __init__(self, session: Teaching, view: View, rest: str | None, hold_s: float) -> None:
        self._session, self._link, self._view = session, session.link, view
        self._rest, self._hold_s = rest, hold_s
        self._rate_hz = session.link.info.rate_hz
        self._meter = Meter(session.link)
        self._blocks: list[Samples] = []

    def run(self, takes: Sequence[Take]) -> Takes:
        self._link.listen(samples=True)
        heard = []
        for index, take in enumerate(takes):
            if index == 0:
                self._count_down(take, "ready", READY_S, READY_S)
                for warning in dict.fromkeys(v.warning for v in self._meter.levels() if v.fault):
                    self._view.warn(warning)
            if (samples := self._good_take(take, rested=index == 0)) is not None:
                heard.append((take.gesture, samples))
            self._view.saved(take)
        return heard

    def _good_take(self, take: Take, rested: bool) -> NDArray[np.int16] | None:
        for _ in range(_ATTEMPTS - 1):
            try:
                return self._take(take, rested)
            except NotLearned as error:
                if error.outcome not in _WORTH_RETRYING:
                    raise
                self._view.warn(f"{error.cause} We take {take.gesture} again.")
            rested = False
        return self._take(take, rested)

    def _take(self, take: Take, rested: bool) -> NDArray[np.int16] | None:
        if not rested:
            self._count_down(take, "rest", REST_S, REST_S)
        length_s, count = REACTION_S + self._hold_s, round(self._hold_s * self._rate_hz)
        zero = self._count_down(take, "hold", length_s, REACTION_S)
        self._session.begin(take.gesture, take.gesture == self._rest, count)
        while (first := self._session.ended()) is None:
            done_s = self._listen(zero, self._heard(zero) / self._rate_hz + _ASK_EVERY_S)
            self._show(take, "hold", length_s, done_s)
        self._listen(first, count / self._rate_hz)
        numbers = np.concatenate(
            [samples_between(first, b.first) + np.arange(len(b.values)) for b in self._blocks]
        )
        values = np.concatenate([block.values for block in self._blocks])
        samples = values[(numbers >= 0) & (numbers < count)]
        return samples if len(samples) == count else None

    def _count_down(self, take: Take, phase: Phase, length_s: float, until_s: float) -> int:
        """Returns the number of the prompt's first sample."""
        self._blocks.clear()
        self._show(take, phase, length_s, 0)
        name = take.gesture if phase == "hold" else self._rest
        zero = self._link.cue(name) if name else None
        zero = self._link.status().samples if zero is None else zero
        done_s = 0.0
        while done_s < until_s:
            done_s = self._listen(zero, min(done_s + _ASK_EVERY_S, until_s))
            self._show(take, phase, length_s, done_s)
            self._link.status()  # so that the device knows that we are still here
        return zero

    def _listen(self, zero: int, until_s: float) -> float:
        """Until so long after the sample `zero`. Returns the time that was reached."""
        while (heard_s := self._heard(zero) / self._rate_hz) < until_s:
            self._blocks += [event for event in self._meter.read() if isinstance(event, Samples)]
        return heard_s

    def _heard(self, zero: int) -> int:
        if not self._blocks:
            return 0
        return samples_between(zero, self._blocks[-1].first + len(self._blocks[-1].values))

    def _show(self, take: Take, phase: Phase, length_s: float, done_s: float) -> None:
        prompt = Prompt(take, phase, max(length_s - done_s, 0), length_s)
        self._view.show(prompt, self._meter.levels())
