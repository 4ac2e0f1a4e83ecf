"""Estimates Cortex-M4 cycles from the instructions that ran, by Arm's published timings.

It assumes aligned accesses and memory with no wait states, so a real chip is somewhat slower.
"""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

REFILL_CYCLES = 2  # after a taken branch; Arm gives 1 to 3
DIVIDE_CYCLES = 7  # Arm gives 2 to 12
_FLOAT_CYCLES = {"vdiv": 14, "vsqrt": 14} | dict.fromkeys(("vmla", "vmls", "vfma", "vfms"), 3)

_LINE = re.compile(r"^ *([0-9a-f]+):\t([0-9a-f ]+?) *\t([a-z][\w.]*)\t?([^@;\n]*)", re.MULTILINE)
_REGISTER = re.compile(r"\b(?:r\d+|sl|fp|ip|sp|lr|pc)\b")


@dataclass(frozen=True)
class Instruction:
    """cycles: by itself, and without a refill. single: "load" or "store" of one register."""

    size: int
    cycles: int
    single: str
    target: str
    address_registers: frozenset[str]


def read_listing(listing: str) -> dict[int, Instruction]:
    """The output of objdump -d, by address."""
    return {
        int(address, 16): _instruction(len(code.replace(" ", "")) // 2, name, operands)
        for address, code, name, operands in _LINE.findall(listing)
    }


def _instruction(size: int, name: str, operands: str) -> Instruction:
    address = frozenset(_REGISTER.findall(operands.partition("[")[2]))
    target = operands.partition(",")[0]
    single, cycles = "", 1
    if name.startswith(("ldm", "stm", "push", "pop", "vldm", "vstm", "vpush", "vpop")):
        cycles = 1 + _listed_words(operands)
    elif name.startswith(("ldrd", "strd")) or (name[:4] in ("vldr", "vstr") and target[0] == "d"):
        cycles = 3
    elif name.startswith(("ldr", "vldr")):
        single, cycles = "load", 2
    elif name.startswith(("str", "vstr")):
        single, cycles = "store", 2 if len(address) > 1 else 1
    elif name.startswith(("sdiv", "udiv")):
        cycles = DIVIDE_CYCLES
    elif name.startswith(("tbb", "tbh")):
        cycles = 2
    else:
        cycles = _FLOAT_CYCLES.get(name.partition(".")[0], 1)
    writes = not name.startswith(("st", "vst", "cmp", "cmn", "tst", "teq", "cb"))
    return Instruction(size, cycles, single, target if writes else "", address)


def _listed_words(operands: str) -> int:
    words = 0
    for item in operands.partition("{")[2].rstrip("} \t").split(", "):
        first, _, last = item.partition("-")
        count = int(last[1:]) - int(first[1:]) + 1 if last else 1
        words += count * (2 if first.startswith("d") else 1)
    return words


def _cycles(before: Instruction | None, this: Instruction, jumps: bool) -> int:
    cycles = this.cycles + REFILL_CYCLES * jumps
    if before is None or not this.address_registers:
        return cycles
    if before.target in this.address_registers:
        return cycles + (before.single != "load")  # no forwarding into an address
    pipelined = before.single == "load" and this.single and this.cycles > 1
    return cycles - bool(pipelined)


def estimate_cycles(trace: NDArray[np.int64], listing: dict[int, Instruction]) -> NDArray[np.int64]:
    """The cycles of each instruction in `trace`, a run of addresses that ends with a return."""
    addresses, numbers = np.unique(trace, return_inverse=True)
    seen = [listing[address] for address in addresses.tolist()]
    jumps = np.append(trace[1:], -1) != trace + np.array([one.size for one in seen])[numbers]
    before = np.append(0, np.where(jumps, 0, numbers + 1)[:-1])  # 0: the pipeline was refilled
    cases, which = np.unique((before * len(seen) + numbers) * 2 + jumps, return_inverse=True)
    costs = []
    for case in cases.tolist():
        first, second = divmod(case // 2, len(seen))
        costs.append(_cycles(seen[first - 1] if first else None, seen[second], case % 2))
    return np.array(costs)[which]
