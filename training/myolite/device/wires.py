"""The serial port of an emulated board. It outlives each program that uses it, and each reset."""

import os
import select
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

from myolite.device.build import Target
from myolite.errors import MyoliteError

_LOOPBACK = "127.0.0.1"
_TURN_S = 0.1
_CHUNK_BYTES = 4096


@dataclass(frozen=True)
class Wire:
    """port: what a host opens. The firmware gets `stdio` as its standard input and output, and
    QEMU gets `qemu_device` as its serial port.
    """

    port: str
    stdio: int
    qemu_device: str = "stdio,signal=off"


def prefers_socket() -> bool:
    """A Mac has pseudo-terminals, but they may refuse the boards' baud rates."""
    return not hasattr(os, "openpty") or sys.platform == "darwin"


@contextmanager
def terminal_wire() -> Iterator[Wire]:
    if not hasattr(os, "openpty"):
        raise MyoliteError("this system has no pseudo-terminals.", "Leave out --no-socket.")
    import tty

    board_end, host_end = os.openpty()
    try:
        tty.setraw(host_end)
        yield Wire(os.ttyname(host_end), board_end)
    finally:
        os.close(board_end)
        os.close(host_end)


@contextmanager
def socket_wire(target: Target) -> Iterator[Wire]:
    """QEMU connects by itself, because its standard input on Windows does not carry every byte."""
    with ExitStack() as stack:
        host, board = (stack.enter_context(_end()) for _ in range(2))
        stopping = threading.Event()
        relay = threading.Thread(target=_relay, args=(host, board, stopping), daemon=True)
        relay.start()
        stack.callback(relay.join)
        stack.callback(stopping.set)
        port = f"socket://{_LOOPBACK}:{host.number}"
        if target == "m4":
            device = f"socket,host={_LOOPBACK},port={board.number},nodelay=on"
            yield Wire(port, subprocess.DEVNULL, device)
        else:
            own = stack.enter_context(socket.create_connection((_LOOPBACK, board.number)))
            own.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            yield Wire(port, own.fileno())


class _End:
    """One program at a time may connect. While there is none, what is meant for it is dropped."""

    def __init__(self, listener: socket.socket) -> None:
        self.listener = listener
        self.number: int = listener.getsockname()[1]
        self.peer: socket.socket | None = None
        self.unsent = b""

    def admit(self) -> None:
        with suppress(OSError):
            peer, _ = self.listener.accept()
            if self.peer:
                peer.close()
            else:
                peer.setblocking(False)
                peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.peer = peer

    def receive(self) -> bytes:
        received = b""
        with suppress(OSError):
            received = self.peer.recv(_CHUNK_BYTES) if self.peer else b""
        if not received:
            self.drop()
        return received

    def send(self) -> None:
        try:
            sent = self.peer.send(self.unsent) if self.peer else len(self.unsent)
            self.unsent = self.unsent[sent:]
        except BlockingIOError:
            pass
        except OSError:
            self.drop()

    def drop(self) -> None:
        if self.peer:
            self.peer.close()
        self.peer, self.unsent = None, b""


@contextmanager
def _end() -> Iterator[_End]:
    with socket.create_server((_LOOPBACK, 0)) as listener:
        listener.setblocking(False)
        end = _End(listener)
        try:
            yield end
        finally:
            end.drop()


def _relay(host: _End, board: _End, stopping: threading.Event) -> None:
    pairs = ((host, board), (board, host))
    while not stopping.is_set():
        readers = [end.peer for end, other in pairs if end.peer and not other.unsent]
        writers = [end.peer for end, _ in pairs if end.peer and end.unsent]
        ready, _, _ = select.select([host.listener, board.listener, *readers], writers, [], _TURN_S)
        for end, other in pairs:
            # A program that has just left makes room before the next one is turned away.
            if end.peer in ready:
                other.unsent = end.receive()
            elif end.listener in ready:
                end.admit()
            if other.unsent:
                other.send()
