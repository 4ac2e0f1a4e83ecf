"""Builds probe.c with an engine, and writes the scripts that it follows."""

import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from myolite.device.build import Target, compile_program, run_on_m4
from myolite.resources import FIRMWARE_DIR

RESET = b"R"
RAM_BYTES = b"M"
EMBEDDING = b"E"


def windows(frames: NDArray[Any]) -> bytes:
    """(n, ...) int8. The probe answers each with its scores."""
    return b"".join(b"W" + window.tobytes() for window in frames)


def hops(frames: NDArray[Any]) -> bytes:
    """(n, ...) int8. The probe answers each with its scores."""
    return b"".join(b"H" + hop.tobytes() for hop in frames)


def front_end_hop(samples: NDArray[Any]) -> bytes:
    """(hop samples, channels) counts, for a probe built with PROBE_FRONT_END."""
    return b"S" + samples.astype("<i2").tobytes()


def copy_sources(folder: Path) -> None:
    """Lay out the core and the engines in `folder`. The caller adds model/."""
    for part in ("core", "engines"):
        shutil.copytree(FIRMWARE_DIR / "src" / part, folder / part)


def build(
    target: Target, folder: Path, name: str, sources: Sequence[Path], flags: Sequence[str] = ()
) -> Path:
    """`sources` hold the engine."""
    where = [f"-I{folder}", *(["-DPROBE_ON_EMULATOR"] if target == "m4" else [])]
    probe = Path(__file__).with_suffix(".c")
    return compile_program(target, [probe, *sources], folder / name, [*where, *flags])


def run(target: Target, program: Path, script: bytes) -> bytes:
    if target == "m4":
        return run_on_m4(program, script)
    return subprocess.run([program], input=script, stdout=subprocess.PIPE, check=True).stdout
