"""A conversation with the firmware: what it is, its samples and decisions, and inference on ours.

with connect() as link:
    link.listen(samples=True, decisions=True)
    for event in link.read():
        ...
"""

import struct
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Self

import numpy as np
import serial
from numpy.typing import NDArray

from myolite.device import protocol
from myolite.device.exchange import PATIENCE_S, Exchange, LinkLost
from myolite.device.ports import find_port, open_port
from myolite.device.protocol import (
    Decision,
    DeviceInfo,
    Health,
    Kind,
    Refusal,
    Result,
    Samples,
    SelfTest,
    Status,
)
from myolite.errors import MyoliteError

__all__ = ["Link", "LinkLost", "Refused", "connect"]

FLASH_CURE = "Export and flash the firmware again (myolite export, then pio run -t upload)."

_CHUNK_BYTES = (protocol.MAX_REQUEST_BYTES - 1) // 2 * 2
_MAX_RESTARTS = 5
_MOST_ADDED_CLASSES = 255
_QUIET_S = 0.5
_TURN_S = 0.4  # at one baud rate, when there are several to try


class Refused(MyoliteError):
    """The firmware did not carry out a request. `reason` is a Refusal."""

    def __init__(self, port: str, reason: bytes) -> None:
        self.reason = reason[0] if reason else 0
        causes: dict[int, str] = {
            Refusal.NO_MODEL: "has no model",
            Refusal.ENGINE_FAULT: "could not run its model",
        }
        cause = causes.get(self.reason, f"refused a request (reason {self.reason})")
        super().__init__(f"the firmware on {port} {cause}.", FLASH_CURE)


def connect(port: str | None = None) -> "Link":
    """Open a port, or the only board or emulator there is, and greet the firmware."""
    port = port or find_port()
    wire, bauds = open_port(port)
    try:
        return Link(wire, port, bauds)
    except BaseException:
        wire.close()
        raise


