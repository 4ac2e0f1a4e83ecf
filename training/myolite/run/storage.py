"""The files of a run folder: each is named or sealed by its hash, and checked when it is read."""

import hashlib
import io
import json
import zipfile
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from filelock import FileLock
from numpy.typing import NDArray
from pydantic import ValidationError

from myolite.atomic import write_atomic, write_json
from myolite.errors import MyoliteError
from myolite.formats import refuse_later
from myolite.run.record import Stored
from myolite.tflite.interpreter import LITERT_TOLERANCE_STEPS

FORMAT = 2
ARRAY_FILES = "[a-z]*-" + "[0-9a-f]" * 12 + ".npz"

Arrays = dict[str, NDArray[Any]]
StoredT = TypeVar("StoredT", bound=Stored)


def locked(folder: Path) -> FileLock:
    """Held by whatever changes the folder. One process may take it more than once."""
    folder.mkdir(parents=True, exist_ok=True)
    return FileLock(folder.resolve() / ".lock", is_singleton=True)


def write_record(file: Path, record: Stored, **more: object) -> None:
    values = json.loads(json.dumps({"format": FORMAT, **record.model_dump(), **more}))
    write_json(file, {"id": _hash(values), **values})


def read_record(file: Path, kind: type[StoredT], step: str) -> StoredT:
    cure = f"Restore it, or {step} the run again."
    values = read_versioned(file, cure)
    try:
        is_whole = _from_format_1(values) if values["format"] == 1 else _is_sealed(values)
        record = kind.model_validate(values)
    except (KeyError, ValidationError) as error:
        place = error.errors()[0]["loc"] if isinstance(error, ValidationError) else error.args
        key = ".".join(map(str, place))
        raise MyoliteError(f"{file} is damaged: '{key}' is missing or wrong.", cure) from None
    if not is_whole:
        raise changed(file, step)
    return record


def read_versioned(file: Path, cure: str) -> dict[str, Any]:
    try:
        stored = json.loads(file.read_bytes())
        version = int(stored["format"])
    except (ValueError, KeyError, TypeError, OverflowError):
        raise MyoliteError(f"{file} is damaged, or is not myolite's.", cure) from None
    refuse_later(file, version, FORMAT)
    return dict(stored)


def changed(file: Path, step: str) -> MyoliteError:
    return MyoliteError(
        f"{file} has changed since myolite {step} wrote it.",
        f"Restore it, or {step} the run again.",
    )


def read_checked(file: Path, digest: str, step: str) -> bytes:
    if not file.is_file():
        raise MyoliteError(f"{file} is missing.", f"Restore it, or {step} the run again.")
    content = file.read_bytes()
    if not digest or not hashlib.sha256(content).hexdigest().startswith(digest):
        raise changed(file, step)
    return content


def read_arrays(file: Path, step: str) -> Arrays:
    content = read_checked(file, file.stem.rpartition("-")[2], step)
    with np.load(io.BytesIO(content), allow_pickle=False) as stored:
        return dict(stored)


def write_arrays(folder: Path, kind: str, arrays: Arrays) -> str:
    """An .npz named for its content. Unlike numpy's own, it holds no time, so its hash repeats."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for key, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{key}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
    content = buffer.getvalue()
    name = f"{kind}-{hashlib.sha256(content).hexdigest()[:12]}.npz"
    write_atomic(folder / name, content)
    return name


def remove_arrays_but(folder: Path, wanted: set[str]) -> None:
    for file in folder.glob(ARRAY_FILES):
        if file.name not in wanted and file.name.startswith(("data-", "weights-", "expected-")):
            file.unlink()


def _hash(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def _is_sealed(values: dict[str, Any]) -> bool:
    return bool(values["id"] == _hash({k: v for k, v in values.items() if k != "id"}))


def _from_format_1(values: dict[str, Any]) -> bool:
    """Fill in what format 1 lacked, and check the little that its hash covered."""
    if "trained" in values:
        exact = values["interpreter"] == "TFLite Micro"
        values["tolerance_steps"] = 0 if exact else LITERT_TOLERANCE_STEPS
        return True
    keys = ("files", "recipe", "layers", "classes", "rate_hz", "scale", "frontend")
    return bool(values["id"] == _hash([values[k] for k in (*keys, "window_frames", "hop_frames")]))
