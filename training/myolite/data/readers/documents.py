"""JSON: Edge Impulse's acquisition format, a list of rows, or an object of arrays."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myolite.data.options import ReadOptions
from myolite.data.readers.arrays import read_arrays
from myolite.data.recording import Dataset
from myolite.data.tables.assemble import assemble
from myolite.data.tables.table import NotARecordingError
from myolite.data.text.json_file import load_json
from myolite.data.text.reader import table_from_rows
from myolite.data.units import plain_unit
from myolite.errors import MyoliteError

_MAX_DEPTH = 3


def read_json(path: Path, options: ReadOptions) -> list[Dataset]:
    document = load_json(path, options.encoding)
    if isinstance(document, dict):
        document = _folded(document)
        payload = document.get("payload", document)
        if isinstance(payload, dict) and (
            "payload" in document or "interval_ms" in _folded(payload)
        ):
            return [_edge_impulse(path, _folded(payload), options)]
    if isinstance(document, list) and document and all(isinstance(r, dict) for r in document):
        flat = [_flat_row(row) for row in document]
        names = list(dict.fromkeys(name for row in flat for name in row))
        rows = ([row.get(name, "") for name in names] for row in flat)
        return [assemble(table_from_rows(str(path), [names, *rows], options), options)]
    arrays = _arrays("", {"data": document} if isinstance(document, list) else document, 0)
    if not any(array.dtype.kind in "fiu" and array.size > 32 for array in arrays.values()):
        raise NotARecordingError(
            f"{path} is JSON, but holds no signal.",
            "Use Edge Impulse's format, a list of rows, or an object with an array 'emg'.",
        )
    return read_arrays(path, arrays, options)


def _edge_impulse(path: Path, payload: dict[str, Any], options: ReadOptions) -> Dataset:
    try:
        sensors = [_folded(sensor) for sensor in payload["sensors"]]
        names = [str(sensor["name"]).strip() for sensor in sensors]
        if not isinstance(payload["values"], list) or not names:
            raise TypeError
        rows = [row if isinstance(row, list) else [row] for row in payload["values"]]
        interval_ms = float(payload.get("interval_ms") or "inf")
        if not interval_ms > 0:
            raise ValueError
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        raise MyoliteError(
            f"{path} lacks part of Edge Impulse's payload: a number 'interval_ms', "
            "a list 'sensors' with a 'name' each, and a list 'values'.",
            "Export it again.",
        ) from None
    for number, row in enumerate(rows, start=1):
        if len(row) != len(names):
            raise MyoliteError(
                f"{path} lists {len(names)} sensors, but sample {number} has {len(row)} values.",
                "Export it again.",
            )
    cells = [[_cell(value) or "nan" for value in row] for row in rows]
    table = table_from_rows(str(path), cells, ReadOptions(header=False, decimal=options.decimal))
    for column, name, sensor in zip(table.columns, names, sensors, strict=False):
        unit = str(sensor.get("units", ""))
        column.name, column.unit = name, plain_unit(unit) or unit
    table.lines, table.rate_hz, table.rate_is_exact = None, 1000 / interval_ms, True
    table.notes.append("Edge Impulse JSON")
    return assemble(table, options)


def _folded(mapping: dict[str, Any]) -> dict[str, Any]:
    """With Edge Impulse's keys in lower case, however they were typed."""
    known = ("payload", "interval_ms", "sensors", "values", "name", "units")
    return {k.strip().lower() if k.strip().lower() in known else k: v for k, v in mapping.items()}


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.16e}"
    return "" if value is None else str(value).strip()


def _flat_row(row: dict[str, Any]) -> dict[str, str]:
    flat = {}
    for name, value in row.items():
        if isinstance(value, list):
            flat.update({f"{name}{i}": _cell(item) for i, item in enumerate(value, start=1)})
        elif isinstance(value, dict):
            flat.update({f"{name} {key}": _cell(item) for key, item in value.items()})
        else:
            flat[name] = _cell(value)
    return flat


def _arrays(prefix: str, value: object, depth: int) -> dict[str, NDArray]:
    if isinstance(value, dict):
        found: dict[str, NDArray] = {}
        for name, item in value.items() if depth < _MAX_DEPTH else ():
            found |= _arrays(f"{prefix}.{name}" if prefix else name, item, depth + 1)
        return found
    for dtype in (None, float):  # the second turns null into NaN
        try:
            array = np.array(value, dtype)
        except (ValueError, TypeError, OverflowError):
            break
        if array.dtype != object:
            return {prefix: array}
    return {}
