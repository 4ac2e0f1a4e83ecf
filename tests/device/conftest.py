import os
import shutil

import pytest
from device.fake_board import FakeBoard, build_library
from filelock import FileLock
from myolite.device.build import has_m4_tools
from myolite.device.emulator import build_firmware, start_firmware, write_sources
from myolite.device.playback import make_tape
from myolite.run import open_run


@pytest.fixture(scope="session")
def run(trained_run):
    return open_run(trained_run)


@pytest.fixture(scope="session")
def tape(run):
    return make_tape(run, None)


@pytest.fixture(scope="session")
def source(tmp_path_factory, run):
    """The firmware's src/ with the model in it, and two builds beside it, made once for all."""
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "built, firmware"
    with FileLock(f"{folder}.lock"):
        if not (folder / "board.so").exists():
            shutil.rmtree(folder, ignore_errors=True)
            write_sources(folder / "src", run, 0, 0)
            build_firmware(folder / "src", "host", ["-Wpedantic", "-Werror"])
            build_library(folder / "src")
    return folder / "src"


@pytest.fixture(scope="session")
def elf(source):
    if not has_m4_tools():
        pytest.skip("needs arm-none-eabi-gcc and QEMU")
    with FileLock(f"{source.parent}-m4.lock"):
        if not (source.parent / "firmware-m4").exists():
            build_firmware(source, "m4", ["-Werror"])
    return source.parent / "firmware-m4"


@pytest.fixture(params=["host", "m4"])
def program(request, source):
    """The firmware and its target, for each target."""
    if request.param == "m4":
        return request.getfixturevalue("elf"), "m4"
    return source.parent / "firmware-host", "host"


@pytest.fixture
def host(source, tape):
    """The host build on a pseudo-terminal, playing the held-out recordings."""
    with start_firmware(source.parent / "firmware-host", "host", tape) as emulator:
        yield emulator


@pytest.fixture
def board(source, tmp_path):
    """The core in this process, not yet started."""
    return FakeBoard(source.parent / "board.so", tmp_path)
