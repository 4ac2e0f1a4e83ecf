"""Chooses a file's reader by its first bytes, so that a wrong extension does no harm.

Readers are imported when they are needed, which keeps `inspect` quick to start.
"""

import importlib
import warnings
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
from myolite.data.tables.table import NotARecordingError, Table
from myolite.data.takes import TakeInfo, from_text, parse_take_info
from myolite.data.text.preamble import apply_preamble
from myolite.data.text.reader import read_table
from myolite.errors import MyoliteError

SUFFIXES = frozenset(
    {".csv", ".tsv", ".txt", ".log", ".dat", ".asc", ".json", ".jsonl", ".ndjson"}
    | {".mat", ".npy", ".npz", ".h5", ".hdf5", ".edf", ".bdf", ".xlsx", ".xlsm", ".xls"}
    | {".wav", ".hea", ".lvm", ".c3d", ".xdf", ".parquet", ".pq"}
)

_HDF5 = b"\x89HDF\r\n\x1a\n"
# Each kind's module and function, which gives a Table or the file's data sets.
_READERS = {
    "HDF5": ("matlab", "read_hdf5"),
    "MATLAB": ("matlab", "read_matlab"),
    "NumPy": ("arrays", "read_numpy"),
    "EDF": ("edf", "read_edf"),
    "xlsx": ("excel", "read_xlsx"),
    "xls": ("excel", "read_xls"),
    "Parquet": ("parquet", "read_parquet"),
    "WAV": ("instruments", "read_wav"),
    "WFDB": ("instruments", "read_wfdb"),
    "LabVIEW text": ("instruments", "read_lvm"),
    "C3D": ("instruments", "read_c3d"),
    "XDF": ("instruments", "read_xdf"),
}
_MARKS = {
    _HDF5: "HDF5",
    b"MATLAB 5": "MATLAB",
    b"\x93NUMPY": "NumPy",
    b"\xffBIOSEMI": "EDF",
    b"\xd0\xcf\x11\xe0": "xls",
    b"PAR1": "Parquet",
    b"XDF:": "XDF",
    b"PK\x03\x04": "a zip archive",
}
_UNREAD = {
    b"\x1f\x8b": ("compressed with gzip", "Unpack it first."),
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
    if kind := _kind(path, head):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles, and fields that are not used here
                return _read_kind(path, kind, options)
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


def wfdb_header(path: Path) -> Path | None:
    """The header of the record that a file belongs to."""
    header = path.with_suffix(".hea")
    return header if path.suffix in (".hea", ".dat", ".mat", ".atr") and header.is_file() else None


def _kind(path: Path, head: bytes) -> str:
    """Empty for plain text."""
    suffix = path.suffix.casefold()
    dated = head[170:171] == b"." and head[178:179] == b"." and b"\n" not in head[:256]
    found = {
        "WFDB": wfdb_header(path),
        "HDF5": head[512:] == _HDF5,
        **{kind: True for mark, kind in _MARKS.items() if head.startswith(mark)},
    }
    others = {
        "MATLAB": suffix == ".mat" and b"\0" in head,
        "EDF": head.startswith(b"0       ") and (dated or suffix == ".edf"),
        "WAV": head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:12] == b"WAVE",
        "LabVIEW text": b"LabVIEW Measurement" in head[:48].replace(b"\0", b""),
        "C3D": head[1:2] == b"P" and (suffix == ".c3d" or head[0] == 2),
    }
    return next((kind for kind, fits in (*found.items(), *others.items()) if fits), "")


def _read_kind(path: Path, kind: str, options: ReadOptions) -> list[Dataset]:
    if kind == "a zip archive":
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
        kind = "xlsx" if "xl/workbook.xml" in members else "NumPy"
        if kind == "NumPy" and not all(member.endswith(".npy") for member in members):
            raise NotARecordingError(f"{path} is a zip archive.", "Unpack it, and give the folder.")
    module, function = _READERS[kind]
    read = getattr(importlib.import_module(f"{__package__}.{module}"), function)
    content: Table | list[Dataset] = read(path, options)
    return [assemble(content, options)] if isinstance(content, Table) else content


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
