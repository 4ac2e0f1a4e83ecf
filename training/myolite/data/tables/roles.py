"""Decides which columns are EMG, time and labels, from the user's flags, names and values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from myolite.data import limits
from myolite.data.options import ReadOptions
from myolite.data.tables.cells import DATE
from myolite.data.tables.clock import counter_gaps, is_rising, measure
from myolite.data.tables.kinds import correct_kinds
from myolite.data.tables.label_column import find_label, is_discrete, is_small_whole, runs
from myolite.data.tables.picking import pick
from myolite.data.tables.table import NO_TEXT, Column, NotARecordingError, Table
from myolite.data.tables.vocabulary import Kind, names_muscle
from myolite.data.units import VOLTS, without_unit
from myolite.data.wording import listed, words
from myolite.errors import MyoliteError


@dataclass
class Roles:
    channels: list[Column] = field(default_factory=list)
    time: Column | None = None
    counter: Column | None = None
    label: Column | None = None
    repetition: Column | None = None
    day: Column | None = None
    person: Column | None = None


def assign_roles(table: Table, options: ReadOptions) -> Roles:
    names = [column.name for column in table.columns]
    roles = Roles()
    if options.channels:
        chosen = pick(table.source, names, options.channels, "--channels")
        roles.channels = [table.columns[index] for index in chosen]
    settled = set()
    for role in ("time", "label", "repetition", "day", "person"):
        if (given := getattr(options, f"{role}_column")) is not None:
            settled.add(role)
            if given.casefold() != "none":
                index = pick(table.source, names, [given], f"--{role}-column")[0]
                setattr(roles, role, table.columns[index])
    taken = [*roles.channels, *(getattr(roles, role) for role in settled)]
    free = [c for c in table.columns if c not in taken and (c.numbers or c.words)]
    for column in table.columns:
        if column.name and column not in taken + free and column.kind is not Kind.OTHER:
            table.warnings.append(f"{column} is empty, and is left out.")

    correct_kinds(table, free)
    # In a few long rows, some column of samples is bound to rise like a counter or a time.
    outer = free[:2] + free[2:][-2:] if options.windowed else free
    counters = [c for c in outer if _is_counter(c, len(free) + len(roles.channels))]
    others = [column for column in free if column not in counters]
    times = [c for c in outer if c in others and _is_time(c, len(free) + len(roles.channels))]
    free = [column for column in others if column not in times]
    roles.counter = next((c for c in counters if counter_gaps(c.values) is not None), None)
    for role, kind in (("repetition", Kind.REPETITION), ("day", Kind.DAY), ("person", Kind.PERSON)):
        if role not in settled:
            setattr(roles, role, next((column for column in free if column.kind is kind), None))
    _refuse_long_form(table, free)
    if "label" not in settled:
        roles.label = find_label(table, free, bool(roles.channels), options)
    free = [c for c in free if c not in (roles.label, roles.repetition, roles.day, roles.person)]
    if not roles.channels:
        roles.channels = _find_channels(table, free)
    _check_channels(table, roles.channels, options.windowed)
    if "time" not in settled:
        roles.time = _choose_time(table, times, roles.channels)
    _keep_one_rate(table, roles, bool(options.channels))
    _report(table, roles)
    return roles


def _is_counter(column: Column, columns: int) -> bool:
    if column.clock or column.kind not in (Kind.COUNTER, Kind.UNKNOWN) or columns < 2:
        return False
    if column.kind is Kind.COUNTER and (column.stated or is_rising(column.values)):
        return True
    steps = np.diff(column.values[:10_000])
    if column.kind is Kind.COUNTER and len(steps) > 8:  # Vicon's Sub Frame wraps at 2 or more
        steps[steps == -np.ptp(column.values[:10_000])] = 1
    changes = steps[steps != 0]
    # A packet's number goes up by 1 too, far more often than labels in order do.
    if len(changes) > max(20, len(steps) / 50) and np.mean(changes == 1) > 0.9:
        return True
    return len(steps) >= 2 and bool(np.mean(steps == 1) > 0.85)


def _is_time(column: Column, columns: int) -> bool:
    if column.kind is Kind.TIME and not column.clock:
        # "Realtime EMG" is a signal, but a time that stands still or runs backwards is not.
        return _is_ordered(column) or not re.search("emg|myo", column.name, re.IGNORECASE)
    if column.clock:
        return column.kind is not Kind.OTHER or "date" in words(column.name)
    if column.kind is not Kind.UNKNOWN or columns < 2 or not _is_ordered(column):
        return False
    # Labels in order rise too, but seldom and from a small start.
    values = column.values[np.isfinite(column.values)]
    changes = np.count_nonzero(np.diff(values))
    often = changes > max(2, len(values) / 100) - 1 and not is_discrete(column)
    return bool(len(values) > 2 and (often or values[0] > 9e8))


def _is_ordered(column: Column) -> bool:
    return is_rising(column.values) or is_rising(-column.values)


def _refuse_long_form(table: Table, free: list[Column]) -> None:
    for column in free:
        found = [word for word in words(column.name) if word not in ("id", "name", "no", "number")]
        named = found in (["channel"], ["ch"], ["sensor"], ["electrode"], ["muscle"])
        if named and len(free) > 1 and (column.words or is_small_whole(column)):
            codes, names = column.categories()
            cycles = (
                len(codes) >= 2 * len(names)
                and np.mean(codes[len(names) :] == codes[: -len(names)]) > 0.8
            )
            if 1 < len(names) <= limits.MAX_CHANNELS and cycles:
                raise MyoliteError(
                    f"{table.source} has one value a row, with its channel in {column}.",
                    "Pivot it, so that each channel is a column and each row a moment.",
                )


def _find_channels(table: Table, free: list[Column]) -> list[Column]:
    known = [column for column in free if column.kind is Kind.EMG]
    maybe = [
        c for c in free if c.kind in (Kind.UNKNOWN, Kind.COUNTER, Kind.TIME) and c.numbers > c.words
    ]
    if not known:
        # "Output" may be all that a lone sensor is called.
        known = maybe or [c for c in free if c.kind is Kind.MARKER and c.numbers > c.words][:1]
    elif all(names_muscle(column.name) for column in known):
        known = [column for column in free if column in known + maybe]
    elif volts := [c for c in maybe if c.unit in VOLTS and c.unit == known[0].unit]:
        known = sorted(known + volts, key=lambda column: column.number)
    chosen = set(known)
    for column in free:
        if column not in chosen and column in maybe:
            table.warnings.append(
                f"{column} is left out, as its name does not say EMG and others do. "
                "To use it, list the channels with --channels."
            )
        elif column not in chosen and column.kind is Kind.UNKNOWN:
            varied = not known or len(column.texts) > len(table) / 20
            if varied and _has_digits(column):
                raise _unreadable(table, column)
    if not known:
        raise NotARecordingError(
            f"{table.source} has no column that looks like EMG among {listed(table.columns, 12)}.",
            "Name the columns to use with --channels.",
        )
    numbered = [re.fullmatch(r"(\D*)(\d+)", without_unit(column.name)) for column in known]
    if all(numbered) and len({match[1].casefold() for match in numbered if match}) == 1:
        known.sort(key=lambda column: int(re.findall(r"\d+", without_unit(column.name))[0]))
    for column in known:
        few = not column.name and is_small_whole(column, 20) and len(runs(column)) > 1
        if few and column is known[-1] and len(table) > 100 and not is_small_whole(known[0]):
            table.warnings.append(
                f"{column} holds only small whole numbers, but changes too often for labels, so it "
                f"is read as a channel. If it holds labels, give --label-column {column.number}."
            )
    heads = [(column, column.values[:1000]) for column in known if not column.name]
    broken = [column for column, values in heads if (np.floor(values) < values).any()]
    whole = [c for c, values in heads if c not in broken and len(np.unique(values)) > 20]
    if whole and broken:
        table.warnings.append(
            f"has whole numbers in {whole[0]} but not in every column, and all are read as EMG. "
            "If some are other sensors, give --channels."
        )
    return known


def _has_digits(column: Column) -> bool:
    """Whether a column's words are mostly numbers in a spelling that was not understood."""
    texts = column.texts[:20]
    numeric = [
        re.fullmatch(r"\W*\d[\W\d]*[a-zA-Zµ]{0,2}|0x\w+", t) and not DATE.match(t) for t in texts
    ]
    return column.words > column.numbers and 2 * sum(map(bool, numeric)) > len(texts)


