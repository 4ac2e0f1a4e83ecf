"""From a Table to the recordings in it: cut at every gap, hole and change of person or day."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from myolite.data import limits
from myolite.data.options import ReadOptions
from myolite.data.recording import UNLABELLED, Dataset, Recording
from myolite.data.tables import clock
from myolite.data.tables.events import event_labels
from myolite.data.tables.label_column import marks_events
from myolite.data.tables.roles import Roles, assign_roles
from myolite.data.tables.table import NO_TEXT, Column, Table
from myolite.data.tables.vocabulary import Kind, kind_of
from myolite.data.units import SECONDS, VOLTS, unit_factor, without_unit
from myolite.data.wording import words
from myolite.errors import MyoliteError

_RATE_DISAGREEMENT = 0.1
_MAX_REPETITION = 2**15 - 2
_LARGEST_12_BIT = 4095
_COPY_ROWS = 8192


@dataclass(frozen=True)
class TableDataset(Dataset):
    """With what only the other files can put in context.

    columns: the channels' numbers in the table. steady: the column that gave the one label, if it
    never changes and its name does not say that it holds labels. rated: the format states each
    channel's rate, so a row is certainly one moment.
    """

    columns: tuple[int, ...] = ()
    steady: str = ""
    rated: bool = False


def assemble(table: Table, options: ReadOptions) -> Dataset:
    if table.events and options.label_column == table.events_name:
        options = replace(options, label_column=None)
    _drop_rows_of_other_sensors(table)
    roles = assign_roles(table, options)
    samples, unit = _samples(table, roles.channels)
    usable = _usable_rows(table, roles.channels, samples)
    if table.lines is not None:
        _warn_of_joined_numbers(table, roles.channels)
        for index, column in enumerate(roles.channels):
            column.values = samples[:, index]  # frees the parser's copy
    cuts: list[int] = []
    rate_hz = table.rate_hz
    seconds = None
    counted = clock.counter_gaps(roles.counter.values, bool(roles.time)) if roles.counter else None
    if roles.time:
        rate_hz, cuts, unit_s = _timing(table, roles.time, usable, options)
        seconds = roles.time.values.astype(np.float64) * unit_s
    elif counted is None:
        cuts += table.breaks
    if counted is not None:
        cuts += counted.tolist()
    gaps = [row for row in sorted(set(cuts)) if 0 < row < len(table) and usable[row]]
    if gaps and (roles.time or counted is not None):
        table.warnings.append(
            f"has a gap before {table.place(gaps)}. It is cut there, and no window spans a cut."
        )

    labels, classes = _labels(table, roles.label, options.hold_labels)
    if table.events and options.label_column is None and rate_hz:
        times = np.arange(len(table)) / rate_hz if seconds is None else seconds
        annotated = event_labels(table, times, options.hold_labels)
        labels, classes = annotated if annotated[1] else (labels, classes)
    guessed = roles.label and options.label_column is None and len(classes) == 1
    steady = guessed and roles.label and kind_of(roles.label.name) is not Kind.LABEL
    repetitions = _repetitions(roles, cuts)
    days, people = (_groups(column, cuts) for column in (roles.day, roles.person))
    edges = np.unique([0, len(table), *cuts, *(np.flatnonzero(np.diff(usable)) + 1)]).tolist()
    spans = [(start, stop) for start, stop in itertools.pairwise(edges) if usable[start]]
    recordings = tuple(
        Recording(
            table.source if len(spans) == 1 else f"{table.source}#{part}",
            samples[start:stop],
            labels[start:stop],
            None if repetitions is None else repetitions[start:stop],
            _at(days, start),
            _at(people, start),
            None if seconds is None else float(seconds[start]),
        )
        for part, (start, stop) in enumerate(spans, start=1)
    )
    return TableDataset(
        recordings,
        classes,
        rate_hz,
        _channel_names(roles.channels),
        table.source,
        unit,
        notes=tuple(table.notes),
        warnings=tuple(table.warnings),
        columns=tuple(column.number for column in roles.channels),
        steady=str(roles.label) if steady else "",
        rated=bool(roles.channels[0].rate_hz),
    )


def _drop_rows_of_other_sensors(table: Table) -> None:
    """Some loggers give each motion sample a row of its own, between the rows of EMG."""
    emg = [column for column in table.columns if column.kind is Kind.EMG]
    if not emg or any(column.numbers == len(table) or column.rate_hz for column in emg):
        return
    has_emg = np.any([np.isfinite(column.values) for column in emg], axis=0)
    foreign = np.zeros(len(table), bool)
    for column in table.columns:
        filled = np.isfinite(column.values)
        if column.kind is Kind.OTHER and not (filled & has_emg).any():
            foreign |= filled
    if has_emg.any() and foreign.any():
        table.keep(~foreign)
        table.notes.append("left out: rows that hold only other sensors")


def _samples(table: Table, channels: list[Column]) -> tuple[NDArray[np.float32], str]:
    """(n, channels) in one unit, and that unit."""
    samples = np.empty((len(table), len(channels)), np.float32)
    with np.errstate(over="ignore"):
        for start in range(0, len(table), _COPY_ROWS):  # in pieces that fit the cache
            rows = slice(start, start + _COPY_ROWS)
            for index, column in enumerate(channels):
                samples[rows, index] = column.values[rows]
    units = [c.unit if c.unit in VOLTS or c.unit == "counts" else "" for c in channels]
    stated = list(dict.fromkeys(filter(None, units)))
    mixed = f"mixed units: its channels are in {' and '.join(stated)}."
    if len(stated) > 1 and set(stated) <= set(VOLTS):
        samples *= np.array([unit_factor(unit, stated[0]) for unit in units], "f")
        table.warnings.append(f"{mixed} All are converted to {stated[0]}.")
    elif len(stated) > 1:
        table.warnings.append(f"{mixed} Pick one kind with --channels.")
        return samples, ""
    return samples, stated[0] if stated else ""


def _usable_rows(table: Table, channels: list[Column], samples: NDArray) -> NDArray[np.bool_]:
    finite = np.isfinite(samples)
    if finite.all():
        return np.ones(len(samples), bool)
    usable = np.asarray(finite.all(axis=1))
    # Rows at the end with no EMG at all belong to other, longer columns.
    end = len(samples) - int(np.argmax(finite.any(axis=1)[::-1]))
    holes = np.flatnonzero(~usable[: end if len(samples) - end > 2 else len(samples)])
    if len(samples) - end > 2 and not any(column.rate_hz for column in table.columns):
        table.warnings.append(f"has no EMG from {table.place([end])} on; those rows are left out.")
    if len(holes):
        worst = channels[int(np.argmin(finite.sum(axis=0)))]
        if len(holes) > end / 2 or np.count_nonzero(np.diff(holes) > 1) > max(8, end / 5):
            raise MyoliteError(
                f"{table.source} has no number in {worst} on {table.place(holes)}.",
                "Leave that column out with --channels.",
            )
        table.warnings.append(
            f"NaN or no number in {worst}, on {table.place(holes)}. "
            "Such rows are left out, and no window spans them."
        )
    return usable


def _warn_of_joined_numbers(table: Table, channels: list[Column]) -> None:
    """A few bytes lost on a serial line make 512498 of two ADC readings."""
    wild = np.zeros(len(table), bool)
    largest = 0.0
    for column in channels:
        some = column.values[:: 1 + len(table) // 2000]
        some = some[np.isfinite(some)]
        if len(some) >= 100 and some.min() >= 0 and (some == np.round(some)).all():
            usual = float(np.sort(some)[len(some) * 98 // 100])
            over = column.values > max(9 * usual, _LARGEST_12_BIT)
            if over.any() and not (over[1:] & over[:-1]).any():
                wild, largest = wild | over, max(largest, float(column.values[over].max()))
    if largest:
        table.warnings.append(
            f"has lone values of up to {largest:.0f}, like two readings run together, on "
            f"{table.place(np.flatnonzero(wild))}. They are kept; delete them if they are garbled."
        )


def _timing(
    table: Table, column: Column, usable: NDArray[np.bool_], options: ReadOptions
) -> tuple[float, list[int], float]:
    """The rate, the rows that follow a gap, and the times' unit in seconds.

    Rows with a garbled time become unusable.
    """
    times = column.values.astype(np.float64)
    if column.numbers < min(2, len(table)) or not clock.is_rising(times):
        raise MyoliteError(
            f"{table.source} has no rising times in {column}.",
            "Name another column with --time-column, or give --time-column none and --rate.",
        )
    # Delsys pads a signal that ends early with zeros, and its times too.
    padding = int(np.argmax(times[::-1] != 0))
    if padding > 1:
        times, usable = times[:-padding], _cut_short(usable, padding)
    garbled = clock.garbled_times(times)
    if np.count_nonzero(garbled & usable) > len(table) / 4:
        # Some loggers stamp only the first sample of a packet.
        times = times[
            np.maximum.accumulate(np.where(garbled, np.argmin(garbled), np.arange(len(times))))
        ]
        garbled[:] = False
    if (garbled & usable).any():
        where = table.place(np.flatnonzero(garbled & usable))
        table.warnings.append(f"garbled or missing time on {where}; left out.")
    usable &= ~garbled
    rows = np.flatnonzero(~garbled)
    times = times[rows]

    known_hz = (options.rate_hz or table.rate_hz) / (options.samples_per_row or 1)
    unit = "s" if column.clock else options.time_unit or _stated_unit(column)
    guessed, other = not unit, ""
    if not unit:
        unit, other = clock.guess_unit(times, known_hz)
    seconds = (times - times[0]) * clock.UNIT_S[unit]
    max_gap_s = options.max_gap_ms / 1000 if options.max_gap_ms else None
    timing = clock.measure(clock.past_midnight(seconds) if column.clock else seconds, max_gap_s)
    form = "on a clock" if column.clock else f"in {unit}{', by its size' * guessed}"
    uneven = "; they are uneven, so the rate is their average" * timing.uneven
    table.notes.append(f"times: {column}, {form}{uneven}")

    if timing.stutters:
        table.warnings.append(
            f"{column} skips a few samples again and again. That is too often to cut at, and is "
            "taken for jitter. To cut there, give --max-gap-ms."
        )

    counts = guessed and times[0] in (0, 1) and bool((np.diff(times) == 1).all())
    if not known_hz and counts:
        table.warnings.append(
            f"{column} goes up by 1, and is taken for milliseconds. "
            "If it only counts samples, give --rate."
        )
    elif other:
        table.warnings.append(
            f"{column} has no unit: {unit} gives {timing.rate_hz:g} Hz, which is used, and {other} "
            f"{timing.rate_hz * SECONDS[unit] / SECONDS[other]:g} Hz. Settle it with --time-unit."
        )
    rate_hz = table.rate_hz or timing.rate_hz
    if counts and known_hz:
        rate_hz = known_hz
    elif table.rate_hz and abs(timing.rate_hz / table.rate_hz - 1) > _RATE_DISAGREEMENT:
        rate_hz = table.rate_hz if table.rate_is_exact else timing.rate_hz
        table.warnings.append(
            f"states {table.rate_hz:g} Hz, but its times give {timing.rate_hz:.4g} Hz; "
            f"{rate_hz:.4g} Hz is used. Settle it with --rate."
        )
    return rate_hz, rows[timing.gaps].tolist(), clock.UNIT_S[unit]


def _cut_short(usable: NDArray[np.bool_], rows: int) -> NDArray[np.bool_]:
    usable[-rows:] = False
    return usable[:-rows]


def _stated_unit(column: Column) -> str:
    if {"min", "mins", "minutes"} & set(words(column.name)):
        return "min"
    return column.unit if column.unit in SECONDS else ""


def _labels(
    table: Table, column: Column | None, hold: bool
) -> tuple[NDArray[np.int16], tuple[str, ...]]:
    if column is None:
        return np.full(len(table), UNLABELLED, np.int16), ()
    codes, names = column.categories()
    limits.check_classes(f"{table.source}, in {column},", len(names))
    events = marks_events(column)
    if events:
        codes[column.values == 0] = NO_TEXT
    if hold:
        codes = codes[np.maximum.accumulate(np.where(codes == NO_TEXT, 0, np.arange(len(codes))))]
    elif events:
        table.warnings.append(
            f"{column} marks single moments, not stretches, so it gives no labels. "
            "If each lasts until the next, give --hold-labels."
        )
        return _labels(table, None, hold)
    return codes.astype(np.int16), tuple(names)


def _repetitions(roles: Roles, cuts: list[int]) -> NDArray[np.int16] | None:
    column = roles.repetition
    if column is None:
        return None
    values = np.nan_to_num(column.values, nan=-1)
    if roles.label and roles.label.name.casefold().endswith("stimulus"):  # NinaPro, as a table
        return rests_follow_movements(roles.label.values > 0, values.clip(0, _MAX_REPETITION))
    if not ((values >= 0) & (values <= _MAX_REPETITION) & (values == np.round(values))).all():
        values = column.categories()[0].clip(0, _MAX_REPETITION - 1) + 1
    if roles.time is None:  # nothing says that one trial runs on into the next
        cuts += (np.flatnonzero(np.diff(values)) + 1).tolist()
    return np.asarray(values.astype(np.int16))


def rests_follow_movements(moving: NDArray[np.bool_], numbers: NDArray) -> NDArray[np.int16]:
    """A rest's own number is 0 in DB1 and that of the next movement in DB5, so it is not used."""
    known = moving & (numbers > 0)
    latest = np.maximum.accumulate(np.where(known, np.arange(len(known)), np.argmax(known)))
    return np.maximum(numbers[latest], 1).astype(np.int16)


def _groups(column: Column | None, cuts: list[int]) -> tuple[NDArray[np.int32], list[str]] | None:
    if column is None:
        return None
    codes, names = column.categories()
    cuts += (np.flatnonzero(np.diff(codes)) + 1).tolist()
    return codes, names


def _at(groups: tuple[NDArray[np.int32], list[str]] | None, row: int) -> str:
    return "" if groups is None or groups[0][row] == NO_TEXT else groups[1][groups[0][row]]


def _channel_names(channels: list[Column]) -> tuple[str, ...]:
    names = [without_unit(c.name) or f"ch{number}" for number, c in enumerate(channels, start=1)]
    return tuple(
        f"{name} (column {column.number})" if names.count(name) > 1 else name
        for name, column in zip(names, channels, strict=True)
    )
