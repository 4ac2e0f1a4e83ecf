"""Joins the data sets of single files into one, with one rate, unit and order of channels."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from myolite.data import limits
from myolite.data.labels import unify_labels
from myolite.data.options import ReadOptions
from myolite.data.recording import Dataset, numbered_channels
from myolite.data.resample import resampled
from myolite.data.tables.assemble import TableDataset
from myolite.data.units import VOLTS, plain_unit, unit_factor
from myolite.data.wording import flag, listed
from myolite.errors import MyoliteError

# Rates that are measured from a computer's clock differ by this much from take to take.
_SAME_RATE = 0.03
_OTHER_RATE = 0.1
# Units are 1000 apart, and rest and effort seldom more than 100.
_OTHER_SCALE = 200


def merge(source: str, parts: Sequence[Dataset], options: ReadOptions) -> Dataset:
    parts = [_without_holes(part) for part in parts]
    notes = _gathered(parts, "notes")
    warnings = _gathered(parts, "warnings")
    parts = _same_channels(parts, warnings)
    parts, rate_hz = _same_rate(parts, options.rate_hz, warnings)
    parts, unit = _same_unit(parts, options.unit, warnings)
    recordings, classes, label_notes, label_warnings = unify_labels(
        source, parts, options.ignore_labels
    )
    if unlabelled := [part for part in parts if classes and not part.classes]:
        warnings.append(f"{_some(unlabelled)}: no labels, though other files have them.")
    if any(r.repetitions is not None and r.repetitions.min() == 0 for r in recordings):
        recordings = [
            r if r.repetitions is None else replace(r, repetitions=r.repetitions + np.int16(1))
            for r in recordings
        ]
        notes.append("repetitions are counted from 0 in the files, and from 1 here")
    simulated = [part for part in parts if part.simulated]
    if 0 < len(simulated) < len(parts):
        warnings.append(
            f"{_some(simulated)}: simulated, so all of this data is marked as simulated."
        )
    return Dataset(
        tuple(recordings),
        classes,
        rate_hz,
        parts[0].channel_names,
        source,
        unit,
        bool(simulated),
        (*notes, *label_notes),
        (*warnings, *label_warnings),
    )


def _some(parts: Sequence[Dataset]) -> str:
    return listed([part.source for part in parts])


def _gathered(parts: Sequence[Dataset], field: str) -> list[str]:
    """Each remark once, with the files that it is about."""
    about = defaultdict(list)
    for part in parts:
        for remark in dict.fromkeys(getattr(part, field)):
            about[remark].append(part)
    return [
        remark if field == "notes" and len(some) == len(parts) else f"{_some(some)}: {remark}"
        for remark, some in about.items()
    ]


def _without_holes(part: Dataset) -> Dataset:
    """Cut at NaN, for the readers that do not go through a table."""
    recordings, lost = [], 0
    for recording in part.recordings:
        if np.isfinite(recording.samples).all():
            recordings += [recording] if len(recording.samples) else []
            continue
        good = np.isfinite(recording.samples).all(axis=1)
        lost += int(np.count_nonzero(~good))
        spans = np.flatnonzero(np.diff(good, prepend=False, append=False)).reshape(-1, 2)
        recordings += [
            replace(recording.part(start, stop), name=f"{recording.name}#{number}")
            for number, (start, stop) in enumerate(spans, start=1)
        ]
    if not recordings:
        raise MyoliteError(f"{part.source} has no usable samples.", "Check it, or move it away.")
    warning = f"NaN in {lost:,} samples. They are left out, and no window spans them."
    return replace(
        part, recordings=tuple(recordings), warnings=part.warnings + (warning,) * bool(lost)
    )


def _same_channels(parts: Sequence[Dataset], warnings: list[str]) -> list[Dataset]:
    first = parts[0]
    limits.check_channels(first.source, first.channels)
    usual = Counter(part.channels for part in parts).most_common(1)[0]
    for part in parts:
        if part.channels != usual[0]:
            like = next(other for other in parts if other.channels == usual[0])
            raise MyoliteError(
                f"{part.source} has {part.channels} channel{'s' * (part.channels > 1)} "
                f"({', '.join(part.channel_names[:6])}), but {_some([like] * usual[1])} "
                f"{'have' if usual[1] > 1 else 'has'} {usual[0]} "
                f"({', '.join(like.channel_names[:6])}).",
                _way_to_match(part, parts),
            )
    wanted = [name.casefold() for name in first.channel_names]
    unnamed = list(numbered_channels(first.channels))
    same, renamed = [], []
    for part in parts:
        names = [name.casefold() for name in part.channel_names]
        if names != wanted and sorted(names) == sorted(wanted):
            part = part.with_columns([names.index(name) for name in wanted])
        elif names != wanted and unnamed not in (names, wanted):
            renamed.append(part)
        same.append(part)
    if renamed:
        warnings.append(
            f"{_some(renamed)}: the channels are {', '.join(renamed[0].channel_names)}, but in "
            f"{first.source} {', '.join(first.channel_names)}. They are matched by position."
        )
    return same


def _way_to_match(odd: Dataset, parts: Sequence[Dataset]) -> str:
    """Names the columns that every file has, where there are some."""
    cure = f"leave the file out with {flag('--exclude', Path(odd.source.partition('#')[0]).name)}"
    unnamed = any(part.channel_names == numbered_channels(part.channels) for part in parts)
    shared: list[object] = [
        n for n in odd.channel_names if all(n in p.channel_names for p in parts) and "," not in n
    ]
    tables = [part for part in parts if isinstance(part, TableDataset)]
    if tables and (unnamed or not shared):
        shared = [n for n in tables[0].columns if all(n in table.columns for table in tables)]
    if not shared:
        return f"Save them with the same channels, or {cure}"
    picked = flag("--channels", ",".join(map(str, shared)))
    return f"Keep the columns that all have with {picked} or {cure}"


def _same_rate(
    parts: Sequence[Dataset], given_hz: float | None, warnings: list[str]
) -> tuple[list[Dataset], float]:
    if given_hz:
        if other := [p for p in parts if p.rate_hz and abs(p.rate_hz / given_hz - 1) > _OTHER_RATE]:
            warnings.append(
                f"{_some(other)}: the file's own rate is {other[0].rate_hz:.6g} Hz, "
                f"but --rate {given_hz:g} is used."
            )
        return list(parts), float(given_hz)
    if unknown := [part for part in parts if not part.rate_hz]:
        raise MyoliteError(
            f"The sample rate of {_some(unknown)} is unknown: there is no stated rate, and no "
            "column of times to measure it from.",
            "Give it with --rate HZ, or name the times with --time-column.",
        )
    for part in parts:
        if not limits.MIN_RATE_HZ <= part.rate_hz <= limits.MAX_RATE_HZ:
            raise MyoliteError(
                f"{part.source} seems to have a rate of {part.rate_hz:g} Hz, outside the limits of "
                f"{limits.MIN_RATE_HZ} to {limits.MAX_RATE_HZ} Hz.",
                "Give the unit of its times with --time-unit, or the rate with --rate.",
            )
    rates = np.sort([part.rate_hz for part in parts])
    slowest = rates[rates <= rates[0] * (1 + 2 * _SAME_RATE)]
    rate_hz = float(slowest[len(slowest) // 2])
    fast = [part for part in parts if part.rate_hz > slowest[-1]]
    if fast:
        slow = [part for part in parts if part.rate_hz <= slowest[-1]]
        warnings.append(
            f"Mixed rates: {_some(slow)} at {rate_hz:g} Hz, {_some(fast)} at "
            f"{fast[0].rate_hz:g} Hz. All are resampled to {rate_hz:g} Hz. "
            "If they were recorded alike, give --rate."
        )

    def slowed(part: Dataset) -> Dataset:
        return part.mapped(lambda recording: resampled(recording, part.rate_hz, rate_hz))

    return [slowed(part) if part.rate_hz > slowest[-1] else part for part in parts], rate_hz


def _same_unit(
    parts: Sequence[Dataset], given: str | None, warnings: list[str]
) -> tuple[list[Dataset], str]:
    units = Counter(part.unit for part in parts if part.unit)
    unit = units.most_common(1)[0][0] if units else ""
    if given is not None:
        unit = plain_unit(given) or given
    elif len(units) > 1:
        odd = [part for part in parts if part.unit not in ("", unit)]
        mixed = f"Mixed units: {_some(odd)} in {odd[0].unit}, the others in {unit}."
        if set(units) <= set(VOLTS):
            warnings.append(f"{mixed} All are converted to {unit}.")
            parts = [p if p.unit == unit else _scaled(p, unit_factor(p.unit, unit)) for p in parts]
        else:
            warnings.append(f"{mixed} They cannot be converted, so do not train on both.")
            return list(parts), ""
    levels = np.array([_level(part) for part in parts])
    alive = np.flatnonzero(levels > 0)
    if len(alive) and levels.max() > _OTHER_SCALE * levels[alive].min():
        weak, strong = parts[alive[levels[alive].argmin()]], parts[int(levels.argmax())]
        warnings.append(
            f"Mixed units or gains, it seems: {strong.source} is "
            f"{levels.max() / levels[alive].min():,.0f} times as large as {weak.source}."
        )
    return list(parts), unit


def _scaled(part: Dataset, factor: float) -> Dataset:
    return part.mapped(lambda r: replace(r, samples=r.samples * np.float32(factor)))


def _level(part: Dataset) -> float:
    """The signal's size with its offset, which a change of unit scales too."""
    samples = max((r.samples for r in part.recordings), key=len)
    return float(np.abs(samples[:: max(1, len(samples) // 5000)]).mean(dtype=np.float64))