def _unreadable(table: Table, column: Column) -> MyoliteError:
    cure = "Give --separator and --decimal, or pick other columns with --channels."
    if column.codes is None or not column.words:
        return MyoliteError(f"{table.source} has no numbers in {column}.", cure)
    row = int(np.argmax(column.codes != NO_TEXT))
    text = column.texts[column.codes[row]][:40]
    return MyoliteError(
        f"{table.source}, {table.place([row])}: {text!r} in {column} is not a number.", cure
    )


def _check_channels(table: Table, channels: list[Column], windowed: bool) -> None:
    if not windowed:
        limits.check_channels(table.source, len(channels))
    if not windowed and len(channels) > max(16, len(table)):
        raise MyoliteError(
            f"{table.source} has {len(channels)} channels of only {len(table)} samples.",
            limits.WIDE_CURE,
        )
    for column in channels:
        if column.words >= column.numbers:
            raise _unreadable(table, column)


def _choose_time(table: Table, times: list[Column], channels: list[Column]) -> Column | None:
    for column in times:
        if is_rising(-column.values) and np.count_nonzero(np.diff(column.values[:100]) < 0) > 2:
            raise MyoliteError(
                f"{table.source} has times that run backwards in {column}.",
                "Sort the rows oldest first, or give --time-column none if these are not times.",
            )
    rising = [column for column in times if is_rising(column.values)]
    if not rising:
        for column in times:
            table.warnings.append(
                f"{column} does not advance as time does, so it is not used. "
                "If the rows were shuffled or sorted, they are no longer a signal."
            )
        return None
    own = {c: [time for time in rising if time.number < c.number][-1:] for c in channels}
    if (
        all(own.values())
        and len(rising) > 1
        and rising[-1].number > channels[0].number
        and (rising[-1].number < len(table.columns) and rising[0].unit == rising[-1].unit != "")
    ):
        # Delsys gives each signal a time column of its own, to its left.
        for column, (time,) in own.items():
            if not column.rate_hz and time.unit == "s":
                seconds = np.trim_zeros(time.values[np.isfinite(time.values)], "b")
                column.rate_hz = measure(seconds.astype(np.float64), None).rate_hz
        return own[max(channels, key=lambda column: column.rate_hz)][0]
    # The sensor's own clock steps evenly; the computer's does not.
    return min(
        rising,
        key=lambda column: (column.kind is not Kind.TIME, round(_jitter(column), 1), column.clock),
    )


