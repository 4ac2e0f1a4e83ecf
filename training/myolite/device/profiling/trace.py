"""Every instruction that a program executes on the emulator, cut into the calls of its main()."""

import re
import subprocess
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from elftools.elf.elffile import ELFFile
from numpy.typing import NDArray

from myolite.device.build import compiler, qemu_command
from myolite.device.profiling.cycles import estimate_cycles, read_listing
from myolite.errors import MyoliteError

# QEMU logs an instruction before it runs, and adds a line if it then had to put it off.
_EXECUTED = re.compile(rb"^Trace [^[]*\[\w+/(\w+)/.*\n(?!Stopped|cpu_io_recompile)", re.MULTILINE)


@dataclass(frozen=True)
class Work:
    instructions: int = 0
    cycles: int = 0


@dataclass(frozen=True)
class Call:
    """by_layer: by layer function, with what it calls. The rest is under ""."""

    total: Work
    by_layer: dict[str, Work]


def arm_tool(name: str) -> str:
    """A tool that comes with the cross compiler, such as "objdump"."""
    gcc = Path(compiler("m4")[0])
    return str(gcc.with_name(gcc.name.replace("gcc", name)))


def functions(program: Path) -> list[tuple[int, int, str]]:
    """(address, size, name) in order. A copy that GCC specialised has its original's name."""
    with program.open("rb") as file:
        symbols = ELFFile(file).get_section_by_name(".symtab").iter_symbols()  # type: ignore[union-attr]
        return sorted(
            (symbol["st_value"] & ~1, symbol["st_size"], symbol.name.partition(".")[0])
            for symbol in symbols
            if symbol["st_info"]["type"] == "STT_FUNC"
        )


def flash_bytes(program: Path) -> int:
    with program.open("rb") as file:
        return sum(segment["p_filesz"] for segment in ELFFile(file).iter_segments("PT_LOAD"))


def trace_calls(program: Path, script: bytes, wanted: set[str]) -> dict[str, Call]:
    """The last call that main() makes to each wanted function."""
    trace = _executed(program, script)
    objdump = [arm_tool("objdump"), "-d", str(program)]
    listing = read_listing(subprocess.run(objdump, capture_output=True, text=True).stdout)
    starts, _, names = zip(*functions(program), strict=True)
    owners = np.searchsorted(starts, trace, side="right") - 1
    in_main = np.flatnonzero(owners == names.index("main"))
    calls = {}
    for left in np.flatnonzero(np.diff(in_main) > 1):
        span = slice(in_main[left] + 1, in_main[left + 1])
        if names[owners[span.start]] in wanted:
            cycles = estimate_cycles(trace[span], listing)
            calls[names[owners[span.start]]] = _call(owners[span], cycles, names)
    return calls


def _call(owners: NDArray[np.int64], cycles: NDArray[np.int64], names: tuple[str, ...]) -> Call:
    firsts = np.flatnonzero(np.diff(owners, prepend=-1))
    lengths, costs = np.diff(firsts, append=len(owners)), np.add.reduceat(cycles, firsts)
    counted: Counter[str] = Counter()
    estimated: Counter[str] = Counter()
    layer = ""
    for owner, length, cost in zip(owners[firsts], lengths.tolist(), costs.tolist(), strict=True):
        if names[owner].startswith("layer_"):
            layer = names[owner].removesuffix("_push")
        elif names[owner].startswith(("model_", "myo_engine_")):
            layer = ""
        counted[layer] += length
        estimated[layer] += cost
    by_layer = {name: Work(counted[name], estimated[name]) for name in counted}
    return Call(Work(counted.total(), estimated.total()), by_layer)


def _executed(program: Path, script: bytes) -> NDArray[np.int64]:
    with tempfile.TemporaryDirectory(prefix="myolite-") as folder:
        given, log = Path(folder, "script.bin"), Path(folder, "trace.log")
        given.write_bytes(script)
        command = qemu_command(program, given, "null")
        usage = subprocess.run([command[0], "-help"], capture_output=True, text=True).stdout
        stepping = "-accel tcg,one-insn-per-tb=on" if "one-insn-per-tb" in usage else "-singlestep"
        command += [*stepping.split(), "-d", "exec,nochain", "-D", str(log)]
        result = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
        if result.returncode:
            raise MyoliteError(
                f"the emulator ended with status {result.returncode}. {result.stderr.strip()}",
                "Check the tools with: myolite doctor",
            )
        addresses = []
        with log.open("rb") as file:
            while chunk := file.read(2**22):
                chunk += file.readline()
                while file.peek(1)[:1] not in (b"T", b""):
                    chunk += file.readline()
                addresses.append(np.array([int(pc, 16) for pc in _EXECUTED.findall(chunk)], int))
    return np.concatenate(addresses)
