"""Each way that a port can fail has a message of its own."""

import errno
import os
import socket
import threading
from itertools import groupby
from types import SimpleNamespace

import pytest
import serial
from myolite.device import ports
from myolite.device.link import connect
from myolite.errors import MyoliteError

NANO = SimpleNamespace(device="COM3", vid=0x2341, pid=0x805A, description="Nano")
ESP32 = SimpleNamespace(device="COM12", vid=0x10C4, pid=0xEA60, description="CP2102")
PRINTER = SimpleNamespace(device="COM5", vid=0x1234, pid=1, description="Printer")


@pytest.fixture(autouse=True)
def plugged(monkeypatch, tmp_path):
    found = []
    monkeypatch.setattr(ports.list_ports, "comports", lambda: found)
    monkeypatch.setattr(ports, "user_cache_path", lambda _: tmp_path)
    return found


@pytest.fixture
def terminal():
    """The far end, and the name of the near one."""
    far, near = os.openpty()
    yield far, os.ttyname(near)
    os.close(near)
    os.close(far)


def refusal(port=None):
    with pytest.raises(MyoliteError) as raised:
        connect(port)
    assert raised.value.cure
    return str(raised.value)


def test_the_only_known_board_is_found(plugged):
    plugged += [PRINTER]
    assert "no board was found. Other USB ports: COM5 (Printer)" in refusal()
    plugged += [NANO]
    assert ports.find_port() == "COM3"
    plugged += [ESP32]
    assert all(words in refusal() for words in ("COM3", "COM12", "--port"))


def test_an_emulator_is_found_only_while_it_runs(tmp_path):
    with ports.announced("its port", None):
        assert ports.find_port() == "its port"
        (note,) = tmp_path.rglob("*.json")
        left_by_a_kill = note.read_bytes()
    note.write_bytes(left_by_a_kill)
    assert "no board was found" in refusal()


def test_a_missing_port_is_named_with_those_that_exist(tmp_path, plugged):
    plugged += [NANO]
    said = refusal(str(tmp_path / "tty gone"))
    assert "tty gone does not exist" in said
    assert "COM3" in said


def test_a_file_or_a_folder_is_not_a_port(tmp_path):
    (tmp_path / "takes.csv").write_text("1,2")
    assert "is not a serial port" in refusal(str(tmp_path / "takes.csv"))
    assert "is not a serial port" in refusal(str(tmp_path))
    assert (tmp_path / "takes.csv").read_text() == "1,2"


def test_a_busy_port_is_named(terminal):
    with ports.open_port(terminal[1])[0]:
        assert "is busy" in refusal(terminal[1])


def test_a_silent_device_is_named(terminal):
    assert "is silent" in refusal(terminal[1])


def test_another_sketch_is_quoted(terminal):
    def sketch():
        os.read(terminal[0], 1)
        os.write(terminal[0], b"512,498\r\n\x1b[2J")

    threading.Thread(target=sketch, daemon=True).start()
    said = refusal(terminal[1])
    assert "not as myolite's firmware does" in said
    assert r"512,498\r\n\x1b[2J" in said


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((errno.EACCES, "could not open port: Permission denied"), "no permission"),
        # As pyserial words them on Windows.
        (("could not open port 'COM9': PermissionError(13, 'Access is denied.')",), "is busy"),
        (("could not open port 'COM9': FileNotFoundError(2, 'Not found.')",), "does not exist"),
    ],
)
def test_the_systems_refusal_is_explained(monkeypatch, arguments, words):
    def refuse(_):
        raise serial.SerialException(*arguments)

    monkeypatch.setattr(serial.Serial, "open", refuse)
    assert words in refusal("COM9")


def line_changes(monkeypatch, system, board):
    """Each state of (DTR, RTS) that the board sees, as pyserial and that system set them."""
    states = [(False, False)]

    class Wire(serial.SerialBase):
        def open(self):
            self.is_open = True
            if system == "win32":
                states.append((self.dtr, self.rts))
            else:
                states.append((True, True))
                self._update_dtr_state()
                self._update_rts_state()

        def _update_dtr_state(self):
            states.append((self.dtr, states[-1][1]))

        def _update_rts_state(self):
            states.append((states[-1][0], self.rts))

    monkeypatch.setattr(ports.serial, "Serial", Wire)
    monkeypatch.setattr(ports, "sys", SimpleNamespace(platform=system))
    return ports.open_port(board.device)[1], [state for state, _ in groupby(states)]


@pytest.mark.parametrize("system", ["linux", "darwin", "win32"])
def test_opening_never_holds_an_esp32_in_reset(monkeypatch, plugged, system):
    plugged += [ESP32]
    bauds, states = line_changes(monkeypatch, system, ESP32)
    assert (False, True) not in states and bauds == [921600]
    moves = [] if system == "win32" else [(True, True), (True, False), (False, False)]
    assert states == [(False, False), *moves]


@pytest.mark.parametrize("system", ["linux", "darwin", "win32"])
@pytest.mark.parametrize(("board", "bauds"), [(NANO, [115200]), (PRINTER, [921600, 115200])])
def test_any_other_board_gets_dtr(monkeypatch, plugged, system, board, bauds):
    plugged += [board]
    assert line_changes(monkeypatch, system, board) == (bauds, [(False, False), (True, True)])


def test_a_port_may_be_a_loopback_address():
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"socket://127.0.0.1:{server.getsockname()[1]}"
        with ports.open_port(address)[0] as wire, server.accept()[0] as far:
            assert wire.in_waiting == 0
            wire.write(b"?")
            assert far.recv(1) == b"?"
            far.sendall(b"an answer")
            wire.timeout = 30
            assert wire.read(1) + wire.read(wire.in_waiting) == b"an answer"


def test_an_address_where_nothing_listens_is_named():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert "nothing answers at" in refusal(f"socket://127.0.0.1:{deaf.getsockname()[1]}")


@pytest.mark.parametrize("rest", ["", "127.0.0.1", "127.0.0.1:x", "127.0.0.1:99999"])
def test_a_malformed_address_is_refused(rest):
    assert "is not an address" in refusal(f"socket://{rest}")
