"""The arrays of a .mat file of any version, or of an HDF5 file, under names such as `rec.emg`.

The cells of a cell array of signals are `emg{1}`, `emg{2}` and so on.
"""

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myolite.data import limits
from myolite.data.options import ReadOptions
from myolite.data.readers.arrays import read_arrays
from myolite.data.recording import Dataset

_MAX_DEPTH = 4
_MAX_CELLS = 1_000_000


def read_matlab(path: Path, options: ReadOptions) -> list[Dataset]:
    from scipy.io import loadmat, whosmat

    # The sizes are in the headers, so a small file that unpacks to a huge one is refused unread.
    limits.check_values(path, sum(math.prod(shape) for _, shape, _ in whosmat(path)))
    arrays: dict[str, NDArray] = {}
    for name, value in loadmat(path).items():
        if not name.startswith("__"):
            _flatten(name, value, arrays, 0)
    return read_arrays(path, arrays, options)


def _flatten(name: str, value: Any, arrays: dict[str, NDArray], depth: int) -> None:
    if type(value) is not np.ndarray or depth > _MAX_DEPTH:
        return
    if value.dtype.names:
        for field in value.dtype.names if value.size == 1 else ():
            _flatten(f"{name}.{field}", value[field].flat[0], arrays, depth + 1)
    elif value.dtype != object:
        arrays[name] = value
    elif all(isinstance(cell, np.ndarray) and cell.dtype.kind == "U" for cell in value.flat):
        arrays[name] = np.array(["".join(cell.flat) for cell in value.flat])
    elif value.size == 1:
        _flatten(name, value.flat[0], arrays, depth + 1)
    elif value.size == max(value.shape):
        for number, cell in enumerate(value.flat, start=1):
            _flatten(f"{name}{{{number}}}", cell, arrays, _MAX_DEPTH)


def read_hdf5(path: Path, options: ReadOptions) -> list[Dataset]:
    """MATLAB 7.3 is HDF5 with its arrays transposed and its text as 16-bit numbers."""
    import h5py

    with h5py.File(path, "r") as file:
        found: dict[str, Any] = {}
        file.visititems(lambda name, item: found.update({name: item}))
        stored = {
            name.replace("/", "."): item
            for name, item in found.items()
            if isinstance(item, h5py.Dataset)
            and not name.startswith("#")
            and item.size
            and not (item.external or item.is_virtual or item.attrs.get("MATLAB_empty"))
        }
        limits.check_values(path, sum(item.size for item in stored.values()))
        arrays = {}
        for name, item in stored.items():
            kind = item.attrs.get("MATLAB_class", "")
            kind = kind.decode() if isinstance(kind, bytes) else kind
            if kind == "char":
                arrays[name] = np.array([_text(row) for row in np.atleast_2d(item[()]).T])
            elif kind == "cell" and item.size <= _MAX_CELLS:
                cells = [file[reference] for reference in item[()].flat]
                if all(cell.attrs.get("MATLAB_class") == b"char" for cell in cells):
                    arrays[name] = np.array([_text(cell[()]) for cell in cells])
                elif item.size == max(item.shape):
                    limits.check_values(path, sum(getattr(cell, "size", 0) for cell in cells))
                    for number, cell in enumerate(cells, start=1):
                        if isinstance(cell, h5py.Dataset) and cell.dtype.kind in "fiu":
                            arrays[f"{name}{{{number}}}"] = cell[()].T
            elif h5py.check_string_dtype(item.dtype):
                arrays[name] = np.array(item.asstr(errors="replace")[()], str)
            elif item.dtype.kind in "fiuV" and "MATLAB_object_decode" not in item.attrs:
                arrays[name] = np.asarray(item[()]).T if kind else np.asarray(item[()])
        for item in (file, *stored.values()):
            for name, value in item.attrs.items():
                if np.ndim(value) == 0 and not name.startswith("MATLAB"):
                    arrays.setdefault(name, np.array(value))
    return read_arrays(path, arrays, options)


def _text(codes: NDArray) -> str:
    return codes.astype("<u2").tobytes().decode("utf-16-le", "replace")
