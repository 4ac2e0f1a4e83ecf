"""Frames on the wire: 0, COBS(kind u8, sequence u16, length u16, payload, CRC-32), 0."""

import struct
import zlib
from dataclasses import dataclass

from cobs import cobs

from myolite.device.protocol import MAX_REPLY_BYTES

_HEAD = struct.Struct("<BHH")
_CRC_BYTES = 4
_MAX_BODY_BYTES = _HEAD.size + MAX_REPLY_BYTES + _CRC_BYTES
_MAX_STUFFED_BYTES = _MAX_BODY_BYTES + _MAX_BODY_BYTES // 254 + 1


@dataclass(frozen=True)
class Frame:
    kind: int
    sequence: int
    payload: bytes = b""


def encode(frame: Frame) -> bytes:
    body = _HEAD.pack(frame.kind, frame.sequence, len(frame.payload)) + frame.payload
    return b"\0" + cobs.encode(body + _crc(body)) + b"\0"


class Parser:
    """Finds frames in bytes that arrive in any pieces, with any noise between them."""

    def __init__(self) -> None:
        self._unfinished = b""

    def push(self, received: bytes) -> list[Frame | None]:
        """The frames that these bytes complete, with None for each damaged one."""
        *finished, rest = (self._unfinished + received).split(b"\0")
        self._unfinished = rest[: _MAX_STUFFED_BYTES + 1]
        return [_decode(stuffed) for stuffed in finished if stuffed]


def _decode(stuffed: bytes) -> Frame | None:
    if len(stuffed) > _MAX_STUFFED_BYTES:
        return None
    try:
        decoded = cobs.decode(stuffed)
    except cobs.DecodeError:
        return None
    body = decoded[:-_CRC_BYTES]
    if len(body) < _HEAD.size or decoded[-_CRC_BYTES:] != _crc(body):
        return None
    kind, sequence, length = _HEAD.unpack_from(body)
    return Frame(kind, sequence, body[_HEAD.size :]) if length == len(body) - _HEAD.size else None


def _crc(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(_CRC_BYTES, "little")
