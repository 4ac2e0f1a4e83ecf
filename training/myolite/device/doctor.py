"""What this computer has of the tools that myolite uses, and how to get the rest."""

import os
import platform
import shutil
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Literal

from serial.tools import list_ports

from myolite.boards import load_boards
from myolite.device.build import Target, compile_program, compiler
from myolite.device.ports import permission_cure
from myolite.errors import MyoliteError

_TRAINING = ("tensorflow", "tf-keras", "tensorflow-model-optimization", "scikit-learn", "optuna")
_TRIAL_PROGRAM = '#include <string.h>\nint main(void) { return (int)strlen(""); }\n'
_EMULATOR = "myolite emulate, pio run -e emulator"
_INSTALL = {
    "C compiler": {
        "linux": "sudo apt install build-essential",
        "darwin": "xcode-select --install",
    },
    "Arm compiler": {
        "linux": "sudo apt install gcc-arm-none-eabi libnewlib-arm-none-eabi",
        "darwin": "brew install --cask gcc-arm-embedded",
        "win32": "Install the Arm GNU Toolchain for arm-none-eabi, and add its bin to PATH.",
    },
    "QEMU": {
        "linux": "sudo apt install qemu-system-arm",
        "darwin": "brew install qemu",
        "win32": "Install QEMU for Windows, and add its folder to PATH.",
    },
}


@dataclass(frozen=True)
class Diagnosis:
    """state: a "note" is a limit that stops no command, or that this system cannot lift."""

    name: str
    state: Literal["ok", "note", "missing", "failed"]
    detail: str
    needed_for: str = ""
    cure: str = ""


def diagnose() -> list[Diagnosis]:
    """Opens no port, since that may reset a board."""
    models = [_training(), _interpreter()] if _installed("ai-edge-litert") else [_no_litert()]
    return [*models, _platformio(), *_emulator(), *_ports()]


def this_computer() -> str:
    system = f"{platform.system()} {platform.machine()}"
    return f"myolite {version('myolite')}, Python {platform.python_version()}, {system}"


def _installed(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None


def _training() -> Diagnosis:
    if absent := [package for package in _TRAINING if not _installed(package)]:
        cure = "Install myolite with its 'train' extra: pip install '.[train]' in a checkout."
        return Diagnosis(
            "TensorFlow", "missing", f"no {', '.join(absent)}", "train, quantize", cure
        )
    return Diagnosis("TensorFlow", "ok", version("tensorflow"))


def _no_litert() -> Diagnosis:
    if (sys.platform, platform.machine()) != ("darwin", "x86_64"):
        return Diagnosis("LiteRT", "missing", "not installed", "every model", "pip install .")
    detail = "neither it nor TensorFlow is made for Intel Macs, so models cannot be read here"
    cure = "Record and monitor here. Train and export in Linux, as docs/install.md describes."
    return Diagnosis("LiteRT", "note", detail, cure=cure)


def _interpreter() -> Diagnosis:
    from myolite.tflite.interpreter import LITERT_TOLERANCE_STEPS, is_exact

    if is_exact():
        return Diagnosis("TFLite Micro", "ok", _installed("tflite-micro") or "installed")
    return Diagnosis(
        "TFLite Micro",
        "note",
        f"LiteRT stands in, so answers are compared within {LITERT_TOLERANCE_STEPS} steps and "
        "arenas are estimated",
        cure="On Linux x86-64: pip install tflite-micro",
    )


def _platformio() -> Diagnosis:
    if found := shutil.which("pio"):
        return Diagnosis("PlatformIO", "ok", found)
    if beside := shutil.which("pio", path=Path(sys.executable).parent):
        cure = f"Activate myolite's environment, or type {beside} for pio."
        return Diagnosis("PlatformIO", "note", "installed, but pio is not on PATH", cure=cure)
    return Diagnosis(
        "PlatformIO", "missing", "no pio", "flashing a board", "pip install platformio"
    )


def _emulator() -> Iterator[Diagnosis]:
    if sys.platform != "win32":  # which has only the Cortex-M4
        yield _compiler("C compiler", "host", "myolite emulate --target host")
    yield _compiler("Arm compiler", "m4", _EMULATOR)
    if found := shutil.which("qemu-system-arm"):
        yield Diagnosis("QEMU", "ok", found)
    else:
        yield Diagnosis("QEMU", "missing", "no qemu-system-arm", _EMULATOR, _how_to_get("QEMU"))


def _compiler(name: str, target: Target, needed_for: str) -> Diagnosis:
    """It builds a program, since a compiler can be installed without its C library."""
    try:
        command = compiler(target)[0]
    except MyoliteError as error:
        return Diagnosis(name, "missing", error.cause.rstrip("."), needed_for, _how_to_get(name))
    with tempfile.TemporaryDirectory(prefix="myolite-") as folder:
        source = Path(folder, "trial.c")
        source.write_text(_TRIAL_PROGRAM)
        try:
            compile_program(target, [source], Path(folder, "trial"))
        except (MyoliteError, OSError):
            detail = f"{command} cannot build a program; its C library may be missing"
            return Diagnosis(name, "missing", detail, needed_for, _how_to_get(name))
    return Diagnosis(name, "ok", shutil.which(command) or command)


def _how_to_get(name: str) -> str:
    if sys.platform in ("darwin", "win32"):
        return _INSTALL[name][sys.platform]
    return f"On Debian or Ubuntu: {_INSTALL[name]['linux']}"


def _ports() -> Iterator[Diagnosis]:
    try:
        boards = load_boards().boards.values()
    except MyoliteError as error:
        yield Diagnosis("boards.yaml", "missing", error.cause, "every board", error.cure)
        return
    titles = {usb_id.lower(): board.title for board in boards for usb_id in board.usb_ids}
    ports = [port for port in list_ports.comports() if port.vid]
    if not ports:
        cure = "Plug one in with a cable that carries data, or use myolite emulate."
        yield Diagnosis("board", "note", "no USB serial port", cure=cure)
    for port in ports:
        usb_id = f"{port.vid:04x}:{port.pid or 0:04x}"
        title = titles.get(usb_id, port.description)
        if os.name == "posix" and not os.access(port.device, os.R_OK | os.W_OK):
            detail, cure = f"no permission to open {title}", permission_cure(port.device)
            yield Diagnosis(port.device, "missing", detail, "flashing, record, monitor", cure)
        elif usb_id in titles:
            cure = f"To examine the board itself: myolite doctor --port {port.device}"
            yield Diagnosis(port.device, "ok", title, cure=cure)
        else:
            cure = f"If it is your board, give --port {port.device}, or add the id to its usb_ids."
            detail = f"{title}, whose id {usb_id} is not in boards.yaml"
            yield Diagnosis(port.device, "note", detail, cure=cure)
