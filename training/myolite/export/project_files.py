"""Write an exported project over an earlier one, and lose nothing that its user wrote."""

import hashlib
import itertools
import json
from collections.abc import Collection, Mapping
from pathlib import Path, PurePosixPath

from myolite.atomic import write_atomic, write_json
from myolite.errors import MyoliteError
from myolite.formats import refuse_later

FORMAT = 1
GENERATED = "src/model/"
_MANIFEST = GENERATED + "export.json"
_FIRMWARE_MARK = "src/core/port.h"


def write_project(out: Path, files: Mapping[str, bytes], users: Collection[str]) -> list[str]:
    """Returns what the user should be told. `files` are by relative path, with / in them.

    One of `users` is never replaced once it has been edited. Any other edited file is first
    copied to NAME.bak.
    """
    if out.exists() and not out.is_dir():
        raise MyoliteError(f"{out} is a file, not a folder.", "Choose another --out.")
    earlier = _read_manifest(out)
    found = {
        name: (out / name).read_bytes() for name in {*files, *earlier} if (out / name).exists()
    }
    edited = {
        name
        for name, content in found.items()
        if content != files.get(name) and _digest(content) != earlier.get(name)
    }
    _refuse_other_project(out, earlier, files, edited, users)
    notes = []
    for name, content in files.items():
        if name in edited and name in users:
            if name in earlier and earlier[name] != _digest(content):
                write_atomic(out / f"{name}.new", content)
                notes.append(f"Kept your {out / name}. This export's version is beside it as .new.")
        elif found.get(name) != content:
            if name in edited and not name.startswith(GENERATED):
                backup = _free_name(out / name)
                write_atomic(backup, found[name])
                notes.append(f"{out / name} had been edited. That version is now {backup.name}.")
            write_atomic(out / name, content)
    for name in found.keys() - files.keys() - edited:
        (out / name).unlink()
    digests = {name: _digest(content) for name, content in files.items()}
    write_json(out / _MANIFEST, {"format": FORMAT, "files": digests})
    return notes


def _refuse_other_project(
    out: Path,
    earlier: Mapping[str, str],
    files: Mapping[str, bytes],
    edited: set[str],
    users: Collection[str],
) -> None:
    for mark in ("platformio.ini", "library.properties"):
        if (out / mark).exists() and mark not in files:
            raise MyoliteError(
                f"{out} holds a project of another format: it has a {mark}.",
                "Choose a new or empty --out.",
            )
    if earlier or (out / _FIRMWARE_MARK).exists():
        return
    if clashes := sorted(n for n in edited if n not in users or n == "platformio.ini"):
        raise MyoliteError(
            f"{out} holds another project: its {clashes[0]} is not from myolite.",
            "Choose a new or empty --out.",
        )


def _read_manifest(out: Path) -> dict[str, str]:
    """What the last export wrote. Without it, every file that differs counts as edited."""
    try:
        stored = json.loads((out / _MANIFEST).read_bytes())
        version, files = int(stored["format"]), dict(stored.get("files", {}))
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    refuse_later(out / _MANIFEST, version, FORMAT)
    return {name: digest for name, digest in files.items() if _is_inside(name)}


def _is_inside(name: str) -> bool:
    path = PurePosixPath(name)
    return not (path.is_absolute() or ".." in path.parts or "\\" in name or ":" in name)


def _free_name(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.bak{number or ''}") for number in itertools.count())
    return next(name for name in names if not name.exists())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
