"""Files that live at the top of a checkout and inside the package in a wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def _shipped(name: str) -> Path:
    in_wheel = _PACKAGE / "shipped" / name
    return in_wheel if in_wheel.exists() else _PACKAGE.parents[1] / name


FIRMWARE_DIR = _shipped("firmware")
LICENSE_FILE = _shipped("LICENSE")
BOARDS_FILE = _shipped("boards.yaml")
