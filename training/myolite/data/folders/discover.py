"""The files that a list of files and folders stands for."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from myolite.data.limits import MAX_FILES
from myolite.data.readers.dispatch import SUFFIXES
from myolite.data.readers.sidecars import is_sidecar
from myolite.data.wording import natural_key
from myolite.errors import MyoliteError

_ABOUT = re.compile(r"(read_?me|licen[cs]e|changelog|requirements)\b.*", re.IGNORECASE)
_NO_SIGNAL_SUFFIXES = {".md", ".yaml", ".yml", ".png", ".jpg", ".pdf", ".py", ".ino", ".ini", ".db"}
_MAX_ENTRIES = 10 * MAX_FILES


@dataclass(frozen=True)
class Found:
    """`root` is the folder that the user named, or None for a file that they named themselves."""

    path: Path
    root: Path | None


def find_files(paths: Sequence[Path]) -> tuple[list[Found], list[Path]]:
    """Each file once, in a fixed order, and the files in folders whose kind is not known."""
    found: dict[Path, Found] = {}
    unknown = []
    for path in paths:
        if path.is_file():
            found.setdefault(path.resolve(), Found(path, None))
            continue
        if not path.is_dir():
            raise MyoliteError(
                f"{path} {'is not a file or a folder' if path.exists() else 'does not exist'}.",
                "Give a recording, a folder of them, 'simulated' or 'uci-grasps'.",
            )
        files = list(_walk(path))
        readable = [file for file in files if file.suffix.casefold() in SUFFIXES]
        if not readable:
            raise MyoliteError(
                f"{path} holds no recordings.",
                f"myolite looks for files that end in {' '.join(sorted(SUFFIXES - {'.xls'}))}.",
            )
        for file in readable:
            found.setdefault(file.resolve(), Found(file, path))
        unknown += [f for f in files if f.suffix.casefold() not in SUFFIXES | _NO_SIGNAL_SUFFIXES]
    if len(found) > MAX_FILES:
        raise _too_many(paths[0])
    return list(found.values()), unknown


def _walk(root: Path) -> Iterator[Path]:
    def fail(error: OSError) -> None:
        raise error

    seen: set[str] = set()
    entries = 0
    for folder, folders, names in os.walk(root, onerror=fail, followlinks=True):
        entries += len(folders) + len(names)
        if entries > _MAX_ENTRIES:
            raise _too_many(root)
        if os.path.realpath(folder) in seen:  # a link back up the tree
            folders.clear()
            continue
        seen.add(os.path.realpath(folder))
        folders[:] = sorted((f for f in folders if not f.startswith((".", "__"))), key=natural_key)
        for name in sorted(sorted(names), key=natural_key):
            path = Path(folder, name)
            hidden = name.startswith((".", "~$")) or _ABOUT.fullmatch(name) or is_sidecar(path)
            if not hidden and path.is_file():
                yield path


def _too_many(root: Path) -> MyoliteError:
    return MyoliteError(
        f"{root} holds over {MAX_FILES:,} files, which is the limit.",
        "Give the folder of the recordings alone.",
    )
