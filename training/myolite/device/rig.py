"""What surrounds an emulated board besides its tape: a flash, a button, a wearer and faults."""

import os
import struct
from dataclasses import dataclass
from pathlib import Path

from myolite.atomic import write_atomic
from myolite.device.build import MACHINE_DIR
from myolite.device.protocol import cue_bytes, header_constants
from myolite.errors import MyoliteError

_C = header_constants(MACHINE_DIR / "rig.h")
RIG_ADDRESS = _C["RIG_ADDRESS"]
FLASH_BYTES = 2 * header_constants(MACHINE_DIR.parents[1] / "core" / "port.h")["SLOT_BYTES"]
# Those of a simulated ADS chip, with its names for them.
CHIP_FAULTS = {"no-chip": "MISSING", "bad-status": "BAD_STATUS", "not-ready": "NO_DRDY"}
FAULTS = ("clock", "lost", "slow", "stack", "self-test", "no-flash", "worn-flash", *CHIP_FAULTS)

_ERASED = b"\xff"
_FLASH_STARTS = (b"MYOL", 4 * _ERASED)
_NAME_BYTES = len(cue_bytes("x" * 1000)) + 1


@dataclass(frozen=True)
class Rig:
    """flash: None for one that lasts as long as the emulator. faults: from FAULTS.

    presses: (start, stop) of the button, in seconds of the tape.
    follow: the class that the tape plays once the LED has blinked 1, 2... times and stays lit.
    """

    flash: Path | None = None
    faults: tuple[str, ...] = ()
    presses: tuple[tuple[float, float], ...] = ()
    follow: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if unknown := [fault for fault in self.faults if fault not in FAULTS]:
            raise MyoliteError(
                f"the emulator has no fault '{unknown[0]}'.", f"Choose from: {', '.join(FAULTS)}."
            )
        if self.flash and "no-flash" in self.faults:
            raise MyoliteError("a board with no flash cannot have --flash.", "Leave one out.")
        if len(self.presses) > _C["RIG_PRESSES"] or len(self.follow) > _C["RIG_NAMES"]:
            raise MyoliteError(
                "the emulator was given too many presses or classes to follow.",
                f"Give up to {_C['RIG_PRESSES']} presses and {_C['RIG_NAMES']} classes.",
            )

    def pack(self, scratch: Path) -> bytes:
        """As firmware/src/boards/emulator/rig.h has it. Makes the flash's file if it is missing."""
        path = b""
        if "no-flash" not in self.faults:
            path = os.fsencode(_ready_flash(self.flash or scratch / "flash").absolute())
        bits = sum(_C.get(f"FAULT_{f.upper().replace('-', '_')}", 0) for f in set(self.faults))
        times_ms = [round(1000 * time_s) for press in self.presses for time_s in press]
        parts = {
            8 * _C["RIG_PRESSES"]: struct.pack(f"<{len(times_ms)}I", *times_ms),
            _NAME_BYTES * _C["RIG_NAMES"]: b"".join(
                cue_bytes(name).ljust(_NAME_BYTES, b"\0") for name in self.follow
            ),
            _C["RIG_PATH_BYTES"]: path,
        }
        head = struct.pack("<4I", _C["RIG_MAGIC"], bits, len(self.presses), len(self.follow))
        return head + b"".join(part.ljust(size, b"\0") for size, part in parts.items())


def _ready_flash(path: Path) -> Path:
    """A file that was cut short gets its end back, erased. Any other file is left alone."""
    if path.exists() and not path.is_file():
        raise MyoliteError(f"{path} is not a file.", "Name a file for --flash, such as flash.bin.")
    held = b""
    if path.exists():
        with path.open("r+b") as file:  # so that a read-only one is refused now
            held = file.read(FLASH_BYTES + 1)
    if len(held) < FLASH_BYTES and any(start.startswith(held[:4]) for start in _FLASH_STARTS):
        write_atomic(path, held.ljust(FLASH_BYTES, _ERASED))
    elif len(held) != FLASH_BYTES:
        raise MyoliteError(
            f"{path} is not an emulated flash, which has {FLASH_BYTES:,} bytes.",
            "Name a file that --flash made, or one that does not exist yet.",
        )
    return path
