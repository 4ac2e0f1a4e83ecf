"""From paths and names to one Dataset."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from myolite.data import limits
from myolite.data.folders.archives import Archives
from myolite.data.folders.discover import Found, find_files
from myolite.data.folders.merge import merge
from myolite.data.folders.naming import label_by_paths
from myolite.data.folders.rows import unfold_rows
from myolite.data.folders.side_files import without_side_files
from myolite.data.folders.slices import join_slices
from myolite.data.options import ReadOptions
from myolite.data.readers.dispatch import read_file
from myolite.data.readers.sidecars import Sidecars
from myolite.data.recording import Dataset
from myolite.data.review import review
from myolite.data.tables.picking import with_channels
from myolite.errors import MyoliteError

__all__ = ["ReadOptions", "load_dataset"]

_SIMULATED = "simulated"
_UCI = "uci-grasps"
_MAX_REMARKS = 30


def load_dataset(paths: Sequence[str | Path], options: ReadOptions | None = None) -> Dataset:
    """Read files, folders, zip archives, "simulated" or "uci-grasps" as one data set.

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

    with Archives() as archives:
        try:
            files, notes = find_files([_resolve(p) for p in paths], options.exclude, archives)
            dataset = _load(source, files, options, notes)
        except MyoliteError as error:
            cause = archives.renamed(error.cause)
            raise (error if cause == error.cause else MyoliteError(cause, error.cure)) from None
    return dataset.mapped(
        lambda recording: replace(recording, name=archives.renamed(recording.name)),
        notes=tuple(map(archives.renamed, dataset.notes)),
        warnings=tuple(map(archives.renamed, dataset.warnings)),
    )


def _load(source: str, files: Sequence[Found], options: ReadOptions, passed: list[str]) -> Dataset:
    notes: list[str] = []
    warnings: list[str] = []
    parts = without_side_files(_read_all(source, files, options), passed, warnings)
    datasets = label_by_paths(parts, options, notes, warnings)
    dataset = join_slices(merge(source, unfold_rows(datasets, options, notes, warnings), options))
    return replace(
        dataset,
        notes=_capped([*dataset.notes, *notes, *passed], "notes"),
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
) -> list[tuple[Found, list[Dataset] | MyoliteError]]:
    """A file that the user named must be read; one in a folder may prove to be a side file."""
    read: list[tuple[Found, list[Dataset] | MyoliteError]] = []
    sidecars = Sidecars()
    values = 0
    for found in files:
        try:
            datasets = read_file(found.path, options)
        except MyoliteError as error:
            if found.root is None:
                raise
            read.append((found, error.with_traceback(None)))  # which would keep its tables alive
            continue
        except OSError as error:
            raise MyoliteError(
                f"{found.path} cannot be read: {error.strerror or error}.",
                "Check its permissions, and close any program that holds it open.",
            ) from None
        values += sum(dataset.samples * dataset.channels for dataset in datasets)
        limits.check_values(source, values)
        read.append((found, [sidecars.label(found.path, dataset) for dataset in datasets]))
    return read


def _capped(remarks: Sequence[str], noun: str) -> tuple[str, ...]:
    extra = len(remarks) - _MAX_REMARKS
    more = [f"{extra} more {noun} like these; inspect fewer files to see them."] * (extra > 0)
    return (*remarks[:_MAX_REMARKS], *more)
