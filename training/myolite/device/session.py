"""One wearing of the electrodes: which takes it needs, and where each is kept."""

import math
import re
import tempfile
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from myolite.data.rest import rest_class
from myolite.data.takes import TakeInfo, parse_take_info
from myolite.device.protocol import DeviceInfo
from myolite.errors import MyoliteError

_MAX_NAME_BYTES = 60
_KEPT_S = 0.5  # of each prompt, at least
_HEAD_LINES = 16


@dataclass(frozen=True)
class Take:
    gesture: str
    repetition: int
    path: Path


@dataclass(frozen=True)
class Session:
    """A take is `rest_s` of rest and `hold_s` of a gesture. Each loses its first `reaction_s`.

    rising: each hold asks for an effort that grows, which teaches a model weak and strong alike.
    """

    folder: Path
    name: str
    person: str
    gestures: tuple[str, ...]
    rest: str
    repetitions: int
    hold_s: float
    rest_s: float
    reaction_s: float
    rising: bool = True

    @property
    def path(self) -> Path:
        return self.folder / _file_name(self.person) / _file_name(self.name)

    def takes(self) -> list[Take]:
        """The gestures take turns, so that a tiring arm is not learnt as one of them."""
        return [
            Take(gesture, repetition, self.path / f"{_file_name(gesture)}_{repetition}.csv")
            for repetition in range(1, self.repetitions + 1)
            for gesture in self.gestures
        ]

    def missing(self) -> list[Take]:
        return [take for take in self.takes() if not take.path.exists()]

    def take_info(self, board: DeviceInfo, repetition: int | None = None) -> TakeInfo:
        signal = (board.rate_hz, board.adc_bits, board.sensor)
        return TakeInfo(*signal, self.name, board.origin, repetition, self.person)

    def check_folder(self, board: DeviceInfo) -> None:
        """Refuse, before anyone holds a gesture, takes that could not be saved or trained on."""
        ours = _signal(self.take_info(board), board.channels)
        for path in sorted(self.folder.rglob("*.csv")):
            theirs = _stored_signal(path) if path.is_file() else None
            if theirs and theirs != ours:
                raise MyoliteError(
                    f"{path} holds {theirs}, but the board gives {ours}.",
                    "Record into another folder with --out, or flash the firmware that made it.",
                )
        self.path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=self.path).close()


def plan_session(
    folder: Path,
    names: Sequence[str],
    name: str,
    *,
    person: str = "",
    repetitions: int,
    hold_s: float,
    rest_s: float,
    reaction_s: float,
    rising: bool = True,
) -> Session:
    """Rest is part of every take, so a rest among `names` only gives it its name."""
    names = [part.strip() for given in names for part in given.split(",") if part.strip()]
    for text in (*names, name, *filter(None, [person])):
        if not text.strip() or not text.isprintable() or len(text.encode()) > _MAX_NAME_BYTES:
            raise MyoliteError(
                f"{text!r} cannot name a gesture, a session or a person.",
                f"Use printable text of 1 to {_MAX_NAME_BYTES} bytes.",
            )
    folded = [unicodedata.normalize("NFC", text).casefold() for text in names]
    if twice := [text for text, key in zip(names, folded, strict=True) if folded.count(key) > 1]:
        raise MyoliteError(
            f"the gesture '{twice[0]}' is named twice.", "Name it once, and repeat it with --takes."
        )
    rest = rest_class(names)
    gestures = tuple(text for index, text in enumerate(names) if index != rest)
    if not gestures:
        raise MyoliteError(
            "there is no gesture to record; rest is part of every take.",
            "Name some: myolite record fist open pinch",
        )
    for flag, seconds in (("--hold-s", hold_s), ("--rest-s", rest_s)):
        if not (math.isfinite(seconds) and seconds >= reaction_s + _KEPT_S):
            raise MyoliteError(
                f"{flag} {seconds:g} leaves too little after a reaction time of {reaction_s:g} s.",
                f"Give it {reaction_s + _KEPT_S:g} or more, or lower --reaction-ms.",
            )
    if folder.exists() and not folder.is_dir():
        raise MyoliteError(f"{folder} is a file, not a folder.", "Choose another --out.")
    rest_name = "rest" if rest is None else names[rest]
    timing = (repetitions, hold_s, rest_s, reaction_s)
    return Session(folder, name, person, gestures, rest_name, *timing, rising)


def _file_name(text: str) -> str:
    """Safe on every system, and different for different texts."""
    return re.sub(r"[^\w -]|^[_ -]| $", lambda found: f"%{found[0].encode().hex()}", text)


def _signal(info: TakeInfo, channels: int) -> str:
    bits = f"{info.adc_bits}-bit " if info.adc_bits else ""
    source = "" if info.origin == "device" else f", {info.origin}"
    return f"{channels} {bits}{info.sensor} channels at {info.rate_hz:g} Hz{source}"


def _stored_signal(path: Path) -> str | None:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        lines = list(islice(file, _HEAD_LINES))
    info = parse_take_info(path, lines)
    heading = next((line for line in lines if line.startswith("sample")), "")
    return _signal(info, len(re.findall(r"ch\d+", heading))) if info else None
