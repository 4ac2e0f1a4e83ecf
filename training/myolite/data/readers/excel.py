"""Excel workbooks, new and old. Each sheet that holds a table is read as a file would be."""

import contextlib
import datetime
import io
import itertools
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from myolite.data import limits
from myolite.data.options import ReadOptions
from myolite.data.recording import Dataset
from myolite.data.tables.assemble import assemble
from myolite.data.tables.table import NotARecordingError
from myolite.data.text.reader import table_from_rows
from myolite.errors import MyoliteError

# A sheet's title, whether it is shown, and its rows.
_Sheet = tuple[str, bool, Iterable[Iterable[object]]]


def read_xlsx(path: Path, options: ReadOptions) -> list[Dataset]:
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    limits.check_size(f"{path}, unpacked,", unpacked, 4 * limits.MAX_DOCUMENT_BYTES)
    with path.open("rb") as file:
        sheets: list[_Sheet] = []
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some programs write wrong ones
            rows = sheet.iter_rows(values_only=True)
            sheets.append((sheet.title, sheet.sheet_state == "visible", rows))
        return _read_sheets(path, sheets, options)


def read_xls(path: Path, options: ReadOptions) -> list[Dataset]:
    import xlrd

    def value(cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value == int(cell.value):
            return int(cell.value)
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def rows(sheet: xlrd.sheet.Sheet) -> Iterator[Iterable[object]]:
        return (map(value, row) for row in sheet.get_rows())

    limits.check_size(path, path.stat().st_size, limits.MAX_DOCUMENT_BYTES)
    book = xlrd.open_workbook(path, logfile=io.StringIO(), ragged_rows=True)
    return _read_sheets(path, [(s.name, not s.visibility, rows(s)) for s in book.sheets()], options)


def _read_sheets(path: Path, book: list[_Sheet], options: ReadOptions) -> list[Dataset]:
    """One data set for each sheet. With several, each one's source is `<path>#<sheet>`."""
    wanted = options.variable
    sheets = {
        title: rows for title, shown, rows in book if title == wanted or (shown and not wanted)
    }
    if wanted and not sheets:
        titles = ", ".join(title for title, _, _ in book)
        raise MyoliteError(f"{path} has no sheet '{wanted}'.", f"It has: {titles}.")
    tables = {}
    for title, rows in sheets.items():
        cells = (list(map(_cell, row)) for row in itertools.islice(rows, options.skip_lines, None))
        with contextlib.suppress(NotARecordingError):
            source = f"{path}#{title}" if len(sheets) > 1 else str(path)
            tables[title] = table_from_rows(source, cells, options)
    if not tables:
        raise NotARecordingError(
            f"{path} has no sheet with rows of numbers.",
            "If its cells are formulas, open it in a spreadsheet program and save it again.",
        )
    # A sheet of a few rows beside long ones describes the session.
    longest = max(map(len, tables.values()))
    kept = [title for title, table in tables.items() if len(table) >= min(30, longest / 4)]
    passed = [title for title in sheets if title not in kept]
    notes = (f"sheets left out, with no signal: {', '.join(passed)}",) if passed else ()
    if len(kept) == 1:
        tables[kept[0]].source = str(path)
    parts = [assemble(tables[title], options) for title in kept]
    return [replace(part, notes=part.notes + notes) for part in parts]


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.timedelta):
        value = datetime.datetime.min + value
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, float):
        return f"{value:.16e}"  # a form that no choice of decimal mark can misread
    return str(value).strip()
