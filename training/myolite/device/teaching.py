"""Give a device a lesson, have it learn one, read it back, or make it forget.

To this module a lesson is a string of bytes. After each change, `link.info` describes the device
as it then is. A call that raises has left the device's lesson as it was, unless the link was lost.
"""

import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myolite.device import protocol
from myolite.device.link import FLASH_CURE, Link, LinkLost, Refused
from myolite.device.protocol import Kind, Outcome, Refusal, Step
from myolite.errors import MyoliteError

NOT_STORED_WARNING = (
    "the board has no storage for a lesson, so this one lasts only until its next reset. "
    "A port adds storage with myo_app_use_storage()."
)

_TRIES = 3
_PROBLEMS = {
    Outcome.BUSY: (
        "is being taught by its own code",
        "Wait until that has ended, or press its reset button.",
    ),
    Outcome.CANNOT_LEARN: (
        "does not decide on its own ADC, so it cannot learn from it",
        "Teach it from recordings, or train a run on recordings from this board.",
    ),
    Outcome.MALFORMED: (
        "refused a damaged lesson, or a name that it cannot hold",
        f"Use names of 1 to {protocol.MAX_NAME_BYTES} bytes, and teach the run again.",
    ),
    Outcome.TOO_MANY_CLASSES: (
        "has no room for so many classes",
        "Teach fewer gestures, or have it forget its lesson first.",
    ),
    Outcome.EMPTY_TAKE: (
        "got an empty take: it was flat, or shorter than a window",
        "Check the sensors with myolite monitor, and hold each gesture for longer.",
    ),
    Outcome.RAILED_TAKE: (
        "had an input stuck at the end of its range",
        "Check the electrodes and the sensor's gain with myolite monitor.",
    ),
    Outcome.INTERRUPTED: (
        "lost samples during the take",
        "Check the board with myolite doctor --port, and try again.",
    ),
    Outcome.FLASH_FAILED: (
        "could not write to its flash, which may be worn, and keeps the lesson that it had",
        "Try once more. If that fails too, export the taught run and flash it.",
    ),
    Outcome.OTHER_MODEL: (
        "runs another model than the one that this lesson is for",
        "Teach the run that the board was flashed with, or export this run and flash it.",
    ),
    Outcome.LATER_VERSION: ("has firmware that is older than this lesson's format", FLASH_CURE),
}
_MISSING = {
    Refusal.UNKNOWN_KIND: "is from an earlier myolite, which cannot be taught",
    Refusal.NO_HEAD: "has a model that cannot be taught",
}


class NotLearned(MyoliteError):
    """The device refused a lesson or a take, and `outcome` says why."""

    def __init__(self, port: str, outcome: int) -> None:
        self.outcome = outcome
        known: dict[int, tuple[str, str]] = dict(_PROBLEMS.items())
        cause, cure = known.get(outcome, (f"refused (outcome {outcome})", "Upgrade myolite."))
        super().__init__(f"the board on {port} {cause}.", cure)


@dataclass(frozen=True)
class Learned:
    """lesson: what the device now uses. stored: False when that lasts only until a reset."""

    lesson: bytes
    stored: bool


def read_lesson(link: Link) -> bytes:
    """The lesson in use, which is the model's own until another is taught."""
    link.require_working_model()
    for _ in range(_TRIES):
        first = _ask(link, Kind.READ_LESSON, bytes(2))
        head, lesson = first[:3], first[3:]  # its edition and its size
        while len(lesson) < int.from_bytes(head[1:], "little"):
            reply = _ask(link, Kind.READ_LESSON, struct.pack("<H", len(lesson)))
            if reply[:3] != head or not reply[3:]:
                break
            lesson += reply[3:]
        else:
            return lesson
    raise MyoliteError(
        f"the lesson on {link.port} changed each time that it was read.",
        "Wait until the board's own teaching has ended.",
    )


def send_lesson(link: Link, lesson: bytes) -> bool:
    """True when the device has stored it, and False when it lasts only until a reset."""
    link.require_working_model()
    if not 0 < len(lesson) < 2**16:
        raise NotLearned(link.port, Outcome.TOO_MANY_CLASSES if lesson else Outcome.MALFORMED)
    for _ in range(_TRIES - 1):
        with suppress(LinkLost):  # a board that was reset gets all of it again
            return _send(link, lesson)
        link.greet()
    return _send(link, lesson)


