"""What is known of a wearer's gestures. firmware/src/core/lesson.h describes the same bytes."""

from dataclasses import astuple, dataclass, fields, replace

import numpy as np

from myolite.errors import MyoliteError
from myolite.formats import refuse_later
from myolite.signal.levels import TERMS

FORMAT = 1
MAX_NAME_BYTES = 64
MAX_CLASSES = 255
EMBEDDING_ONE = 128  # one step of the embedding, which is stored with 128 steps added
NO_LIMIT = 2**31 - 1

_HEADER = np.dtype(
    [
        ("version", "u1"),
        ("count", "u1"),
        ("rest", "<i2"),
        ("network", "V8"),
        ("gate_open", "<i4"),
        ("gate_close", "<i4"),
    ]
)


@dataclass(frozen=True)
class Gesture:
    """The means of one class while it was held.

    gate_open: what the gate's level should be, for this class's sake.
    limit: the squared distance from `logs` at which a movement is unknown.
    peak: the sum of `levels` at the strongest effort.
    """

    name: str
    gate_open: int
    limit: int
    peak: int
    levels: tuple[int, ...]
    logs: tuple[int, ...]
    embedding: tuple[int, ...]


@dataclass(frozen=True)
class Lesson:
    """network: in hex, the identity of all that teaching leaves as it is. rest: -1 for none."""

    network: str
    rest: int
    gate_open: int
    gate_close: int
    gestures: tuple[Gesture, ...]

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(gesture.name for gesture in self.gestures)

    def to_bytes(self) -> bytes:
        gates, identity = (self.gate_open, self.gate_close), bytes.fromhex(self.network)
        header = np.array((FORMAT, len(self.gestures), self.rest, identity, *gates), _HEADER)
        records = np.zeros(len(self.gestures), self._record())
        for number, gesture in enumerate(self.gestures):
            records[number] = (_cut(gesture.name), *astuple(gesture)[1:])
        return header.tobytes() + records.tobytes()

    def parsed(self, content: bytes, source: str) -> "Lesson":
        """Another lesson for this one's network, such as one that a device has learnt."""
        damaged = MyoliteError(f"the lesson of {source} is damaged.", "Teach it again.")
        if len(content) < _HEADER.itemsize:
            raise damaged
        version, count, rest, network, *gates = np.frombuffer(content, _HEADER, 1)[0].item()
        refuse_later(f"the lesson of {source}", version, FORMAT)
        if network.hex() != self.network:
            raise MyoliteError(
                f"the lesson of {source} is for another network.",
                "Name the run that the board was flashed with, or one that was taught from it.",
            )
        record, body = self._record(), content[_HEADER.itemsize :]
        if not count or len(body) != count * record.itemsize or not -1 <= rest < count:
            raise damaged
        whole = {_cut(name): name for name in self.classes}
        gestures = []
        for name, gate_open, limit, peak, *means in np.frombuffer(body, record).tolist():
            name = whole.get(name) or name.partition(b"\0")[0].decode(errors="replace")
            if not name or min(limit, peak, *(values.min() for values in means)) < 0:
                raise damaged
            gestures.append(
                Gesture(name, gate_open, limit, peak, *(tuple(m.tolist()) for m in means))
            )
        return replace(
            self, rest=rest, gate_open=gates[0], gate_close=gates[1], gestures=tuple(gestures)
        )

    @property
    def class_bytes(self) -> int:
        return self._record().itemsize

    def _record(self) -> np.dtype[np.void]:
        channels, size = len(self.gestures[0].levels), len(self.gestures[0].embedding)
        means = [("<i4", channels), ("<i2", TERMS * channels), ("<i2", size)]
        kinds = [f"S{MAX_NAME_BYTES + 4}", "<i4", "<i4", "<i4", *((k, (n,)) for k, n in means)]
        names = [field.name for field in fields(Gesture)]
        return np.dtype(list(zip(names, kinds, strict=True)), align=True)


def _cut(name: str) -> bytes:
    return name.encode(errors="replace")[:MAX_NAME_BYTES].decode(errors="ignore").encode()
