"""Print the flash, RAM and instructions that teaching costs a run on the emulated Cortex-M4."""

import struct
import subprocess
import tempfile
from pathlib import Path

import typer
from myolite.device.build import compile_program, compiler, run_on_m4
from myolite.device.emulator import build_firmware, core_sources, write_sources
from myolite.run import open_run

STAGES = ("hop before teaching", "hop of a take", "myolite_keep()", "hop after teaching")


def sizes(source: Path) -> tuple[int, int]:
    """The firmware's bytes of flash and of static RAM."""
    size = compiler("m4")[0].replace("eabi-gcc", "eabi-size")
    command = [size, str(build_firmware(source, "m4"))]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    text, data, bss = map(int, printed.splitlines()[1].split()[:3])
    return text + data, data + bss


def main(run: Path) -> None:
    """Sizes are against the same firmware with no lesson, and so with no `unknown` or strength."""
    opened = open_run(run)
    lesson = opened.lesson_bytes()
    if lesson is None:
        raise typer.BadParameter(f"{run} cannot be taught.")
    with tempfile.TemporaryDirectory(prefix="myolite-") as folder:
        source = Path(folder, "src")
        write_sources(source, opened, 0, 0)
        files = [Path(__file__).with_name("teaching_probe.c"), *core_sources(source)]
        probe = compile_program("m4", files, Path(folder, "probe"), [f"-I{source}"])
        counts = struct.unpack("<4I", run_on_m4(probe))
        flash, ram = sizes(source)
        header = source / "model" / "model.h"
        header.write_bytes(header.read_bytes().replace(b"TEACHABLE 1", b"TEACHABLE 0"))
        bare_flash, bare_ram = sizes(source)
    print(f"{'lesson':<22}{len(lesson):>10,} bytes for {len(opened.classes)} classes")
    print(f"{'flash':<22}{flash - bare_flash:>10,} bytes more")
    print(f"{'RAM':<22}{ram - bare_ram:>10,} bytes more")
    for stage, count in zip(STAGES, counts, strict=True):
        print(f"{stage:<22}{count:>10,} instructions")


if __name__ == "__main__":
    typer.run(main)
