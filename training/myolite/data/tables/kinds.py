"""Corrects what a column's name suggests by its values and its neighbours."""

import re

import numpy as np

from myolite.data.tables.label_column import is_small_whole
from myolite.data.tables.table import Column, Table
from myolite.data.tables.vocabulary import Kind, mentions_emg
from myolite.data.units import plain_unit
from myolite.data.wording import words

_RATE_NAME = re.compile(r"(fs|sampl(e|ing) ?(rate|freq|frequency))( hz)?")
_FEWEST_ROWS = 8
_LOWEST_PLOTTER_TOP = 64


def correct_kinds(table: Table, free: list[Column]) -> None:
    _find_axes(free)
    _find_settings(table, free)
    for column in free:
        if column.words > column.numbers:
            before = table.columns[column.number - 2]  # as in "1.25 mV" parted at the space
            if len(column.texts) == 1 and (unit := plain_unit(column.texts[0])):
                before.unit, column.stated = before.unit or unit, Kind.OTHER
        elif column.kind in (Kind.LABEL, Kind.MARKER) and mentions_emg(column.name):
            varied = not is_small_whole(column) or len(np.unique(column.values[:1000])) > 20
            column.stated = Kind.EMG if varied else column.stated  # "Muscle activity"


def _find_axes(free: list[Column]) -> None:
    """Names that differ only in x, y and z are a motion sensor's. With no z, they are a plot's."""
    names = {column.name.casefold(): column for column in free if not column.stated}
    for name, column in names.items():
        if name in ("x", "y") and "z" not in names:
            column.stated = Kind.UNKNOWN
        for x in re.finditer("x", name if column.kind is Kind.UNKNOWN else ""):
            axes = [names.get(f"{name[: x.start()]}{axis}{name[x.end() :]}") for axis in "xyz"]
            for found in filter(None, axes if all(axes) else ()):
                found.stated = Kind.OTHER


def _find_settings(table: Table, free: list[Column]) -> None:
    """Columns that never change: the rate, or the two bounds that hold a serial plotter still."""
    fixed = [
        column
        for column in free
        if column.numbers > _FEWEST_ROWS
        and all((part == part[0]).all() for part in (column.values[:_FEWEST_ROWS], column.values))
    ]
    bounds = [column for column in fixed if column.kind is Kind.UNKNOWN]
    values = {float(column.values[0]) for column in bounds}
    if len(bounds) == len(values) == 2 < len(free) and max(values) > _LOWEST_PLOTTER_TOP:
        bounds[0].stated = bounds[1].stated = Kind.OTHER
    for column in fixed:
        if _RATE_NAME.fullmatch(" ".join(words(column.name))) and column.values[0] > 0:
            table.rate_hz, table.rate_is_exact = float(column.values[0]), False
