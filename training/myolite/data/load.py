"""From paths and names to one Dataset."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from myolite.data import limits
from myolite.data.folders.discover import Found, find_files
from myolite.data.folders.merge import merge
from myolite.data.folders.naming import label_by_paths
from myolite.data.options import ReadOptions
from myolite.data.readers.dispatch import read_file
from myolite.data.readers.sidecars import Sidecars
from myolite.data.recording import Dataset
from myolite.data.review import review
from myolite.data.tables.picking import with_channels
from myolite.data.tables.table import NotARecordingError
from myolite.data.text.json_file import NotSignalJsonError
from myolite.data.wording import listed
from myolite.errors import MyoliteError

__all__ = ["ReadOptions", "load_dataset"]

_SIMULATED = "simulated"
_UCI = "uci-grasps"
_MAX_REMARKS = 30


def load_dataset(paths: Sequence[str | Path], options: ReadOptions | None = None) -> Dataset:
    """Read files, folders, or the names "simulated" and "uci-grasps", as one data set.

    Files with no labels load too: `classes` is then empty. A file or folder that has one of those
    names comes before the name.
    """
    options = options or ReadOptions()
    paths = [paths] if isinstance(paths, str | Path) else paths
    if not paths or not all(map(str, paths)):
        raise MyoliteError("No data was named.", "Give a recording, a folder or 'simulated'.")
    source = ", ".join(map(str, paths))
    name, _, troubles = source.partition(":")
    if name == _SIMULATED and not Path(source).exists():
        from myolite.data.simulate import simulate

        simulated = with_channels(simulate(troubles=re.findall(r"[^,\s]+", troubles)), options)
        return simulated if options == ReadOptions() else merge(source, [simulated], options)

    files, unknown = find_files([_resolve(path) for path in paths])
    parts, notes, warnings = _read_all(source, files, options)
    if unknown:
        notes.append(f"left out, of no known kind: {listed(unknown)}")
    datasets, naming_notes = label_by_paths(parts, options, warnings)
    dataset = merge(source, datasets, options)
    return replace(
        dataset,
        notes=_capped([*dataset.notes, *naming_notes, *notes], "notes"),
        warnings=(*_capped([*warnings, *dataset.warnings], "warnings"), *review(dataset)),
    )


def _resolve(path: str | Path) -> Path:
    """The name "uci-grasps" is its first database, and "uci-grasps/database2" its second."""
    path = Path(path)
    if path.parts[:1] != (_UCI,) or Path(_UCI).exists():
        return path.expanduser() if path.parts[:1] == ("~",) else path
    from myolite.data.folders.download import uci_grasps

    return uci_grasps().joinpath(*path.parts[1:] or ("database1",))


def _read_all(
    source: str, files: Sequence[Found], options: ReadOptions
) -> tuple[list[tuple[Found, Dataset]], list[str], list[str]]:
    parts: list[tuple[Found, Dataset]] = []
    passed: list[NotARecordingError] = []
    sidecars = Sidecars()
    values = 0
    for found in files:
        try:
            datasets = read_file(found.path, options)
        except NotARecordingError as error:
            if found.root is None:
                raise
            passed.append(error)
            continue
        except OSError as error:
            raise MyoliteError(
                f"{found.path} cannot be read: {error.strerror or error}.",
                "Check its permissions, and close any program that holds it open.",
            ) from None
        for dataset in datasets:
            values += dataset.samples * dataset.channels
            limits.check_values(source, values)
            parts.append((found, sidecars.label(found.path, dataset)))
    if not parts:
        raise passed[0]
    notes = [f"left out: {e.cause}" for e in passed if isinstance(e, NotSignalJsonError)]
    warnings = [f"Left out: {e.cause}" for e in passed if not isinstance(e, NotSignalJsonError)]
    return parts, notes, warnings


def _capped(remarks: Sequence[str], noun: str) -> tuple[str, ...]:
    extra = len(remarks) - _MAX_REMARKS
    more = [f"{extra} more {noun} like these; inspect fewer files to see them."] * (extra > 0)
    return (*remarks[:_MAX_REMARKS], *more)
