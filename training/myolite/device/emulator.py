"""The firmware with no board: built for QEMU's Cortex-M4 or for this computer."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from myolite.data.recording import Dataset
from myolite.device.build import FAULT_STATUS, Target, compile_program, qemu_command, qemu_loader
from myolite.device.link import LinkLost, connect
from myolite.device.playback import Tape, make_tape
from myolite.device.protocol import DeviceInfo
from myolite.device.rig import CHIP_FAULTS, RIG_ADDRESS, Rig
from myolite.device.wires import prefers_socket, socket_wire, terminal_wire
from myolite.errors import MyoliteError
from myolite.resources import FIRMWARE_DIR

if TYPE_CHECKING:
    from myolite.boards import Chip
    from myolite.run import Run

_BOOT_TRIES = 10  # of the link's few seconds each: QEMU starts slowly on a busy computer
_ARM_ELF = re.compile(rb"\x7fELF\x01\x01.{12}\x28\x00", re.DOTALL)
_M4_ONLY = ("main", "machine", "startup")
_FAST_CLOCK = 1.1
# QEMU would outlive us if we were killed. The end of this program's input then ends it.
_GUARD = "import os, sys; sys.stdin.read(); os.kill(int(sys.argv[1]), 9)"


class Emulator:
    """Firmware that runs. `port` is its serial port, and `info` what it said of itself."""

    def __init__(self, command: Sequence[str], port: str, stdio: int) -> None:
        self.port = port
        self._command = command
        self._stdio = stdio
        self._start()
        try:
            self.info = self._await_boot()
        except BaseException:
            self.stop()
            raise

    def reset(self) -> None:
        """As the button on a board behind a USB bridge: the port stays."""
        self.stop()
        self._start()

    def stop(self) -> None:
        for process in (self._guard, self._process):
            with process:
                process.kill()
        self._errors.close()

    def serve(self) -> NoReturn:
        """Wait to be interrupted. The firmware itself only ever ends by a fault."""
        while self._process.poll() is None:
            time.sleep(0.2)  # on Windows, Ctrl-C does not end a wait for a process
        raise self._ended(self._process.returncode)

    def _await_boot(self) -> DeviceInfo:
        for _ in range(_BOOT_TRIES):
            with suppress(LinkLost), connect(self.port) as link:
                return link.info
            if self._process.poll() is not None:
                raise self._ended(self._process.returncode)
        raise MyoliteError(
            "the firmware started, but does not answer.",
            "Check that it is myolite's, and that on_gesture() returns.",
        )

    def _ended(self, status: int) -> MyoliteError:
        self._errors.seek(0)
        said = self._errors.read(2000).decode(errors="replace").strip()
        cause = "a processor fault" if status == FAULT_STATUS else f"status {status}"
        return MyoliteError(
            f"the firmware ended with {cause}. {said}".strip(),
            "Check your on_gesture(), if it has one, and the tools with: myolite doctor",
        )

    def _start(self) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 (stop closes it)
        self._process = _spawn(self._command, self._stdio, self._stdio, self._errors.fileno())
        guard = [sys.executable, "-I", "-S", "-c", _GUARD, str(self._process.pid)]
        self._guard = _spawn(guard, subprocess.PIPE, subprocess.DEVNULL, subprocess.DEVNULL)


def _spawn(command: Sequence[str], stdin: int, stdout: int, stderr: int) -> subprocess.Popen[bytes]:
    """In a group of its own, since Ctrl-C is for us. Each system ignores the other's way."""
    return subprocess.Popen(
        command,
        stdin=stdin,
        stdout=stdout,
        stderr=stderr,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


@contextmanager
def emulate(
    run: "Run | None",
    target: Target = "m4",
    play: Dataset | None = None,
    speed: float = 1,
    rig: Rig | None = None,
    adc: "Chip" = "internal",
) -> Iterator[Emulator]:
    """Build and start a run's firmware, or with None the recorder's. Leaving is an unplug.

    Its ADC plays `play` in a loop: by default the run's held-out recordings, or simulated EMG.
    """
    tape = make_tape(run, play)
    with (
        built_firmware(run, target, tape, rig, adc) as program,
        start_firmware(program, target, tape, speed, rig) as emulator,
    ):
        yield emulator


@contextmanager
def built_firmware(
    run: "Run | None", target: Target, tape: Tape, rig: Rig | None = None, adc: "Chip" = "internal"
) -> Iterator[Path]:
    """A program that lasts as long as the context."""
    if target == "host" and os.name == "nt":
        raise MyoliteError(
            "--target host is a POSIX program, which Windows cannot build.",
            "Leave out --target, to use the Cortex-M4 in QEMU.",
        )
    with tempfile.TemporaryDirectory(prefix="myolite-") as folder:
        source = Path(folder, "src")
        write_sources(source, run, tape.rate_hz, tape.samples.shape[1], adc)
        if rig and "self-test" in rig.faults:  # no scores are within a tolerance below zero
            header = source / "model" / "model.h"
            header.write_bytes(re.sub(rb"(TOLERANCE_STEPS) \d+", rb"\1 (-1)", header.read_bytes()))
        troubles = [CHIP_FAULTS[f] for f in (rig.faults if rig else ()) if f in CHIP_FAULTS]
        flags = [f"-DMYO_SIMULATED_ADS_TROUBLE=MYO_CHIPS_{name}" for name in troubles[:1]]
        yield build_firmware(source, target, flags)


def describe_elf(elf: Path) -> DeviceInfo:
    """What a program built for the emulator, as by PlatformIO, says of itself."""
    with elf.open("rb") as file:
        if not _ARM_ELF.match(file.read(20)):
            raise MyoliteError(
                f"{elf} is not a program for a Cortex-M4.", "Build one with: pio run -e emulator"
            )
    with start_firmware(elf, "m4") as emulator:
        return emulator.info


def write_sources(
    source: Path, run: "Run | None", rate_hz: float, channels: int, adc: "Chip" = "internal"
) -> None:
    """A copy of the firmware's src/ with this model in it. Rate and channels are a recorder's."""
    from myolite.export.board_config import default_board_config
    from myolite.export.model_sources import write_model_sources

    # File by file, since copytree would bring along the modes of a read-only installation.
    drivers = ("drivers", "drivers/simulated")
    for folder in ("core", "engines/compiled", "boards/emulator", "boards/host", *drivers):
        (source / folder).mkdir(parents=True)
        for file in (FIRMWARE_DIR / "src" / folder).glob("*.[ch]"):
            shutil.copyfile(file, source / folder / file.name)
    shutil.copyfile(FIRMWARE_DIR / "src" / "Myolite.h", source / "Myolite.h")
    write_model_sources(run, source / "model", rate_hz=rate_hz, channels=channels)
    if adc != "internal":
        (source / "model" / "board_config.h").write_text(
            default_board_config(run, rate_hz, channels, adc), "utf-8"
        )


def core_sources(source: Path) -> list[Path]:
    """All but the board and on_gesture()."""
    patterns = ("core/*.c", "engines/compiled/*.c", "model/*.c")
    return [file for pattern in patterns for file in sorted(source.glob(pattern))]


def build_firmware(
    source: Path, target: Target, flags: Sequence[str] = (), on_gesture: Path | None = None
) -> Path:
    """`on_gesture` is a C file or an object that defines that function."""
    boards = source / "boards"
    main = boards / ("emulator" if target == "m4" else "host") / "main.c"
    shared = [f for f in sorted(boards.glob("emulator/*.c")) if f.stem not in _M4_ONLY]
    shared += sorted(source.glob("drivers/**/*.c"))
    own = [main, *shared, on_gesture or boards / "host" / "no_gesture.c"]
    program = source.parent / f"firmware-{target}"
    return compile_program(target, [*core_sources(source), *own], program, flags)


@contextmanager
def start_firmware(
    program: Path,
    target: Target,
    tape: Tape | None = None,
    speed: float = 1,
    rig: Rig | None = None,
    on_socket: bool | None = None,
) -> Iterator[Emulator]:
    """With no tape, its ADC gives no samples. The port is of the kind that suits this system,
    unless `on_socket` says.
    """
    rig = rig or Rig()
    speed *= _FAST_CLOCK if "clock" in rig.faults else 1
    on_socket = prefers_socket() if on_socket is None else on_socket
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="myolite-")))
        tape_file, rig_file = folder / "tape", folder / "rig"
        tape_file.write_bytes(tape.fitted().pack(speed) if tape else bytes(4))
        rig_file.write_bytes(rig.pack(folder))
        wire = stack.enter_context(socket_wire(target) if on_socket else terminal_wire())
        if target == "m4":
            # The UART holds one byte. The multiplexer's buffer makes the port three times as
            # fast, and no byte is its escape character 256.
            command = qemu_command(program, tape_file, f"{wire.qemu_device},mux=on")
            command += ["-echr", "256", *qemu_loader(rig_file, RIG_ADDRESS)]
        else:
            command = [str(program), str(tape_file), str(rig_file)]
        emulator = Emulator(command, wire.port, wire.stdio)
        stack.callback(emulator.stop)
        yield emulator
