"""Columns of numbers and words, before anything is known of what they mean."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from myolite.data import limits
from myolite.data.tables.cells import (
    MISSING,
    AmbiguousNumberError,
    parse_clock,
    parse_duration,
    parse_number,
)
from myolite.data.tables.vocabulary import Kind, kind_of
from myolite.data.units import plain_unit, unit_in
from myolite.data.wording import listed
from myolite.errors import MyoliteError

NO_TEXT = -1
_MOST_LABELS_LIKE_TIMES = 20
_ROWS_A_RARE_MESSAGE = 100
_MAX_EXACT_FLOAT32 = 2**24


class NotARecordingError(MyoliteError):
    """The file holds no signal at all. In a folder it is passed over, and that is said."""


class Event(NamedTuple):
    """duration_s is 0 for an event that marks a moment."""

    onset_s: float
    duration_s: float
    text: str


@dataclass(eq=False)
class Column:
    """values: (n,) floats, NaN where a cell is no number. With `clock`, seconds.

    codes: (n,) indices into `texts`, or NO_TEXT; None when no cell is a word.
    stated: what the format says the column is, where that is more than a guess from its name.
    """

    number: int
    name: str
    values: NDArray[np.floating]
    codes: NDArray[np.int32] | None = None
    texts: Sequence[str] = ()
    clock: bool = False
    unit: str = ""
    rate_hz: float = 0.0
    stated: Kind | None = None

    def __post_init__(self) -> None:
        self.unit = self.unit or unit_in(self.name)

    def __str__(self) -> str:
        return f"'{self.name}'" if self.name else f"column {self.number}"

    @property
    def kind(self) -> Kind:
        return self.stated or kind_of(self.name, self.unit)

    @cached_property
    def numbers(self) -> int:
        return int(np.count_nonzero(np.isfinite(self.values)))

    @cached_property
    def words(self) -> int:
        return 0 if self.codes is None else int(np.count_nonzero(self.codes != NO_TEXT))

    def categories(self) -> tuple[NDArray[np.int32], list[str]]:
        """Each cell as an index into the distinct cells, or NO_TEXT for an empty one."""
        known = np.isfinite(self.values)
        distinct = np.unique(self.values[known])
        codes = np.where(known, np.searchsorted(distinct, self.values), NO_TEXT).astype(np.int32)
        names = [f"{value:.0f}" if value == int(value) else f"{value:g}" for value in distinct + 0]
        if self.codes is not None:
            codes = np.where(self.codes != NO_TEXT, self.codes + len(names), codes)
        return codes, [*names, *self.texts]


@dataclass
class Table:
    """lines: (n,) each row's line in the file. breaks: rows that follow a line that was left out.

    rate_hz: what the file states. With `rate_is_exact` a time column cannot overrule it.
    events: labels that lie beside the columns, which --label-column knows as `events_name`.
    """

    source: str
    columns: list[Column]
    lines: NDArray[np.int64] | None = None
    breaks: list[int] = field(default_factory=list)
    rate_hz: float = 0.0
    rate_is_exact: bool = True
    events: list[Event] = field(default_factory=list)
    events_name: str = "annotations"
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def keep(self, rows: NDArray[np.bool_]) -> None:
        self.breaks = np.cumsum(np.append(0, rows))[self.breaks].tolist()
        self.lines = None if self.lines is None else self.lines[rows]
        self.columns = [
            replace(c, values=c.values[rows], codes=None if c.codes is None else c.codes[rows])
            for c in self.columns
        ]

    def place(self, rows: Sequence[int] | NDArray[np.integer]) -> str:
        """Where rows are, in words."""
        if self.lines is None:
            return places("sample", [row + 1 for row in rows[:3]], len(rows))
        return places("line", [self.lines[row] for row in rows[:3]], len(rows))


def places(noun: str, first: Sequence[object], count: int) -> str:
    return f"{noun}{'s' * (count > 1)} {listed(first, 3, count)}"


def signal_table(source: str, signals: Sequence[tuple[str, NDArray, str, float]]) -> Table:
    """From each signal's name, values, unit and rate. The slower ones end early, in NaN."""
    length = max((len(values) for _, values, _, _ in signals), default=0)
    if not length:
        raise NotARecordingError(f"{source} holds no signals.", "Check that it is the right file.")
    limits.check_values(source, length * len(signals))
    columns = []
    for number, (name, values, unit, rate_hz) in enumerate(signals, start=1):
        padded = np.full(length, np.nan, np.float32)
        padded[: len(values)] = values
        unit = plain_unit(unit) or unit.strip()
        columns.append(Column(number, name.strip(), padded, unit=unit, rate_hz=float(rate_hz)))
    return Table(source, columns)


