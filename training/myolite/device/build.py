"""Compile C for this computer or the emulated Cortex-M4, and run it there."""

import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from myolite.device.protocol import header_constants
from myolite.errors import MyoliteError
from myolite.resources import FIRMWARE_DIR

Target = Literal["m4", "host"]

MACHINE_DIR = FIRMWARE_DIR / "src" / "boards" / "emulator"
_C = header_constants(MACHINE_DIR / "machine.h")
FAULT_STATUS = _C["MACHINE_FAULT_STATUS"]
INPUT_ADDRESS = _C["MACHINE_INPUT_ADDRESS"]
INPUT_BYTES = 16 * 2**20

C_FLAGS = ("-std=c99", "-O2", "-Wall", "-Wextra", "-ffunction-sections", "-fdata-sections")
M4_FLAGS = ("-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=softfp", "-mfpu=fpv4-sp-d16")
M4_LINK_FLAGS = ("-nostartfiles", "--specs=nano.specs", "--specs=nosys.specs", "-Wl,--gc-sections")

_ARM_CURE = (
    "Install it (Debian: apt install gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm; "
    "macOS: brew install qemu gcc-arm-embedded; Windows: the installers of Arm's GNU "
    "toolchain and of QEMU, with both on PATH). On Linux and macOS, myolite emulate --target host "
    "needs neither."
)


def compiler(target: Target) -> list[str]:
    """The command of the target's C compiler. For the host, $CC comes first."""
    if target == "m4":
        return [_arm_tool("arm-none-eabi-gcc")]
    named = shlex.split(os.environ.get("CC", ""), posix=os.name != "nt")
    for command in [named] if named else [["cc"], ["gcc"], ["clang"]]:
        if shutil.which(command[0]):
            return command
    raise MyoliteError(
        f"the C compiler {named[0]}, named by CC, was not found."
        if named
        else "no C compiler was found.",
        "Install gcc or clang (Debian: apt install build-essential), or set CC to one.",
    )


def has_m4_tools() -> bool:
    return all(map(shutil.which, ("arm-none-eabi-gcc", "qemu-system-arm")))


def compile_program(
    target: Target, sources: Sequence[Path], program: Path, flags: Sequence[str] = ()
) -> Path:
    """Compile and link C files. For "m4", the startup code and machine.h come with them."""
    command = [*compiler(target), *C_FLAGS]
    if target == "m4":
        command += [*M4_FLAGS, *M4_LINK_FLAGS, f"-I{MACHINE_DIR}", f"-T{MACHINE_DIR / 'link.ld'}"]
        command += [str(MACHINE_DIR / "startup.c"), str(MACHINE_DIR / "machine.c")]
    command += [*map(str, sources), *flags, "-o", str(program)]
    result = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if result.returncode:
        raise MyoliteError(
            f"{Path(command[0]).name} could not build {program.name}:\n{result.stderr[:4000]}",
            "Check the compiler and its C library with: myolite doctor",
        )
    return program


def qemu_command(program: Path, input_file: Path | None = None, serial: str = "stdio") -> list[str]:
    """`input_file` appears at MYO_MACHINE_INPUT. `serial` is a QEMU character device."""
    command = [_arm_tool("qemu-system-arm"), "-M", "mps2-an386", "-nic", "none"]
    command += ["-display", "none", "-monitor", "none", "-icount", "shift=0", "-semihosting"]
    command += ["-chardev", f"{serial},id=uart", "-serial", "chardev:uart", "-kernel", str(program)]
    return command + (qemu_loader(input_file, INPUT_ADDRESS) if input_file else [])


def qemu_loader(file: Path, address: int) -> list[str]:
    name = str(file).replace(",", ",,")
    return ["-device", f"loader,file={name},addr={address:#x},force-raw=on"]


def run_on_m4(
    program: Path, data: bytes = b"", options: Sequence[str] = (), timeout_s: float = 300
) -> bytes:
    """Run a program to its end with `data` at MYO_MACHINE_INPUT, and return what it printed."""
    if len(data) > INPUT_BYTES:
        raise ValueError(f"the emulator takes {INPUT_BYTES} bytes of input, not {len(data)}")
    with tempfile.TemporaryDirectory(prefix="myolite-") as folder:
        given, printed = Path(folder, "input.bin"), Path(folder, "output.bin")
        given.write_bytes(data)
        serial = "file,path=" + str(printed).replace(",", ",,")
        command = [*qemu_command(program, given if data else None, serial), *options]
        try:
            result = subprocess.run(
                command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=timeout_s
            )
        except subprocess.TimeoutExpired:
            raise MyoliteError(
                f"{program.name} still ran on the emulator after {timeout_s:g} s.",
                "Try again on a less busy computer, or with a smaller model.",
            ) from None
        if result.returncode:
            raise MyoliteError(
                f"{program.name} ended with status {result.returncode} on the emulator "
                f"({FAULT_STATUS} is a processor fault).\n{result.stderr.strip()}",
                "Check the tools with: myolite doctor",
            )
        return printed.read_bytes()


def _arm_tool(name: str) -> str:
    found = shutil.which(name)
    if not found:
        raise MyoliteError(f"the emulated Cortex-M4 needs {name}, which was not found.", _ARM_CURE)
    return found
