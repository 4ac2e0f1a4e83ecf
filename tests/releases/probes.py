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
import subprocess
import sys
from importlib.metadata import entry_points
from pathlib import Path
from unittest import mock

import numpy as np

RUNS = ("run", "onset-run")
ARCHIVE = "stored.tar.xz"
SEEN = "seen.json"
TAKE = "take.csv"
# With no reaction time the onsets are labelled, which the onset run needs.
RECORD = "record fist open pinch --session first --takes 4 --hold-s 1.5 --rest-s 1 --reaction-ms 0"


def myolite(*arguments):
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
            assert not stop.code, f"myolite {arguments} ended with status {stop.code}"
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
    environment = {"COLUMNS": "200", "TERM": "dumb", "PYTHONIOENCODING": "utf-8"}
    return command(*name, "--help", env=os.environ | environment, encoding="utf-8")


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
    return json.loads(myolite(*words.split(), "--json"))


def predictions(run):
    """The rows of `myolite predict`, with its header first."""
    return list(csv.reader(io.StringIO(myolite("predict", run, TAKE))))


def firmware_decisions(project, scratch):
    """What the project's on_gesture() prints when port.c plays the take to the firmware."""
    source = Path(project, "src").resolve()
    folders = [source / name for name in ("core", "engines/compiled", "model")]
    files = [Path("port.c").resolve(), *(f for folder in folders for f in folder.glob("*.c"))]
    include = f"-I{source}"
    scratch.mkdir()
    subprocess.run(["cc", "-std=c99", include, "-c", *files], cwd=scratch, check=True)
    linking = ["c++", "-std=c++11", include, source / "on_gesture.cpp", *scratch.glob("*.o")]
    subprocess.run([*linking, "-o", "firmware"], cwd=scratch, check=True)
    samples = np.load("take.npy").astype("<i2").tobytes()
    played = subprocess.run([scratch / "firmware"], input=samples, capture_output=True, check=True)
    return played.stdout.decode().splitlines()
