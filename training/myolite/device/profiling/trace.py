"""Every instruction that a program executes on the emulator, cut into the calls of its main()."""

import mmap
import re
import subprocess
import tempfile
from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from elftools.elf.elffile import ELFFile

from myolite.device.build import compiler, qemu_command
from myolite.device.profiling.cycles import estimate_cycles, read_listing
from myolite.errors import MyoliteError

# QEMU lists a block of instructions when it translates it. It logs the block each time before it
# runs, and adds a line if it then had to put it off.
_LOGGED = re.compile(
    rb"^IN:.*\n((?:[^\r\n].*\n)+)|^Trace \d+: (\w+) .*\n(Stopped|cpu_io_recompile)?", re.MULTILINE
)
_OURS = ("layer_", "model_", "myo_engine_", "myo_run_")  # any other function serves its caller
_Block = tuple[int, int]  # its first address, and one that is past its last instruction's


@dataclass(frozen=True)
class Work:
    instructions: int = 0
    cycles: int = 0

    def __add__(self, other: "Work") -> "Work":
        return Work(self.instructions + other.instructions, self.cycles + other.cycles)


@dataclass(frozen=True)
class Call:
    """by_layer: by layer function, with what it calls. The rest is under ""."""

    total: Work
    by_layer: dict[str, Work]


def layer_of(function: str) -> str:
    """The layer that a function serves, or nothing."""
    found = re.match(r"layer_\d+", function)
    return found[0] if found else ""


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


def trace_calls(program: Path, script: bytes, wanted: set[str]) -> dict[str, list[Call]]:
    """The calls that main() makes to each wanted function."""
    objdump = [arm_tool("objdump"), "-d", str(program)]
    listing = read_listing(subprocess.run(objdump, capture_output=True, text=True).stdout)
    starts, _, names = zip(*functions(program), strict=True)

    @cache
    def owner(block: _Block) -> str:
        return names[bisect_right(starts, block[0]) - 1]

    @cache
    def addresses(block: _Block) -> list[int]:
        found = [block[0]]
        while (following := found[-1] + listing[found[-1]].size) < block[1]:
            found.append(following)
        return found

    def work(before: _Block, block: _Block, after: _Block, times: int) -> Work:
        path = np.array([addresses(before)[-1], *addresses(block), after[0]])
        cycles = int(estimate_cycles(path, listing)[1:-1].sum())
        return Work(times * len(addresses(block)), times * cycles)

    calls: dict[str, list[Call]] = {}
    blocks, first, layer = _executed(program, script), 0, ""
    seen: Counter[tuple[str, _Block, _Block, _Block]] = Counter()
    for at, block in enumerate(blocks):
        name = owner(block)
        if name == "main":
            if seen:
                by_layer: dict[str, Work] = {}
                for (key, before, this, after), times in seen.items():
                    by_layer[key] = by_layer.get(key, Work()) + work(before, this, after, times)
                call = Call(sum(by_layer.values(), Work()), by_layer)
                calls.setdefault(owner(blocks[first]), []).append(call)
            seen, first, layer = Counter(), at + 1, ""
        elif first and owner(blocks[first]) in wanted:
            if name != owner(blocks[at - 1]) and name.startswith(_OURS):
                layer = layer_of(name)
            seen[layer, blocks[at - 1], block, blocks[at + 1]] += 1
    return calls


def _executed(program: Path, script: bytes) -> list[_Block]:
    with tempfile.TemporaryDirectory(prefix="myolite-") as folder:
        given, log = Path(folder, "script.bin"), Path(folder, "trace.log")
        given.write_bytes(script)
        command = [
            *qemu_command(program, given, "null"),
            "-d",
            "in_asm,exec,nochain",
            "-D",
            str(log),
        ]
        result = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
        if result.returncode:
            raise MyoliteError(
                f"the emulator ended with status {result.returncode}. {result.stderr.strip()}",
                "Check the tools with: myolite doctor",
            )
        blocks: list[_Block] = []
        known: dict[bytes, _Block] = {}
        listed = b""
        with log.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
            for translated, key, put_off in map(re.Match.groups, _LOGGED.finditer(text)):
                if translated:
                    listed = translated
                    continue
                if listed:
                    known[key], listed = _extent(listed), b""
                if not put_off:
                    blocks.append(known[key])
    return blocks


def _extent(listed: bytes) -> _Block:
    """A QEMU without a disassembler gives the first address and then the bare bytes."""
    found = [int(address, 16) for address in re.findall(rb"^0x(\w+):", listed, re.MULTILINE)]
    bare = b"".join(re.findall(rb"^OBJD-T: (\w+)", listed, re.MULTILINE))
    return found[0], found[-1] + max(len(bare) // 2, 1)
