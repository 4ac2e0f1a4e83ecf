"""Finds the column that holds a table's labels."""

import re

import numpy as np
from numpy.typing import NDArray

from myolite.data import limits
from myolite.data.options import ReadOptions
from myolite.data.tables.cells import DATE
from myolite.data.tables.table import NO_TEXT, Column, Table
from myolite.data.tables.vocabulary import Kind, names_gesture
from myolite.data.wording import words
from myolite.errors import MyoliteError

_MAX_CLASS_NUMBER = 255
_MAX_LONE_CLASS_NUMBER = 64
_FEWEST_ROWS_TO_GUESS = 8
_FEWEST_ROWS_AN_EVENT = 20
_SELDOM_A_CLASS = re.compile("marker|trigger|event|status|type", re.IGNORECASE)


def runs(column: Column) -> NDArray[np.int64]:
    """The lengths of the stretches over which a column keeps its value."""
    values = column.values
    changed = (values[1:] != values[:-1]) & ~(np.isnan(values[1:]) & np.isnan(values[:-1]))
    if column.codes is not None:
        changed |= column.codes[1:] != column.codes[:-1]
    return np.diff(np.flatnonzero(changed) + 1, prepend=0, append=len(values))


def is_small_whole(column: Column, largest: int = _MAX_CLASS_NUMBER) -> bool:
    for values in (column.values[:64], column.values):
        values = values[np.isfinite(values)]
        if not ((values >= -1) & (values <= largest) & (values == np.round(values))).all():
            return False
    return True


def is_discrete(column: Column) -> bool:
    """Whether a column holds a few values, each for a good while, as labels do."""
    if column.words <= column.numbers and not is_small_whole(column):
        return False
    lengths = runs(column)
    if column.words > column.numbers:
        held = lengths.mean() >= 2 or len(lengths) < 8
        return len(column.texts) <= limits.MAX_CLASSES and bool(held)
    return bool(np.median(lengths) >= 5 and lengths.mean() >= 10)


def marks_events(column: Column) -> bool:
    """Whether it is empty or 0 but for lone rows, each of which marks a moment."""
    marked = np.nan_to_num(column.values) != 0
    if column.codes is not None:
        marked |= column.codes != NO_TEXT
    rare = 0 < np.count_nonzero(marked) <= len(marked) / _FEWEST_ROWS_AN_EVENT
    return bool(rare and not (marked[1:] & marked[:-1]).any())


def find_label(
    table: Table, free: list[Column], channels_given: bool, options: ReadOptions
) -> Column | None:
    """By name first, then by how the values behave. Rivals that disagree are an error."""
    if len(free) < 2 - channels_given:
        return None
    named = [column for column in free if column.kind is Kind.LABEL]
    named = [column for column in named if "restimulus" in words(column.name)] or named
    markers = [c for c in free if c.kind is Kind.MARKER or c.name.casefold() == "y"]
    events = [column for column in markers if marks_events(column)]
    markers = [column for column in markers if column not in events and is_discrete(column)]
    unknown = [column for column in free if column.kind is Kind.UNKNOWN and is_discrete(column)]
    worded = [c for c in unknown if 2 * c.words > len(table) and not DATE.fullmatch(c.texts[0])]
    numbered = [c for c in unknown if c.numbers > c.words and len(table) >= _FEWEST_ROWS_TO_GUESS]
    if not named and (joined := _from_one_hot(free)):
        return joined
    if not named and options.windowed and len(free) % (options.samples_per_row or 1) == 1:
        # The one cell that is no sample, however often it changes.
        named = [c for c in (free[-1], free[0]) if c.words or is_small_whole(c)][:1]
    varying = [[c for c in tier if len(runs(c)) > 1] for tier in (markers, worded, numbered)]
    # A column that never changes is as often a device's name or a status as a take's class.
    steady = [column for column in markers if not _SELDOM_A_CLASS.search(column.name)]
    steady += [
        column
        for column in [*markers, *worded]
        if column.words
        and (names_gesture(column.texts[0]) or (column is free[-1] and not column.name))
    ]
    lone = [
        column
        for column in numbered
        if column in (free[0], free[-1])
        and len(numbered) < 3
        and not column.name
        and is_small_whole(column, _MAX_LONE_CLASS_NUMBER)
    ]
    tier = next(filter(None, (named, *varying, events[:1], steady[-1:], lone[-1:])), None)
    if tier is None:
        return None
    tier = [column for column in tier if len(runs(column)) > 1] or tier
    label = max(tier, key=lambda column: column.words)
    same = all(np.array_equal(runs(label), runs(column)) for column in tier)
    if not same and options.labels_from in (None, "column"):
        raise MyoliteError(
            f"{table.source} could have its labels in {' or '.join(map(str, tier[:6]))}.",
            "Say which with --label-column, or give --label-column none.",
        )
    for column in tier:
        column.stated = Kind.LABEL
    return label


def _from_one_hot(free: list[Column]) -> Column | None:
    """Named columns of 0 and 1, of which one is set on every row, as one column of their names."""
    flags = [
        column
        for column in free
        if column.name and column.kind is not Kind.EMG and is_small_whole(column, 1)
        if column.numbers == len(column.values) and column.values.any() and is_discrete(column)
    ]
    if len(flags) < 2 or (np.sum([column.values for column in flags], axis=0) != 1).any():
        return None
    for column in flags:
        column.stated = Kind.LABEL
    names = [column.name for column in flags]
    codes = np.argmax([column.values for column in flags], axis=0).astype(np.int32)
    return Column(flags[0].number, ", ".join(names), np.full(len(codes), np.nan), codes, names)