def _jitter(column: Column) -> float:
    steps = np.diff(column.values[np.isfinite(column.values)][:10_000])
    median = np.median(steps)
    return float(np.mean(~(np.abs(steps - median) < 0.1 * median)))


def _keep_one_rate(table: Table, roles: Roles, channels_given: bool) -> None:
    fastest = max(column.rate_hz for column in roles.channels)
    slower = [column for column in roles.channels if 0 < column.rate_hz < 0.99 * fastest]
    if slower and channels_given:
        raise MyoliteError(
            f"{table.source} has {slower[0]} at {slower[0].rate_hz:g} Hz, others at {fastest:g}.",
            "Give --channels only channels of one rate.",
        )
    for column in slower:
        roles.channels.remove(column)
        table.warnings.append(
            f"mixed rates: {column} is at {column.rate_hz:g} Hz, not {fastest:g}, and is left out."
        )
    if fastest:
        table.rate_hz, table.rate_is_exact = fastest, True


def _report(table: Table, roles: Roles) -> None:
    def named(columns: Sequence[Column]) -> str:
        return listed(list(dict.fromkeys(map(str, columns))), 16)

    table.notes.append(f"EMG: {named(roles.channels)}")
    used = list(roles.channels)
    for role, what in (
        ("counter", "sample counter"),
        ("label", "labels"),
        ("repetition", "repetitions"),
        ("day", "days"),
        ("person", "people"),
    ):
        if column := getattr(roles, role):
            table.notes.append(f"{what}: {column}")
            used.append(column)
    rest = [c for c in table.columns if c not in [*used, roles.time] and (c.numbers or c.words)]
    if rest:
        table.notes.append(f"left out, not EMG: {named(rest)}")
