"""What the lines above a table say: OpenSignals, OpenBCI and Delsys exports, or just a rate."""

import json
import re
from collections.abc import Sequence

import numpy as np

from myolite.data.limits import MAX_RATE_HZ, MIN_RATE_HZ
from myolite.data.tables.cells import parse_number
from myolite.data.tables.table import Table
from myolite.data.tables.vocabulary import Kind, kind_of
from myolite.data.units import plain_unit
from myolite.errors import MyoliteError

_RATE = re.compile(
    r"(?:sampl\w*[ _-]?(?:rate|freq\w*|at(?= [\d.]+ ?k?hz))|abtast\w+|\bfs\b|\bsrate\b"
    r"|^\W*(?:rate|frequency))"
    r"(?:[ _]?[(\[]?(k?)hz[)\]]?)?[\s:=,;\"']*(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)[\s,;]*(k?)(?:hz)?",
    re.IGNORECASE,
)
_DELSYS = re.compile(r"Label: (.+?) Sampling frequency: (\S+) .*?Unit: (\S*) Domain")


def apply_preamble(table: Table, lines: Sequence[str]) -> None:
    text = "\n".join(lines)
    if re.search(r"^\W*OpenSignals", text, re.MULTILINE):
        _opensignals(table, lines)
    elif re.search(r"^\W*%(OpenBCI|OBCI)", text, re.MULTILINE):
        _openbci(table, text)
        table.rate_hz = _stated_rate(lines)
    elif signals := _DELSYS.findall(text):
        _delsys(table, signals)
    elif vicon := re.search(r"^\W*Devices\W*\n\W*(\d+)\W*\n", text, re.MULTILINE):
        table.rate_hz = float(vicon[1])
    elif not lines and (channels := _brainflow_channels(table)):
        for index, column in enumerate(table.columns[1:-2]):
            column.stated = Kind.EMG if index < channels else Kind.OTHER
        table.columns[-1].name = "Marker Channel"
        table.notes.append("BrainFlow export of an OpenBCI board")
    else:
        table.rate_hz, table.rate_is_exact = _stated_rate(lines), False


def _brainflow_channels(table: Table) -> int:
    """No header; a packet number first, and seconds since 1970 and a marker last."""
    channels = {15: 4, 24: 8, 32: 16}.get(len(table.columns), 0)
    if not channels or any(column.name for column in table.columns):
        return 0
    numbers, times = table.columns[0].values, table.columns[-2].values
    return channels if ((numbers >= 0) & (numbers < 256) & (times > 1e9)).all() else 0


def _stated_rate(lines: Sequence[str]) -> float:
    rates = set()
    for found in (found for line in lines for found in _RATE.finditer(line[:2000])):
        rates.add((parse_number(found[2]) or 0) * (1000 if found[1] or found[3] else 1))
    rate_hz = rates.pop() if len(rates) == 1 else 0.0
    return rate_hz if MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ else 0.0


def _opensignals(table: Table, lines: Sequence[str]) -> None:
    try:
        line = next(line for line in lines if "{" in line).strip()
        line = line.replace('""', '"') if line.startswith('"') else line
        header = json.loads(line[line.index("{") : line.rindex("}") + 1])
        devices = sorted(header.values(), key=lambda device: device.get("position", 0))
        table.rate_hz = float(devices[0]["sampling rate"])
        sensors = [
            (str(name), dict(zip(device["label"], device["sensor"], strict=False)).get(name))
            for device in devices
            for name in device["column"]
        ]
    except (StopIteration, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise MyoliteError(
            f"{table.source} is an OpenSignals file whose header is damaged.",
            "Export it again, or give --skip-lines 3 with --rate and --channels.",
        ) from None
    filled = sum(bool(column.numbers) for column in table.columns)
    if filled != len(sensors):
        raise MyoliteError(
            f"{table.source} has {filled} columns; its OpenSignals header lists {len(sensors)}.",
            "Export it again, or give --skip-lines 3 with --rate and --channels.",
        )
    any_emg = any("EMG" in str(sensor).upper() for _, sensor in sensors)
    for column, (name, sensor) in zip(table.columns, sensors, strict=False):
        column.name = name
        unset = not any_emg and str(sensor).upper().startswith(("RAW", "CUSTOM"))
        emg = unset or "EMG" in str(sensor).upper()
        column.stated = Kind.EMG if emg else Kind.COUNTER if name == "nSeq" else Kind.OTHER
    table.notes.append("OpenSignals export")


def _openbci(table: Table, text: str) -> None:
    columns = [column for column in table.columns if column.numbers or column.words]
    if not any(column.name for column in columns):
        # Before version 5 the GUI named no columns: an index, 4, 8 or 16 channels, then the rest.
        stated = re.search(r"Number of channels = (\d+)", text)
        fits = [count for count in (4, 8, 16) if count < sum(not c.clock for c in columns)]
        count = int(stated[1]) if stated else max(fits, default=len(columns) - 1)
        for index, column in enumerate(columns[: count + 1]):
            column.name = f"EXG Channel {index - 1}" if index else "Sample Index"
    for column in columns:
        if re.match(r"E[XEM]G", column.name, re.IGNORECASE):
            column.stated, column.unit = Kind.EMG, "uV"
        elif not column.name or column.name.casefold().startswith(("analog", "not used")):
            column.stated = Kind.OTHER
        elif kind_of(column.name) is Kind.TIME:
            column.stated = Kind.OTHER if np.nanmax(column.values, initial=0) == 0 else None
    table.notes.append("OpenBCI export")


def _delsys(table: Table, signals: Sequence[tuple[str, str, str]]) -> None:
    stated = {name.casefold(): (rate, unit) for name, rate, unit in signals}
    for column in table.columns:
        rate, unit = stated.get(re.sub(r" \[.*\]$", "", column.name).casefold(), ("", ""))
        column.rate_hz = parse_number(rate, ".,") or column.rate_hz
        column.unit = plain_unit(unit) or unit or column.unit
    table.notes.append("Delsys export")
