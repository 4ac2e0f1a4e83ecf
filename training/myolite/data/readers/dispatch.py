"""Chooses a file's reader by its first bytes, so that a wrong extension does no harm.

Readers are imported when they are needed, which keeps `inspect` quick to start.
"""

import zipfile
from dataclasses import replace
from pathlib import Path

from myolite.data import limits
from myolite.data.options import ReadOptions
from myolite.data.readers.published import MYO_FILE, read_myo
from myolite.data.readers.sidecars import libemg_name
from myolite.data.recording import Dataset
from myolite.data.tables.assemble import assemble
from myolite.data.tables.picking import with_channels
from myolite.data.tables.table import NotARecordingError
from myolite.data.takes import TakeInfo, from_text, parse_take_info
from myolite.data.text.preamble import apply_preamble
from myolite.data.text.reader import read_table
from myolite.errors import MyoliteError

SUFFIXES = frozenset(
    {".csv", ".tsv", ".txt", ".log", ".dat", ".asc", ".json", ".jsonl", ".ndjson"}
    | {".mat", ".npy", ".npz", ".h5", ".hdf5", ".edf", ".bdf", ".xlsx", ".xlsm", ".xls"}
)

_HDF5 = b"\x89HDF\r\n\x1a\n"
_UNREAD = {
    b"\xd0\xcf\x11\xe0": ("an old or encrypted Excel workbook", "Save it as xlsx or CSV."),
    b"\x1f\x8b": ("compressed with gzip", "Unpack it first."),
    b"PAR1": ("a Parquet file", "Export it as CSV."),
    b"version https://git-lfs": ("a Git LFS pointer, not the data", "Run: git lfs pull"),
    b"<!DOCTYPE html": ("a web page", "Download the raw file instead."),
}


def read_file(path: Path, options: ReadOptions) -> list[Dataset]:
    """One data set, or one for each sheet or array that is a take of its own."""
    limits.check_size(path, path.stat().st_size)
    with path.open("rb") as file:
        head = file.read(520)
    for mark, (what, cure) in _UNREAD.items():
        if head.lstrip().startswith(mark):
            raise MyoliteError(f"{path} is {what}.", cure)
    if MYO_FILE.fullmatch(path.name):
        return [with_channels(read_myo(path), options)]
    kind = _binary_kind(path, head)
    if kind:
        try:
            return _read_binary(path, kind, options)
        except (MyoliteError, ImportError, MemoryError):
            raise
        except Exception as error:  # each library has its own set of errors for a damaged file
            problem = (str(error).splitlines() or [type(error).__name__])[0].removeprefix(
                f"{path}: "
            )
            raise MyoliteError(
                f"{path} cannot be read as {kind}: {problem.rstrip('.')}.",
                "It may be cut short or damaged. Copy or export it again.",
            ) from error
    if path.suffix.casefold() in (".json", ".jsonl", ".ndjson"):
        from myolite.data.readers.documents import read_json

        return read_json(path, options)
    return [_read_text(path, options)]


def _binary_kind(path: Path, head: bytes) -> str:
    if head.startswith(_HDF5) or head[512:] == _HDF5:
        return "HDF5"
    if head.startswith(b"MATLAB 5") or (path.suffix.casefold() == ".mat" and b"\0" in head):
        return "MATLAB"
    if head.startswith(b"\x93NUMPY"):
        return "NumPy"
    if head.startswith(b"PK\x03\x04"):
        return "a zip archive"
    dated = head[170:171] == b"." and head[178:179] == b"." and b"\n" not in head[:256]
    if head.startswith(b"\xffBIOSEMI") or (head.startswith(b"0       ") and dated):
        return "EDF"
    return ""


def _read_binary(path: Path, kind: str, options: ReadOptions) -> list[Dataset]:
    if kind == "EDF":
        from myolite.data.readers.edf import read_edf

        return [read_edf(path, options)]
    if kind == "a zip archive":
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
        if "xl/workbook.xml" in members:
            from myolite.data.readers.excel import read_excel

            return read_excel(path, options)
        if not all(member.endswith(".npy") for member in members):
            raise NotARecordingError(f"{path} is a zip archive.", "Unpack it, and give the folder.")
    from myolite.data.readers.arrays import load_numpy, read_arrays
    from myolite.data.readers.matlab import load_hdf5, load_matlab

    load = {"HDF5": load_hdf5, "MATLAB": load_matlab}.get(kind, load_numpy)
    return read_arrays(path, load(path), options)


def _read_text(path: Path, options: ReadOptions) -> Dataset:
    table, above = read_table(path, options)
    if info := parse_take_info(path, above):
        table.rate_hz = info.rate_hz
        return _as_take(assemble(table, options), info)
    apply_preamble(table, above)
    if libemg_name(path):  # nothing but channels
        options = replace(options, label_column=options.label_column or "none")
    return assemble(table, options)


def _as_take(dataset: Dataset, info: TakeInfo) -> Dataset:
    origin = {
        "device": "a device",
        "emulated": "EMULATED firmware, not from a board",
        "simulated": "SIMULATED signals, which say nothing about a real arm",
    }[info.origin]
    return replace(
        dataset.grouped(info.repetition, day=info.session, person=info.person),
        classes=tuple(map(from_text, dataset.classes)),
        unit="counts",
        simulated=info.origin == "simulated",
        notes=(f"myolite take from {origin}; {info.sensor} sensor, {info.adc_bits}-bit ADC",),
    )