def forget_lesson(link: Link) -> None:
    """Go back to the model as it was flashed."""
    link.require_working_model()
    _require(link, _step(link, Step.FORGET))
    link.greet()


def storage_works(link: Link) -> bool:
    """Write to the flash beside the lesson, and read it back. The board misses some samples."""
    outcome = _step(link, Step.TEST_STORAGE)[0]
    return outcome != Outcome.FLASH_FAILED and _require(link, bytes([outcome]))


def learn_from_samples(
    link: Link, takes: Iterable[tuple[str, NDArray[np.int16]]], rest: str | None = None
) -> Learned:
    """Have the device itself learn from takes: each a class's name and (n, channels) counts."""
    with teaching(link) as session:
        for name, samples in takes:
            session.feed(name, name == rest, samples)
        return session.keep()


@contextmanager
def teaching(link: Link) -> Iterator["Teaching"]:
    """The device gives no gesture meanwhile. Takes that were not kept are dropped at the end."""
    link.require_working_model()
    _require(link, _step(link, Step.OPEN))
    try:
        yield Teaching(link)
    finally:
        with suppress(MyoliteError):
            link.ask(Kind.TEACH, bytes([Step.DISCARD]), patience_s=0.5)


@dataclass(frozen=True)
class Teaching:
    """The device gives up on a host that asks it nothing for 10 s."""

    link: Link

    def begin(self, name: str, is_rest: bool, samples: int) -> None:
        """A take of the ADC's next samples."""
        named = name.encode(errors="replace")[: protocol.MAX_NAME_BYTES + 1]
        more = struct.pack("<I?", samples, is_rest) + named
        _require(self.link, _step(self.link, Step.TAKE, more))

    def ended(self) -> int | None:
        """None while the take is under way, and then the number of its first sample."""
        reply = _step(self.link, Step.OUTCOME)
        if reply[0] == Outcome.BUSY:
            return None
        _require(self.link, reply)
        return int.from_bytes(reply[1:5], "little")

    def feed(self, name: str, is_rest: bool, samples: NDArray[np.int16]) -> list[protocol.Result]:
        """A whole take of our samples. The results hold each hop's times."""
        self.begin(name, is_rest, 0)
        with _explained(self.link):
            results = list(self.link.results(Kind.TAKE, samples))
        self.ended()
        return results

    def keep(self) -> Learned:
        stored = _require(self.link, _step(self.link, Step.KEEP))
        self.link.greet()
        return Learned(read_lesson(self.link), stored)


def _send(link: Link, lesson: bytes) -> bool:
    for at in range(0, len(lesson), protocol.LESSON_PART_BYTES):
        part = struct.pack("<2H", len(lesson), at) + lesson[at : at + protocol.LESSON_PART_BYTES]
        stored = _require(link, _ask(link, Kind.WRITE_LESSON, part))
    link.greet()
    return stored


def _require(link: Link, reply: bytes) -> bool:
    """False for a success that could not be stored."""
    if reply[0] not in (Outcome.OK, Outcome.NOT_STORED):
        raise NotLearned(link.port, reply[0])
    return reply[0] == Outcome.OK


def _step(link: Link, step: Step, more: bytes = b"") -> bytes:
    return _ask(link, Kind.TEACH, bytes([step]) + more)


def _ask(link: Link, kind: Kind, payload: bytes) -> bytes:
    with _explained(link):
        reply = link.ask(kind, payload)
    if not reply:
        raise MyoliteError(f"the firmware on {link.port} gave an empty answer.", FLASH_CURE)
    return reply


@contextmanager
def _explained(link: Link) -> Iterator[None]:
    try:
        yield
    except Refused as refused:
        if refused.reason == Refusal.OUT_OF_STEP:
            raise LinkLost(
                f"the board on {link.port} was reset, or waited too long, while it was taught.",
                "It has a whole lesson, the old one or the new. Teach it again.",
            ) from None
        if refused.reason in _MISSING:
            raise MyoliteError(
                f"the firmware on {link.port} {_MISSING[Refusal(refused.reason)]}.",
                "Run myolite teach without --port, then export the taught run and flash it. "
                "From then on the board takes lessons.",
            ) from None
        raise
