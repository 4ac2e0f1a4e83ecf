"""The files that a list of files and folders stands for."""

import fnmatch
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from myolite.data.folders.archives import Archives, is_archive
from myolite.data.limits import MAX_FILES
from myolite.data.readers import bids
from myolite.data.readers.dispatch import SUFFIXES, wfdb_header
from myolite.data.readers.sidecars import is_sidecar
from myolite.data.wording import listed, natural_key
from myolite.errors import MyoliteError

_ABOUT = re.compile(r"(read_?me|licen[cs]e|changelog|requirements)\b.*", re.IGNORECASE)
_NO_SIGNAL_SUFFIXES = {".md", ".yaml", ".yml", ".png", ".jpg", ".pdf", ".py", ".ino", ".ini", ".db"}
_MAX_ENTRIES = 10 * MAX_FILES


@dataclass(frozen=True)
class Found:
    """`root` is the folder that the user named, or None for a file that they named themselves."""

    path: Path
    root: Path | None


def find_files(
    paths: Sequence[Path], exclude: Sequence[str], archives: Archives
) -> tuple[list[Found], list[str]]:
    """Each file once, in a fixed order, and notes on the files in folders that are passed over."""
    found: dict[Path, Found] = {}
    notes: list[str] = []
    for path in paths:
        if not path.is_file() and not path.is_dir():
            raise MyoliteError(
                f"{path} {'is not a file or a folder' if path.exists() else 'does not exist'}.",
                "Give a recording, a folder of them, 'simulated' or 'uci-grasps'.",
            )
        if path.is_file() and not is_archive(path):
            file = wfdb_header(path) or path
            found.setdefault(file.resolve(), Found(file, None))
            continue
        root = path if path.is_dir() else archives.unpack(path)
        files = _recordings_in(root, exclude, notes)
        packed = [] if files or root != path else [f for f in _walk(root, exclude) if is_archive(f)]
        if packed:  # beside recordings, an archive is as a rule a copy of them
            notes.clear()
            root = archives.unpack_all(root, packed)
            files = _recordings_in(root, exclude, notes)
        if not files:
            raise MyoliteError(
                f"{path} holds no recordings{' but those of --exclude' * bool(exclude)}.",
                f"myolite looks for files that end in {' '.join(sorted(SUFFIXES))}.",
            )
        for file in files:
            found.setdefault(file.resolve(), Found(file, root))
    if len(found) > MAX_FILES:
        raise _too_many(paths[0])
    return list(found.values()), notes


def _recordings_in(root: Path, exclude: Sequence[str], notes: list[str]) -> list[Path]:
    files = [file for file in _walk(root, exclude) if wfdb_header(file) in (None, file)]
    in_tree = [
        file
        for file in files
        if bids.RECORDING.fullmatch(file.name) and "derivatives" not in file.relative_to(root).parts
    ]
    if in_tree:
        notes.append(
            "a BIDS tree: its *_emg files are the recordings, and the others describe them"
        )
        return in_tree
    if packed := list(filter(is_archive, files)):
        notes.append(f"left out, as an archive is read only when it is named: {listed(packed)}")
    known = SUFFIXES | _NO_SIGNAL_SUFFIXES | {".zip"}
    if unknown := [file for file in files if file.suffix.casefold() not in known]:
        notes.append(f"left out, of no known kind: {listed(unknown)}")
    return [file for file in files if file.suffix.casefold() in SUFFIXES]


def _is_excluded(inside: Path, exclude: Sequence[str]) -> bool:
    """Whether a name or pattern fits the path, or the name of the file or of one of its folders."""
    names = [*inside.parts, *(path.as_posix() for path in (inside, *inside.parents[:-1]))]
    return any(n == pattern or fnmatch.fnmatch(n, pattern) for pattern in exclude for n in names)


def _walk(root: Path, exclude: Sequence[str]) -> Iterator[Path]:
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
            if not hidden and not _is_excluded(path.relative_to(root), exclude) and path.is_file():
                yield path


def _too_many(root: Path) -> MyoliteError:
    return MyoliteError(
        f"{root} holds over {MAX_FILES:,} files, which is the limit.",
        "Give the folder of the recordings alone.",
    )
