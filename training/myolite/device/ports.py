"""Find a board's serial port, open it as that board needs, and say plainly why it would not."""

import errno
import json
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import cast
from urllib.parse import urlsplit

import serial
from filelock import FileLock, Timeout
from platformdirs import user_cache_path
from serial.tools import list_ports
from serial.urlhandler import protocol_socket

from myolite.boards import Board, load_boards
from myolite.errors import MyoliteError

# pyserial's own exception is an OSError, but it lets those of termios through.
PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)
if sys.platform != "win32":
    import termios

    PORT_ERRORS += (termios.error,)

_OPENING_ERRORS: tuple[type[Exception], ...] = (*PORT_ERRORS, ValueError)
_READ_TIMEOUT_S = 0.01
_WRITE_TIMEOUT_S = 0.2
_NOT_A_PORT_CURE = "Name one such as /dev/ttyACM0 or COM3, or leave out --port."
_SOCKET = "socket://"


@dataclass(frozen=True)
class RunningEmulator:
    port: str
    run: Path | None


class _SocketPort(protocol_socket.Serial):
    """pyserial's own says that one byte waits at most, so a stream would be read byte by byte."""

    _socket: socket.socket

    def open(self) -> None:
        super().open()
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    @property
    def in_waiting(self) -> int:
        return len(self._socket.recv(4096, socket.MSG_PEEK)) if super().in_waiting else 0


def find_port() -> str:
    """The port of the only known board or running `myolite emulate`."""
    found = _candidates()
    if len(found) == 1:
        return next(iter(found))
    if found:
        raise MyoliteError(
            f"there are {len(found)} devices: {_listed(found)}.", "Choose one with --port."
        )
    others = {port.device: port.description for port in list_ports.comports() if port.vid}
    raise MyoliteError(
        "no board was found." + (f" Other USB ports: {_listed(others)}." if others else ""),
        "Plug one in with a cable that carries data, name its port with --port, "
        "or start one with: myolite emulate RUN",
    )


def open_port(port: str) -> tuple[serial.Serial, list[int]]:
    """The open port, and the baud rates that its board may use. It is open at the first.

    `port` is a device's name, or an address such as socket://127.0.0.1:5000.
    """
    known = list(load_boards().boards.values())
    matches = _usb_boards().get(port) or _usb_boards().get(os.path.realpath(port), [])
    bauds = sorted({board.baud for board in matches or known}, reverse=True)
    kind = cast(type[serial.Serial], _SocketPort) if _is_address(port) else serial.Serial
    wire = kind(
        baudrate=bauds[0], timeout=_READ_TIMEOUT_S, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
    )
    wire.port = port
    try:
        if matches and all(board.family == "esp32" for board in matches):
            _open_without_reset(wire)
        else:
            wire.open()  # with DTR set, without which a Nano sends nothing
    except _OPENING_ERRORS as error:
        wire.close()
        raise _explained(port, error) from None
    return wire, bauds


def _open_without_reset(wire: serial.Serial) -> None:
    """An ESP32 is held in reset while RTS is set and DTR is not.

    Windows opens a port with the lines as they are asked for. Other systems set both on opening,
    and pyserial would then clear DTR first.
    """
    wire.dtr = wire.rts = sys.platform != "win32"
    wire.open()
    wire.rts = False
    wire.dtr = False


def _is_address(port: str) -> bool:
    if not port.startswith(_SOCKET):
        return False
    with suppress(ValueError):
        parts = urlsplit(port)
        if parts.hostname and parts.port and not parts.query:
            return True
    raise MyoliteError(
        f"{port} is not an address.", "Give it as myolite emulate prints it: socket://127.0.0.1:N"
    )


@contextmanager
def announced(port: str, run: Path | None) -> Iterator[None]:
    """Let find_port see an emulator. The lock goes with the process, however that ends."""
    note = _notes() / f"{os.getpid()}.json"
    with ExitStack() as stack:
        with suppress(OSError):  # with no cache folder, --port still works
            note.parent.mkdir(parents=True, exist_ok=True)
            stack.callback(_remove, note)
            stack.enter_context(FileLock(note.with_suffix(".lock")))
            content = {"port": port, "run": str(run.resolve()) if run else None}
            note.write_text(json.dumps(content), "utf-8")
        yield


def running_emulators() -> list[RunningEmulator]:
    running = []
    for note in sorted(_notes().glob("*.json")):
        with suppress(OSError, ValueError, KeyError, TypeError):
            try:
                with FileLock(note.with_suffix(".lock"), timeout=0):
                    pass
            except Timeout:
                content = json.loads(note.read_bytes())
                run = Path(content["run"]) if content["run"] else None
                running.append(RunningEmulator(content["port"], run))
            else:
                _remove(note)
    return running


def _notes() -> Path:
    return user_cache_path("myolite") / "emulators"


def _remove(note: Path) -> None:
    with suppress(OSError):
        note.unlink(missing_ok=True)
        note.with_suffix(".lock").unlink(missing_ok=True)


def _usb_boards() -> dict[str, list[Board]]:
    """For each port with a known USB id, the boards that it may be."""
    boards = load_boards().boards.values()
    found = {}
    for port in list_ports.comports():
        usb_id = f"{port.vid or 0:04x}:{port.pid or 0:04x}"
        if matches := [board for board in boards if usb_id in map(str.lower, board.usb_ids)]:
            found[port.device] = matches
    return found


def _candidates() -> dict[str, str]:
    boards = {port: matches[0].title for port, matches in _usb_boards().items()}
    return boards | {emulator.port: "myolite emulate" for emulator in running_emulators()}


def _listed(ports: dict[str, str]) -> str:
    return ", ".join(f"{port} ({title})" for port, title in ports.items())


def _explained(port: str, error: Exception) -> MyoliteError:
    number, text = getattr(error, "errno", None), str(error)
    if port.startswith(_SOCKET):
        return MyoliteError(
            f"nothing answers at {port}.",
            "Start myolite emulate, and use the address that it prints; it changes at each start.",
        )
    # On Windows pyserial gives only text, and "access is denied" there means busy.
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        found = _candidates()
        return MyoliteError(
            f"the port {port} does not exist.",
            f"Use one that does: {_listed(found)}."
            if found
            else "Plug the board in, or start the emulator. A port's name may change on upload.",
        )
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return MyoliteError(
            f"the port {port} is busy: another program has it open.",
            "Close the serial monitor, the Arduino IDE or the other myolite command.",
        )
    if number in (errno.EACCES, errno.EPERM):
        return MyoliteError(f"you have no permission to open {port}.", permission_cure(port))
    if number == errno.EISDIR or Path(port).is_file() or "Could not configure" in text:
        return MyoliteError(f"{port} is not a serial port.", _NOT_A_PORT_CURE)
    return MyoliteError(f"{port} cannot be opened: {text}", "Plug the board in again.")


def permission_cure(port: str) -> str:
    group = "dialout"
    with suppress(OSError, KeyError, NotImplementedError):
        group = Path(port).group()
    if sys.platform != "linux" or group == "root":
        return f"Give your user the right to read and write {port}."
    return f"Join its group with: sudo usermod -aG {group} $USER, then log in again."
