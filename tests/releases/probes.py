"""How a user's programs see myolite. make.py stores what they see, and the tests look again.

Only the commands, myolite.api and the firmware's public headers are used here.
"""

import contextlib
import csv
import inspect
import io
import json
import os
import re
import struct
import subprocess
import sys
import zlib
from importlib.metadata import entry_points
from pathlib import Path
from unittest import mock

from cobs import cobs

RUNS = ("run", "onset-run")
ARCHIVE = "stored.tar.xz"
SEEN = "seen.json"
TAKE = "take.csv"
SAMPLES = "take.bin"  # the same, as a board's ADC gives it
SEARCH = "search takes --recipe run/recipe.yaml --trials 2 --out study --json"
# With no reaction time the onsets are labelled, which the onset run needs.
RECORD = "record fist open pinch --session first --takes 4 --hold-s 1.5 --rest-s 1 --reaction-ms 0"


def myolite(*arguments, statuses=(0,)):
    """What the command prints. It runs in this process, which saves its start."""
    (script,) = entry_points(group="console_scripts", name="myolite")
    printed = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    with (
        mock.patch.object(sys, "argv", ["myolite", *map(str, arguments)]),
        contextlib.redirect_stdout(printed),
    ):
        try:
            script.load()()
        except SystemExit as stop:
            assert (stop.code or 0) in statuses, (
                f"myolite {arguments} ended with status {stop.code}"
            )
    return printed.buffer.getvalue().decode()


def command(*arguments, **options):
    """The same in a process of its own, for commands that load TensorFlow or open a port."""
    words = [sys.executable, "-m", "myolite", *map(str, arguments)]
    result = subprocess.run(words, capture_output=True, text=True, timeout=600, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


@contextlib.contextmanager
def emulated(*arguments):
    """The serial port of the firmware, built for this computer."""
    words = [sys.executable, "-m", "myolite", "emulate", "--target", "host", *map(str, arguments)]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as process:
        try:
            port = process.stdout.readline().strip()
            assert port, "the emulator did not start"
            yield port
        finally:
            process.terminate()


def commands():
    return re.findall(r"^│ ([a-z][\w-]*) ", _help(), re.MULTILINE)


def flags(name):
    columns = re.findall(r"^│ [* ]{0,3}(--[\w-]+)(?: +(--?[\w-]+))?", _help(name), re.MULTILINE)
    return sorted({flag for pair in columns for flag in pair if flag})


def _help(*name):
    with mock.patch.dict(os.environ, COLUMNS="200", TERM="xterm"):
        return re.sub(r"\x1b\[[\d;]*m", "", myolite(*name, "--help"))


def signatures():
    """Each function of the API, as [name, kind, default] for each of its arguments."""
    from myolite import api

    def described(value):
        given = inspect.signature(value).parameters.values() if inspect.isfunction(value) else ()
        return [
            [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in given
        ]

    return {name: described(getattr(api, name)) for name in api.__all__}


def keys(value, prefix=""):
    """Every path through a JSON value, such as "int8.accuracy" or "checks[].name"."""
    if isinstance(value, list):
        return {key for item in value for key in keys(item, f"{prefix}[]")}
    if not isinstance(value, dict):
        return set()
    paths = {f"{prefix}.{key}".lstrip("."): item for key, item in value.items()}
    return set(paths).union(*(keys(item, path) for path, item in paths.items()))


def answer(words):
    return json.loads(myolite(*words.split(), "--json", statuses=(0, 1)))


def predictions(run):
    """The rows of `myolite predict`, with its header first."""
    return list(csv.reader(io.StringIO(myolite("predict", run, TAKE))))


def build(project, port, scratch):
    """An exported project as a program for this computer, on a board of the user's own."""
    source = Path(project, "src").resolve()
    folders = [source / name for name in ("core", "engines/compiled", "model")]
    files = [Path(port).resolve(), *(f for folder in folders for f in folder.glob("*.c"))]
    scratch.mkdir()
    subprocess.run(["cc", "-std=c99", f"-I{source}", "-c", *files], cwd=scratch, check=True)
    linking = ["c++", "-std=c++11", f"-I{source}", source / "on_gesture.cpp", *scratch.glob("*.o")]
    subprocess.run([*linking, "-o", "firmware"], cwd=scratch, check=True)
    return scratch / "firmware"


def firmware_decisions(project, scratch):
    """What the project's on_gesture() is told when port.c plays the take."""
    played = _fed(build(project, "port.c", scratch), Path(SAMPLES).read_bytes())
    return played.stderr.decode().splitlines()


def replies(project, scratch):
    """The number, kind and payload of each reply that has one, to a host's usual requests."""
    samples = Path(SAMPLES).read_bytes()
    requests = [(0x01, b""), (0x02, b"\1\0"), (0x05, b"\0"), (0x06, b""), (0x07, b""), (0x3F, b"")]
    for kind, count in ((0x03, 150), (0x04, 900)):  # a sample at a time, whatever the window is
        requests += [(kind, bytes([n == 0]) + samples[4 * n : 4 * n + 4]) for n in range(count)]
    sent = b""
    for sequence, (kind, payload) in enumerate(requests, start=1):
        body = struct.pack("<BHH", kind, sequence, len(payload)) + payload
        sent += b"\0" + cobs.encode(body + struct.pack("<I", zlib.crc32(body))) + b"\0"
    received = _fed(build(project, "wired_port.c", scratch), sent).stdout
    frames = [cobs.decode(frame) for frame in received.split(b"\0") if frame]
    assert len(frames) == len(requests)
    return [
        f"{n} {frame[0]:02x} {frame[5:-4].hex()}" for n, frame in enumerate(frames) if frame[5:-4]
    ]


@contextlib.contextmanager
def plugged_in(program):
    """The serial port of a program that was built with wired_port.c."""
    import tty

    board_end, host_end = os.openpty()
    tty.setraw(host_end)
    ends = {"stdin": board_end, "stdout": board_end, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([program, SAMPLES], **ends) as process:
        try:
            yield os.ttyname(host_end)
        finally:
            process.terminate()
            os.close(board_end)
            os.close(host_end)


def _fed(program, data):
    return subprocess.run([program], input=data, capture_output=True, check=True, timeout=600)
