"""Follow what a board hears and decides. Time is counted in the board's samples."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from myolite.data.rest import rest_class
from myolite.device.levels import Level, Meter, samples_between
from myolite.device.link import Link
from myolite.device.protocol import Decision, Samples
from myolite.signal.decision import CERTAIN, FULL_STRENGTH

UNKNOWN_WARNING = (
    "most of the activity is unknown to the model, so it names no gesture. If these are the "
    "gestures that you taught, the electrodes have probably moved: teach them again with "
    "'myolite teach RUN --port PORT --out RUN2'. Or train with "
    "--set decision.reject=0, which names a gesture for any movement."
)

_ACTIVITY_S = 10.0  # of the latest activity, of which half must have been seen to judge it


@dataclass(frozen=True)
class Said:
    """A decision in words. time_s: since watching began. gesture: empty for none.

    strength: 1 at the strongest effort that was taught; None from firmware that gives none.
    """

    time_s: float
    gesture: str
    confidence: float
    state: str
    strength: float | None = None


@dataclass(frozen=True)
class Reading:
    """said: the decisions since the last reading. lost_samples: by the board, since its boot."""

    time_s: float
    levels: list[Level]
    said: list[Said]
    lost_samples: int
    mostly_unknown: bool = False


class Activity:
    """The latest decisions that were made while a muscle was at work."""

    def __init__(self, names: tuple[str, ...], hop_s: float) -> None:
        rest = rest_class(names)
        self._rest = None if rest is None else names[rest]
        self._length = max(round(_ACTIVITY_S / hop_s), 2)
        self._unknown: deque[bool] = deque(maxlen=self._length)

    def add(self, said: Said) -> None:
        if said.state in ("active", "unsure", "unknown") and said.gesture != self._rest:
            self._unknown.append(said.state == "unknown")

    @property
    def mostly_unknown(self) -> bool:
        return self._length / 2 <= len(self._unknown) < 2 * sum(self._unknown)


def watch(link: Link, seconds: float | None = None) -> Iterator[Reading]:
    """A reading whenever something comes. The board's own decisions are not disturbed."""
    names, rate_hz, meter = link.class_names(), link.info.rate_hz, Meter(link)
    activity = Activity(names, max(link.info.hop_samples, 1) / rate_hz)
    status = link.status()
    link.listen(samples=True, decisions=True)
    number, seen, lost = status.samples, 0, status.lost_samples
    learning = False
    while seconds is None or seen < seconds * rate_hz:
        said = []
        for event in meter.read():
            if isinstance(event, Samples):
                step = samples_between(number, event.first + len(event.values))
                number, seen = number + step, seen + step
            else:
                was_learning, learning = learning, event.state_name == "learning"
                if (was_learning and not learning) or event.gesture >= len(names):
                    names = link.class_names()
                time_s = max(seen + samples_between(number, event.end), 0) / rate_hz
                said.append(_in_words(event, names, time_s))
                activity.add(said[-1])
                lost = event.lost_samples
        yield Reading(max(seen, 0) / rate_hz, meter.levels(), said, lost, activity.mostly_unknown)


def _in_words(decision: Decision, names: tuple[str, ...], time_s: float) -> Said:
    gesture = names[decision.gesture] if 0 <= decision.gesture < len(names) else ""
    strength = None if decision.strength is None else decision.strength / FULL_STRENGTH
    return Said(time_s, gesture, decision.confidence / CERTAIN, decision.state_name, strength)