def array_column(number: int, name: str, array: NDArray) -> Column:
    """A column from a one-dimensional array of numbers or strings."""
    if array.dtype.kind in "US":
        distinct, codes = np.unique(array, return_inverse=True)
        texts = [
            t.decode(errors="replace") if isinstance(t, bytes) else t for t in distinct.tolist()
        ]
        builder = ColumnBuilder(".")
        builder.add_distinct(texts, codes)
        return builder.finish(number, name)
    if array.dtype.kind in "mM":
        seconds = (array - array[:1]) / np.timedelta64(1, "s")
        return Column(number, name, seconds, clock=True)
    return Column(number, name, array.astype(np.result_type(array.dtype, np.float32), copy=False))


class ColumnBuilder:
    """Collects a column block by block, in as little memory as keeps its values exact enough."""

    def __init__(self, decimal: str) -> None:
        self._decimal = decimal
        # Buffers that grow in place, so that nothing is held twice when the column is done.
        self._values = bytearray()
        self._type: type = np.float32
        self._codes = bytearray()
        self._rows = 0
        self._texts: dict[str, int] = {}
        self.clock = False

    def add_values(self, values: NDArray[np.float64], codes: NDArray | None = None) -> None:
        # Times and counters need all their digits; signals do not.
        probe = values[:: max(1, len(values) // 256)]
        rising = np.count_nonzero(probe[1:] < probe[:-1]) <= len(probe) // 4
        small = not (rising or self.clock or (np.abs(values) >= _MAX_EXACT_FLOAT32).any())
        if not small and self._type is np.float32:
            self._values = bytearray(np.frombuffer(self._values, np.float32).astype(np.float64))
            self._type = np.float64
        self._values += values.astype(self._type).data
        if codes is not None:
            self._pad_codes()
            self._codes += codes.astype(np.int32).data
        self._rows += len(values)

    def _pad_codes(self) -> None:
        self._codes += np.full(self._rows - len(self._codes) // 4, NO_TEXT, np.int32).data

    def add_distinct(self, cells: Sequence[str], indices: NDArray[np.integer]) -> None:
        """Add the cells `cells[indices]`, parsing each distinct one once."""
        values = np.full(len(cells), np.nan)
        codes = np.full(len(cells), NO_TEXT, np.int32)
        for index, cell in enumerate(cells):
            cell = cell.strip()
            value = parse_clock(cell)
            if value is None and (self.clock or len(cells) > _MOST_LABELS_LIKE_TIMES):
                value = parse_duration(cell)
            self.clock |= value is not None
            if value is None:
                value = parse_number(cell, self._decimal)
            if value is not None:
                values[index] = value
            elif cell.casefold() not in MISSING:
                codes[index] = self._texts.setdefault(cell, len(self._texts))
        self.add_values(values[indices], codes[indices] if (codes != NO_TEXT).any() else None)

    def add_cells(self, cells: Sequence[str]) -> None:
        if self._decimal != "," and "_" not in "".join(cells):
            try:
                return self.add_values(np.array([float(c) if c else math.nan for c in cells]))
            except ValueError:
                pass
        distinct: dict[str, int] = {}
        indices = np.array([distinct.setdefault(cell, len(distinct)) for cell in cells])
        self.add_distinct(list(distinct), indices)

    def finish(self, number: int, name: str, keep: NDArray[np.bool_] | None = None) -> Column:
        codes = None
        if self._texts:
            self._pad_codes()
            codes = np.frombuffer(self._codes, np.int32)
        values: NDArray[np.floating] = np.frombuffer(self._values, self._type)
        self._values, self._codes = bytearray(), bytearray()
        if keep is not None:
            values, codes = values[keep], None if codes is None else codes[keep]
        return Column(number, name, values, codes, list(self._texts), self.clock)


class TableBuilder:
    """Collects rows, and keeps account of the lines that are not rows.

    `numeric` are the columns that normally hold numbers; `usual_cells`, how many a row has.
    """

    def __init__(
        self,
        source: str,
        names: Sequence[str],
        numeric: Sequence[int],
        usual_cells: int,
        decimal: str,
    ) -> None:
        self.source = source
        self.columns = [ColumnBuilder(decimal) for _ in names]
        self._names = names
        self._numeric = numeric
        self._usual_cells = usual_cells
        self._lines: list[NDArray[np.int64]] = []
        self._rows = 0
        self._short: list[int] = []
        self._messages: list[int] = []
        self._damaged: list[int] = []

    def add_lines(self, lines: NDArray[np.int64]) -> None:
        """Record the lines of rows that have been added to `columns`."""
        self._lines.append(lines)
        self._rows += len(lines)
        limits.check_values(self.source, self._rows * len(self.columns))

    def leave_out(self, line: int) -> None:
        self._damaged.append(line)

    def add_rows(self, rows: Sequence[tuple[int, list[str]]]) -> None:
        """Add (line, cells) pairs of any shape."""
        width = len(self.columns)
        kept, lines = [], []
        for line, cells in rows:
            if not any(cells):
                continue
            if not any(i < len(cells) and _is_reading(cells[i]) for i in self._numeric):
                self._messages.append(line)
            elif len(cells) > width and cells[width][:1] not in ("", "#"):
                # Notes beside a table stand a column off, or are marked as comments.
                self._damaged.append(line)
            else:
                if len(cells) < self._usual_cells:
                    self._short.append(line)
                kept.append(cells if len(cells) == width else (cells + [""] * width)[:width])
                lines.append(line)
        if kept:
            try:
                for column, cells_down in zip(self.columns, zip(*kept, strict=True), strict=True):
                    column.add_cells(cells_down)
            except AmbiguousNumberError as error:
                raise error.explain(self.source) from None
            self.add_lines(np.array(lines, np.int64))

    def finish(self) -> Table:
        if not self._rows:
            raise NotARecordingError(
                f"{self.source} has no rows of numbers.", "Check that it is the right file."
            )
        lines = np.concatenate(self._lines)
        keep = None
        # A few short rows were cut. Many are the format: slower columns end early.
        if 0 < len(self._short) <= max(2, self._rows // 50) and len(self._short) < self._rows:
            keep = ~np.isin(lines, self._short)
            lines = lines[keep]
            self._damaged += self._short
        damaged = sorted(self._damaged)
        if len(damaged) > max(2, len(lines) // 4):
            raise MyoliteError(
                f"{self.source} has too many rows that are unlike the others, on "
                f"{places('line', damaged[:3], len(damaged))}.",
                "Give --separator and --decimal, or put each table in a file of its own.",
            )
        columns = [
            builder.finish(number, name, keep)
            for number, (builder, name) in enumerate(zip(self.columns, self._names, strict=True), 1)
        ]
        table = Table(self.source, columns, lines)
        # A rare message may announce a new take; a frequent one is printed along the way.
        rare = len(self._messages) <= max(8, len(lines) // _ROWS_A_RARE_MESSAGE)
        table.breaks = np.searchsorted(lines, damaged + self._messages * rare).tolist()
        for left_out, why in ((damaged, "cut or garbled"), (self._messages, "no samples there")):
            if left_out:
                where = places("line", left_out[:3], len(left_out))
                table.warnings.append(f"left out {where}: {why}.")
        return table


def _is_reading(cell: str) -> bool:
    return parse_number(cell) is not None
