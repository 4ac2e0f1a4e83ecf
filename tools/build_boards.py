"""Build the firmware for every real board with PlatformIO, and print its sizes.

    python tools/build_boards.py [RUN] [--adc CHIP] [--pio COMMAND]

With no RUN it builds a recorder. PlatformIO downloads each platform the first time.
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from myolite.boards import ADS_INPUTS, load_boards
from myolite.errors import MyoliteError
from myolite.export.project import export_project
from myolite.run import open_run

_OFFLINE = re.compile("InternetConnectionError|HTTPClientError|not connected to the Internet")
_SIZE = r"{}:.*used (\d+) bytes from (\d+) bytes"


def build(pio: str, project: Path, environment: str) -> list[str] | None:
    """Flash and RAM as text, or None after a failure, whose end is printed."""
    built = subprocess.run(
        [pio, "run", "--project-dir", str(project), "--environment", environment],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
    if built.returncode and _OFFLINE.search(built.stdout):
        raise MyoliteError(
            f"PlatformIO cannot reach its registry, which has the compiler for {environment}.",
            "Connect to the Internet, or set HTTPS_PROXY. Only the emulator builds without it.",
        )
    sizes = [re.search(_SIZE.format(kind), built.stdout) for kind in ("Flash", "RAM")]
    if built.returncode or not all(sizes):
        print("\n".join(built.stdout.splitlines()[-30:]), file=sys.stderr)
        return None
    return [f"{int(size[1]):,} of {int(size[2]):,}" for size in sizes if size]


def find_pio(named: str | None) -> str:
    beside = shutil.which("pio", path=Path(sys.executable).parent)
    if pio := shutil.which(named) if named else beside or shutil.which("pio"):
        return pio
    raise MyoliteError(f"{named or 'pio'} was not found.", "Run: pip install platformio")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("run", nargs="?", type=Path, help="a quantized run")
    parser.add_argument("--adc", choices=list(ADS_INPUTS), help="sample with this chip")
    parser.add_argument("--pio", help="PlatformIO's command")
    options = parser.parse_args()
    pio, boards = find_pio(options.pio), load_boards()
    names = [name for name, board in boards.boards.items() if board.adc]
    failed = []
    with tempfile.TemporaryDirectory(prefix="myolite-") as folder:
        if options.run:
            export_project(open_run(options.run), folder, boards=boards, adc=options.adc)
        else:
            export_project(None, folder, rate_hz=1000, channels=2, boards=boards, adc=options.adc)
        print(f"Building {options.run or 'a recorder'}. The first build downloads the platforms.")
        print(f"{'environment':24}{'flash, B':>24}{'static RAM, B':>24}", flush=True)
        for environment in (name + engine for name in names for engine in ("", "_compiled")):
            sizes = build(pio, Path(folder), environment)
            failed += [] if sizes else [environment]
            flash, ram = sizes or ("failed", "")
            print(f"{environment:24}{flash:>24}{ram:>24}".rstrip(), flush=True)
    if failed:
        raise MyoliteError(f"{', '.join(failed)} did not build.", "PlatformIO's words are above.")


if __name__ == "__main__":
    try:
        main()
    except MyoliteError as error:
        sys.exit(f"error: {error.cause}\n{error.cure}")