class Link:
    """Any call may raise LinkLost. `restarts` counts windows and streams that were sent again."""

    def __init__(self, wire: serial.Serial, port: str, bauds: Sequence[int] = ()) -> None:
        self.port = port
        self.restarts = 0
        self._exchange = Exchange(wire, port)
        self._listening = 0
        self._heard = time.monotonic()
        self.info = self._greet(bauds)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Leave the board deciding on its own ADC, and quiet."""
        if self._exchange.wire.is_open:
            with suppress(LinkLost):
                self._exchange.ask(Kind.LISTEN, b"\0", patience_s=0.2)
            self._exchange.wire.close()

    @property
    def retries(self) -> int:
        """Requests that were sent again."""
        return self._exchange.retries

    def greet(self) -> None:
        """Bring `info` up to date. Listening stops."""
        self.info = self._greet()

    def class_names(self) -> tuple[str, ...]:
        """As they are now: the board's own code may have taught it more since `info`."""
        names = []
        with suppress(Refused):
            for number in range(self.info.classes + _MOST_ADDED_CLASSES):
                reply = self.ask(Kind.CLASS_NAME, struct.pack("<H", number))
                names.append(protocol.parse_text(reply))
        return tuple(names)

    def status(self) -> Status:
        with self._understood():
            return protocol.parse_status(self.ask(Kind.STATUS))

    def health(self) -> Health | None:
        """None from firmware that is too old to say."""
        try:
            reply = self.ask(Kind.HEALTH)
        except Refused as refused:
            if refused.reason != Refusal.UNKNOWN_KIND:
                raise
            return None
        with self._understood():
            return protocol.parse_health(reply)

    def require_working_model(self) -> None:
        problems = protocol.SELF_TEST_FAILURES | {
            SelfTest.NO_MODEL: "has no model: it can only record"
        }
        if self.info.self_test in problems:
            raise MyoliteError(
                f"the firmware on {self.port} {problems[self.info.self_test]}.",
                "Export a quantized run and flash it: myolite export RUN --out DIR, "
                "then pio run -t upload in DIR.",
            )

    def listen(self, samples: bool = False, decisions: bool = False) -> None:
        """Choose what `read` gives. The board's own decisions go on undisturbed."""
        bits = samples * protocol.LISTEN_SAMPLES | decisions * protocol.LISTEN_DECISIONS
        if not self._listening:
            self._exchange.forget_events()
        self.ask(Kind.LISTEN, bytes([bits]))
        self._listening, self._heard = bits, time.monotonic()

    def read(self, timeout_s: float = 0.1) -> list[Samples | Decision]:
        """What has come, oldest first, as soon as there is any. Empty after the timeout."""
        events, deadline = self._exchange.events, time.monotonic() + timeout_s
        self._exchange.receive()
        while not events and time.monotonic() < deadline:
            self._exchange.receive()
        if not events and self._listening and time.monotonic() - self._heard > _QUIET_S:
            # A board behind a USB bridge resets without its port going away.
            if self.status().listening != self._listening:
                raise LinkLost(
                    f"the board on {self.port} was reset.",
                    "Check its power and its cable, and start again.",
                )
            self._heard = time.monotonic()
        frames = [events.popleft() for _ in range(len(events))]
        if frames:
            self._heard = time.monotonic()
        with self._understood():
            return [
                protocol.parse_samples(frame.payload, self.info.channels)
                if frame.kind == Kind.SAMPLES
                else protocol.parse_decision(frame.payload)
                for frame in frames
            ]

    def cue(self, name: str) -> int | None:
        """Have a board that plays a recording stay in this class, or with "" play from the start.

        Returns the number of the first sample from there. None on a real ADC, or when the
        recording lacks the class.
        """
        if self.info.origin == "device":
            return None
        try:
            reply = self.ask(Kind.CUE, protocol.cue_bytes(name))
        except Refused:
            return None
        return int.from_bytes(reply[:4], "little")

    def infer(self, window: NDArray[np.int16], filtered: bool = False) -> Result:
        """The scores of (window_samples, channels) counts. `filtered` ones skip the filter."""
        if len(window) != self.info.window_samples:
            raise ValueError(f"a window has {self.info.window_samples} samples, not {len(window)}")
        return self._feed(Kind.FILTERED_WINDOW if filtered else Kind.WINDOW, window, None)[0]

    def stream(
        self, samples: NDArray[np.int16], on_result: Callable[[], object] | None = None
    ) -> list[Result]:
        """Every hop's scores and verdict for (n, channels) counts, from a fresh state."""
        return self._feed(Kind.STREAM, samples, on_result)

    def _feed(
        self, kind: Kind, samples: NDArray[np.int16], on_result: Callable[[], object] | None
    ) -> list[Result]:
        """A board that was reset has lost its place, and gets all the samples again."""
        self.require_working_model()
        for _ in range(_MAX_RESTARTS + 1):
            results = []
            try:
                for result in self.results(kind, samples):
                    results.append(result)
                    if on_result:
                        on_result()
                return results
            except Refused as refused:
                if refused.reason != Refusal.OUT_OF_STEP:
                    raise
            self.restarts += 1
            if self._greet() != self.info:
                raise LinkLost(
                    f"the board on {self.port} was reset, and came back as something else.",
                    "Start again.",
                )
        raise LinkLost(
            f"the board on {self.port} lost its place {_MAX_RESTARTS + 1} times in a row, "
            "as one that keeps resetting does.",
            "Check its power and its cable, and that the model fits: myolite check.",
        )

    def results(self, kind: Kind, samples: NDArray[np.int16]) -> Iterator[Result]:
        """Send each window or hop once, in requests of this kind."""
        if samples.dtype != np.int16 or samples.shape[1:] != (self.info.channels,):
            raise ValueError(
                f"samples must be int16 (n, {self.info.channels}), "
                f"not {samples.dtype} {samples.shape}"
            )
        start, begins = 0, True
        for end in range(self.info.window_samples, len(samples) + 1, self.info.hop_samples):
            values, began = samples[start:end].astype("<i2").tobytes(), time.perf_counter()
            for at in range(0, len(values), _CHUNK_BYTES):
                reply = self.ask(kind, bytes([begins]) + values[at : at + _CHUNK_BYTES])
                begins = False
            with self._understood():
                taken_s = time.perf_counter() - began
                result = protocol.parse_result(kind, reply, self.info.outputs, taken_s)
            yield result
            start = end

    def _greet(self, bauds: Sequence[int] = ()) -> DeviceInfo:
        exchange = self._exchange
        turns = round(PATIENCE_S / _TURN_S) if len(bauds) > 1 else 1
        for turn in range(turns):
            if turn:
                exchange.set_baud(bauds[turn % len(bauds)])
            if reply := exchange.ask(Kind.HELLO, patience_s=PATIENCE_S / turns):
                break
        else:
            raise self._no_greeting()
        self._listening = 0
        exchange.forget_events()
        if reply.kind != Kind.REFUSED and reply.payload and reply.payload[0] != protocol.VERSION:
            raise MyoliteError(
                f"the firmware on {self.port} speaks protocol {reply.payload[0]}, "
                f"and this myolite speaks {protocol.VERSION}.",
                "Upgrade myolite." if reply.payload[0] > protocol.VERSION else FLASH_CURE,
            )
        with self._understood():
            return protocol.parse_info(reply.payload)

    def _no_greeting(self) -> LinkLost:
        heard = self._exchange.last_bytes
        if not heard:
            return LinkLost(
                f"the device on {self.port} is silent: nothing came in {PATIENCE_S:g} s.",
                "Check that it is the right port and runs myolite's firmware, and press reset.",
            )
        return LinkLost(
            f"the device on {self.port} talks, but not as myolite's firmware does. "
            f"It last sent {heard[-60:]!r}.",
            "Flash the firmware (pio run -t upload), or check the baud rate in boards.yaml.",
        )

    def ask(self, kind: Kind, payload: bytes = b"", patience_s: float = PATIENCE_S) -> bytes:
        """One request, and its reply's payload."""
        reply = self._exchange.ask(kind, payload, patience_s)
        if reply is None:
            raise LinkLost(
                f"the board on {self.port} stopped answering for {patience_s:g} s.",
                "Press its reset button, and check that on_gesture() returns.",
            )
        if reply.kind == Kind.REFUSED:
            raise Refused(self.port, reply.payload)
        return reply.payload

    @contextmanager
    def _understood(self) -> Iterator[None]:
        try:
            yield
        except protocol.MALFORMED:
            raise MyoliteError(
                f"the firmware on {self.port} sent a whole frame that makes no sense.", FLASH_CURE
            ) from None
