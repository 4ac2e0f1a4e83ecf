"""The firmware with no board: built for QEMU's Cortex-M4 or this computer, on a pseudo-terminal."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from myolite.data.recording import Dataset
from myolite.device.build import FAULT_STATUS, Target, compile_program, qemu_command
from myolite.device.link import LinkLost, connect
from myolite.device.playback import Tape, make_tape
from myolite.device.protocol import DeviceInfo
from myolite.errors import MyoliteError
from myolite.resources import FIRMWARE_DIR

if TYPE_CHECKING:
    from myolite.run import Run

_BOOT_TRIES = 10  # of the link's few seconds each: QEMU starts slowly on a busy computer
_ARM_ELF = re.compile(rb"\x7fELF\x01\x01.{12}\x28\x00", re.DOTALL)


class Emulator:
    """Firmware that runs. `port` is its serial port, and `info` what it said of itself."""

    def __init__(self, command: Sequence[str], port: str, terminal: int) -> None:
        self.port = port
        self._command = command
        self._terminal = terminal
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
        raise self._ended(self._process.wait())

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
        self._process = subprocess.Popen(
            self._command,
            stdin=self._terminal,
            stdout=self._terminal,
            stderr=self._errors,
            start_new_session=True,  # Ctrl-C is for us
        )
        # QEMU would outlive us if we were killed. The end of this pipe then ends it.
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", 'read _; kill -9 "$0"', str(self._process.pid)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )


@contextmanager
def emulate(
    run: "Run | None", target: Target = "m4", play: Dataset | None = None, speed: float = 1
) -> Iterator[Emulator]:
    """Build and start a run's firmware, or with None the recorder's. Leaving is an unplug.

    Its ADC plays `play` in a loop: by default the run's held-out recordings, or simulated EMG.
    """
    with emulate_tape(run, target, make_tape(run, play), speed) as emulator:
        yield emulator


@contextmanager
def emulate_tape(run: "Run | None", target: Target, tape: Tape, speed: float) -> Iterator[Emulator]:
    require_terminals()
    with tempfile.TemporaryDirectory(prefix="myolite-") as folder:
        source = Path(folder, "src")
        write_sources(source, run, tape.rate_hz, tape.samples.shape[1])
        with start_firmware(build_firmware(source, target), target, tape, speed) as emulator:
            yield emulator


def describe_elf(elf: Path) -> DeviceInfo:
    """What a program built for the emulator, as by PlatformIO, says of itself."""
    with elf.open("rb") as file:
        if not _ARM_ELF.match(file.read(20)):
            raise MyoliteError(
                f"{elf} is not a program for a Cortex-M4.", "Build one with: pio run -e emulator"
            )
    with start_firmware(elf, "m4") as emulator:
        return emulator.info


def write_sources(source: Path, run: "Run | None", rate_hz: float, channels: int) -> None:
    """A copy of the firmware's src/ with this model in it. The last two count only with no run."""
    from myolite.export.model_sources import write_model_sources

    # File by file, since copytree would bring along the modes of a read-only installation.
    for folder in ("core", "engines/compiled", "boards/emulator", "boards/host"):
        (source / folder).mkdir(parents=True)
        for file in (FIRMWARE_DIR / "src" / folder).glob("*.[ch]"):
            shutil.copyfile(file, source / folder / file.name)
    write_model_sources(run, source / "model", rate_hz=rate_hz, channels=channels)


def core_sources(source: Path) -> list[Path]:
    """All but the board and on_gesture()."""
    patterns = ("core/*.c", "engines/compiled/*.c", "model/*.c")
    return [file for pattern in patterns for file in sorted(source.glob(pattern))]


def build_firmware(source: Path, target: Target, flags: Sequence[str] = ()) -> Path:
    boards = source / "boards"
    main = boards / ("emulator" if target == "m4" else "host") / "main.c"
    own = [main, boards / "emulator" / "playback.c", boards / "host" / "no_gesture.c"]
    program = source.parent / f"firmware-{target}"
    return compile_program(target, [*core_sources(source), *own], program, flags)


@contextmanager
def start_firmware(
    program: Path, target: Target, tape: Tape | None = None, speed: float = 1
) -> Iterator[Emulator]:
    """With no tape, its ADC gives no samples."""
    require_terminals()
    import tty

    with ExitStack() as stack:
        file = None
        if tape:
            file = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="myolite-")), "tape")
            file.write_bytes(tape.fitted().pack(speed))
        if target == "m4":
            # The UART holds one byte. The multiplexer's buffer makes the port three times as
            # fast, and no byte is its escape character 256.
            command = [*qemu_command(program, file, "stdio,signal=off,mux=on"), "-echr", "256"]
        else:
            command = [str(program), *([str(file)] if file else [])]
        # We keep the host's end open too, so that the port outlives each program that uses it.
        board_end, host_end = os.openpty()
        stack.callback(os.close, host_end)
        stack.callback(os.close, board_end)
        tty.setraw(host_end)
        emulator = Emulator(command, os.ttyname(host_end), board_end)
        stack.callback(emulator.stop)
        yield emulator


def require_terminals() -> None:
    if not hasattr(os, "openpty"):
        raise MyoliteError(
            "the emulator's serial port is a pseudo-terminal, which Windows does not have.",
            "Run it under WSL. Real boards work on Windows, on their COM ports.",
        )
