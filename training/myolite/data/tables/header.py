"""Finds where a table starts in a grid of cells, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from myolite.data import limits
from myolite.data.options import ReadOptions
from myolite.data.tables.cells import MISSING, is_value, parse_clock, parse_number
from myolite.data.tables.table import NotARecordingError, Table
from myolite.data.tables.vocabulary import Kind, kind_of
from myolite.data.units import is_foreign_unit, plain_unit
from myolite.errors import MyoliteError

COMMENT_MARKS = ("#", "%", "//")

_RUN_ROWS = 5
_RATE = re.compile(r"([\d.,]+) ?(k?)hz", re.IGNORECASE)
_SETTING = re.compile(r"[:=]\s*[-+\d\"{]|:$|:=|[^\W\d][,;\t]\d+$")

Row = list[str]


@dataclass(frozen=True)
class Header:
    """row: where the names are, if anywhere. start: the first row of samples.

    numeric: the columns that hold numbers. usual_cells: the length of a whole row.
    """

    row: int | None
    start: int
    names: list[str]
    below: list[Row]
    numeric: list[int]
    usual_cells: int

    def annotate(self, table: Table) -> None:
        """Give the columns the units and rates that stand under their names."""
        for row in self.below:
            for column, cell in zip(table.columns, row, strict=False):
                if rate := _RATE.fullmatch(cell):
                    column.rate_hz = (parse_number(rate[1], ".,") or 0) * (1000 if rate[2] else 1)
                elif plain_unit(cell) or is_foreign_unit(cell):
                    column.unit = plain_unit(cell) or cell


def find_header(source: str, rows: Sequence[Row], options: ReadOptions, by_spaces: bool) -> Header:
    """`rows` are the first of a file."""
    forced = options.header
    usual_cells, numeric, width = _shape(source, rows, options)
    rows = _without_messages(rows, numeric)
    start = _first_run(rows, numeric, usual_cells)
    candidates = [i for i in range(start) if _could_be_names(rows[i], numeric, width, by_spaces)]
    last = max((i for i in range(start) if any(rows[i])), default=0)
    candidates = [i for i in candidates if width > 1 or i == last or not _is_comment(rows[i])]
    # A small table about the session may stand above the real one.
    sampled = max((i for i in range(start) if _has_samples(rows[i], numeric)), default=-1)
    nearest = [i for i in candidates if i >= sampled and _merit(rows[i])[0] and _merit(rows[i])[2]]
    candidates = nearest or candidates
    row = max(candidates, key=lambda i: (*_merit(rows[i]), i), default=None)
    if row is None and (forced or _numbers_columns(rows, start, numeric)):
        row = start = start - (start > 0 and _numbers_columns(rows, start - 1, numeric))
        start += 1
    elif row is None and start > 0 and _numbers_columns(rows, start - 1, numeric):
        row = start - 1
    if forced is False and row is not None:
        start, row = start - (row == start - 1 and _is_full(rows[row], numeric)), None
    if row is None:
        if forced is None and not by_spaces:
            _refuse_misfit(source, rows, start, usual_cells)
        while start > 0 and _is_partial(rows[start - 1], numeric, usual_cells):
            start -= 1
        return Header(None, start, [""] * width, [], numeric, usual_cells)

    start = next((i for i in range(row + 1, start) if _has_samples(rows[i], numeric)), start)
    names = _uncommented(rows[row])
    if all(not name or name.isdigit() for name in names):
        names = []
    elif len(names) == usual_cells - 1 and _counts_rows(rows[start:]):
        names = ["", *names]  # R leaves its row numbers without a name
    names = ["time" if parse_clock(name) is not None else name for name in _trimmed(names)]
    names = ["" if name.endswith("=") else name for name in names]  # LabChart's "ChannelTitle="
    limits.check_columns(source, len(names), options.windowed)
    names += [""] * (width - len(names))
    return Header(row, start, names, list(rows[row + 1 : start]), numeric, usual_cells)


def _shape(source: str, rows: Sequence[Row], options: ReadOptions) -> tuple[int, list[int], int]:
    """The usual length of a row, the columns of numbers, and the table's width."""
    with_numbers = [row for row in rows if any(map(is_value, row)) and not _is_comment(row)]
    if not with_numbers:
        last = next((" ".join(row)[:60] for row in reversed(rows[:-1] or rows) if any(row)), "")
        raise NotARecordingError(
            f"{source} has no rows of plain numbers; one of its lines is {last!r}.",
            "Check that it is the right file. Take units out of its cells, or give --separator.",
        )
    body = with_numbers[len(with_numbers) // 2 :][-100:] if len(with_numbers) > 20 else with_numbers
    lengths = Counter(len(_trimmed(row)) for row in body)
    usual_cells = max(lengths, key=lambda length: (lengths[length], length))
    limits.check_columns(source, usual_cells, options.windowed)
    width = max(n for n, count in lengths.items() if n == usual_cells or count > len(body) / 5)
    whole = [row for row in body if len(row) >= usual_cells]
    numeric = [i for i in range(usual_cells) if 2 * sum(is_value(r[i]) for r in whole) > len(whole)]
    return usual_cells, numeric or [next(i for i, c in enumerate(body[-1]) if is_value(c))], width


def _without_messages(rows: Sequence[Row], numeric: list[int]) -> list[Row]:
    """With a blank in place of words that a sketch prints between samples again and again."""
    first = next((i for i, row in enumerate(rows) if _is_full(row, numeric)), len(rows))
    said = {
        index: tuple(cell for cell in row if parse_clock(cell) is None)
        for index, row in enumerate(rows[first:], start=first)
        if not _has_samples(row, numeric)
    }
    counts = Counter(said.values())
    return [[] if counts[said.get(i, ())] > 2 and i in said else row for i, row in enumerate(rows)]


def _first_run(rows: Sequence[Row], numeric: list[int], usual_cells: int) -> int:
    """The first row from which several in a row hold numbers in all the right places."""
    filled = [i for i, row in enumerate(rows) if any(row) and not _is_comment(row)]
    run = longest = first = 0
    for at, index in enumerate(filled):
        run = run + 1 if len(rows[index]) >= usual_cells and _is_full(rows[index], numeric) else 0
        if run == _RUN_ROWS:
            return filled[at - run + 1]
        if longest < run <= 2:
            longest, first = run, filled[at - run + 1]
    if longest:
        return first
    return next(i for i in filled if any(map(is_value, rows[i])))


def _is_full(row: Row, numeric: list[int]) -> bool:
    return all(i < len(row) and is_value(row[i]) for i in numeric)


def _has_samples(row: Row, numeric: list[int]) -> bool:
    return any(i < len(row) and parse_number(row[i]) is not None for i in numeric)


def _is_partial(row: Row, numeric: list[int], usual_cells: int) -> bool:
    """A row of samples with a hole in it, as opposed to a line such as "Rate,1000"."""
    if not any(row):
        return True
    return len(row) >= usual_cells and all(
        row[i].casefold() in MISSING or parse_number(row[i]) is not None for i in numeric
    )


def _could_be_names(row: Row, numeric: list[int], width: int, by_spaces: bool) -> bool:
    names = _trimmed(_uncommented(row))
    over_numbers = [names[i] if i < len(names) else "" for i in numeric]
    named = [name for name in over_numbers if name.casefold() not in MISSING]
    if not named or len(named) < len(numeric) - 1:
        return False
    if any(map(is_value, named)) and not _numbers_channels(named):
        return False
    if len(named) == 1 < len(numeric) and kind_of(named[0]) is Kind.UNKNOWN and names[0]:
        return False  # a title
    if by_spaces and len(names) > width + 1:
        return False
    if _is_comment(row) and re.search(r"\w ?[:=]", row[0]) and width == 1:
        return False
    cells = [cell for cell in names if cell and parse_clock(cell) is None]
    return not any(map(_SETTING.search, cells)) and not (len(names) == 1 and _is_prose(names[0]))


def _numbers_channels(names: Row) -> bool:
    """Whether the numbers among names are channels' numbers, as in "Frame,1,2,3"."""
    numbers = [name for name in names if is_value(name)]
    if not all(re.fullmatch(r"[0-9]{1,3}", number) for number in numbers):
        return False
    kinds = [kind_of(name) for name in names if not is_value(name) and name[:1].isalpha()]
    distinct = len(set(numbers)) == len(numbers)
    familiar = {Kind.TIME, Kind.COUNTER, Kind.EMG, Kind.LABEL} & set(kinds)
    # One word and one number are as a rule a setting, such as "Channels,2".
    return distinct and bool(familiar) and (len(names) > 2 or Kind.TIME in kinds)


def _is_prose(cell: str) -> bool:
    return cell.endswith(("...", "!")) or len(cell.split()) > 4 or not re.search(r"\w", cell)


def _merit(row: Row) -> tuple[bool, int, int]:
    """Of several rows of words, the names are no units, differ, and are the most familiar."""
    cells = [cell for cell in _uncommented(row) if cell]
    units = sum(
        bool(plain_unit(c) or is_foreign_unit(c) or re.fullmatch(r"[\d.,e-]+ ?(k?Hz|m?s)", c))
        for c in cells
    )
    familiar = sum(kind_of(cell) is not Kind.UNKNOWN for cell in set(cells))
    return 3 * units < len(cells), len(set(cells)), familiar


def _numbers_columns(rows: Sequence[Row], at: int, numeric: list[int]) -> bool:
    """Whether a row is 0, 1, 2, ..., which pandas writes when columns have no names."""
    cells = _trimmed(rows[at])
    indexed = cells[:1] == [""]
    cells = cells[indexed:]
    if not cells or cells != [str(number) for number in range(len(cells))]:
        return False
    below = [row[i] for row in rows[at + 1 : at + 2] for i in numeric if i < len(row)]
    fractions = len(cells) > 1 and all("." in cell for cell in below)
    return indexed or fractions or len(cells) >= 4


def _counts_rows(rows: Sequence[Row]) -> bool:
    return [row[:1] for row in rows[:3]] == [["1"], ["2"], ["3"]]


def _refuse_misfit(source: str, rows: Sequence[Row], start: int, usual_cells: int) -> None:
    """Names that do not fit the rows mean that the rows were parted in the wrong places."""
    above = next((_trimmed(row) for row in reversed(rows[:start]) if any(row)), [])
    familiar = any(kind_of(cell) in (Kind.EMG, Kind.TIME) for cell in above)
    plain = not any(is_value(cell) or _SETTING.search(cell) or _is_prose(cell) for cell in above)
    if 1 < len(above) < usual_cells and familiar and plain and not _is_comment(above):
        raise MyoliteError(
            f"{source} names {len(above)} columns ({', '.join(above[:4])}), but its rows have "
            f"{usual_cells} cells.",
            "If commas mark decimals too, save it with semicolons. If not, give --no-header.",
        )


def _is_comment(row: Row) -> bool:
    return bool(row) and row[0].startswith(COMMENT_MARKS) and row[0].casefold() not in MISSING


def _uncommented(row: Row) -> Row:
    return [row[0].lstrip("#%/ "), *row[1:]] if _is_comment(row) else list(row)


def _trimmed(row: Row) -> Row:
    end = len(row)
    while end and not row[end - 1]:
        end -= 1
    return row[:end]
