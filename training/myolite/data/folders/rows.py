"""Tables in which each row is a window or a trial: several samples of every channel."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from myolite.data.options import ReadOptions
from myolite.data.recording import Dataset, Recording, numbered_channels
from myolite.data.tables.assemble import TableDataset
from myolite.data.wording import listed
from myolite.errors import MyoliteError

_FEWEST_COLUMNS = 24
_FEWEST_ROWS = 12
_MOST_ROWS_HZ = 150
_JUDGED_VALUES = 200_000
_SHORTEST_TRIAL_S = 0.25  # shorter rows hold no window of their own, so they are joined
_FEWEST_REPEATS = 4
_EXPLAINED = 0.85
_UNRELATED = 0.3
_CLEAR = 0.05


def unfold_rows(
    parts: list[Dataset], options: ReadOptions, notes: list[str], warnings: list[str]
) -> list[Dataset]:
    """With one sample in each row, where the flag or the values say that there are more."""
    per_row, width = options.samples_per_row, parts[0].channels
    if per_row == 1 or (per_row is None and not _may_be_folded(parts)):
        return parts
    rows = _some_rows([part for part in parts if part.channels == width])
    if per_row is None:
        per_row = _noticed(rows, parts[0].source, warnings)
        if not per_row:
            return parts
    for part in parts:
        if part.channels % per_row:
            fitting = [n for n in range(part.channels, 1, -1) if part.channels % n == 0]
            raise MyoliteError(
                f"{part.source} has {part.channels} columns of samples, which is no multiple of "
                f"--samples-per-row {per_row}.",
                f"Give one of {listed(fitting or [1], 12)}, or pick the columns with --channels.",
            )
    channels = width // per_row
    shown = _in_blocks(rows, channels) if channels > 1 else False
    in_blocks = options.channels_in == "rows" if options.channels_in else bool(shown)
    order = "channel after channel" if in_blocks else "sample after sample"
    notes.append(
        f"each row: {per_row} samples" + f" of {channels} channels, {order}" * (channels > 1)
    )
    if shown is None and not options.channels_in:
        warnings.append(
            f"The values do not show the order within a row, and {order} is assumed. If all of one "
            "channel's samples come first, give --channels-in rows."
        )
    return [_unfolded(part, per_row, in_blocks, options.rate_hz) for part in parts]


def _may_be_folded(parts: Sequence[Dataset]) -> bool:
    first = parts[0]
    if (
        not first.recordings
        or first.channels < _FEWEST_COLUMNS
        or any(part.channels != first.channels for part in parts)
    ):
        return False
    timed = first.recordings[0].start_s is not None
    if (
        not isinstance(first, TableDataset)
        or first.rated
        or (timed and first.rate_hz > _MOST_ROWS_HZ)
    ):
        return False
    alike = len({re.sub(r"\d+", "", name) for name in first.channel_names}) == 1
    repeated = len({re.sub(r"[\W_]*\d+\)?$", "", name) for name in first.channel_names})
    patterned = alike or repeated <= first.channels // _FEWEST_REPEATS
    return patterned and sum(p.samples for p in parts) >= _FEWEST_ROWS


def _some_rows(parts: Sequence[Dataset]) -> NDArray[np.float64]:
    recordings = [recording for part in parts for recording in part.recordings]
    recordings = recordings[:: 1 + len(recordings) // 200]
    each = max(2, _JUDGED_VALUES // (parts[0].channels * len(recordings)))
    return np.concatenate([recording.samples[:each] for recording in recordings], dtype=np.float64)


def _noticed(rows: NDArray[np.float64], source: str, warnings: list[str]) -> int:
    """The samples in a row if the columns repeat beyond doubt, and otherwise 0."""
    width = rows.shape[1]
    if not rows.std(axis=0).all():
        return 0
    # In a true table of many channels, a column goes on smoothly from one row to the next.
    centred = rows - rows.mean(axis=0)
    follows = (centred[1:] * centred[:-1]).sum() / max((centred**2).sum(), np.finfo(float).tiny)
    total = _unexplained(rows, 1)[0]
    counts = [n for n in range(2, width // _FEWEST_REPEATS + 1) if width % n == 0]
    for channels in counts if follows < 0.5 and total > 0.01 else ():
        in_turn, in_blocks = _unexplained(rows, channels)
        left = min(in_turn, 3 * in_blocks)  # a block is level inside, as a trial's burst is not
        if left < (1 - _EXPLAINED) * total:
            warnings.append(
                f"{source} has {width} columns that repeat as {channels} channels would, so it is "
                f"read with --samples-per-row {width // channels}. If they are {width} channels, "
                "give --samples-per-row 1."
            )
            return width // channels
    along = min(_distance(rows, lag) for lag in (1, *counts))
    if abs(follows) < _UNRELATED or along < 0.7 * _distance(rows.T, 1):
        warnings.append(
            f"{source} is read as {width} channels, but its rows do not follow each other as "
            f"samples do. If each row is a window or a trial of one channel, give "
            f"--samples-per-row {width}; for several channels, divide that by their number. "
            f"If they are {width} channels, give --samples-per-row 1."
        )
    return 0


def _unexplained(rows: NDArray[np.float64], channels: int) -> tuple[float, float]:
    """How unlike a channel's columns are, if the channels take turns and if they lie in blocks."""
    spread = rows.std(axis=0) + np.finfo(np.float32).tiny
    profile = np.stack([np.log(spread), rows.mean(axis=0) / spread.mean()])
    in_turn = profile.reshape(2, -1, channels).var(axis=1)
    in_blocks = profile.reshape(2, channels, -1).var(axis=2)
    return float(in_turn.mean(axis=1).sum()), float(in_blocks.mean(axis=1).sum())


def _in_blocks(rows: NDArray[np.float64], channels: int) -> bool | None:
    """Whether each channel's samples lie together; None if the values do not show it."""
    # A value is most like the next sample of its own channel, wherever that stands.
    beside, across = _distance(rows, 1), _distance(rows, channels)
    if abs(beside - across) > _CLEAR * across:
        return beside < across
    in_turn, in_blocks = _unexplained(rows, channels)
    return in_blocks < in_turn if max(in_turn, in_blocks) > 3 * min(in_turn, in_blocks) else None


def _distance(rows: NDArray[np.float64], lag: int) -> float:
    """How much the sizes of values differ from those `lag` columns on."""
    sizes = np.sqrt(np.abs(rows - np.median(rows)))
    return float(np.abs(sizes[:, lag:] - sizes[:, :-lag]).mean())


def _unfolded(part: Dataset, per_row: int, in_blocks: bool, given_hz: float | None) -> Dataset:
    channels = part.channels // per_row
    timed = any(r.start_s is not None for r in part.recordings)  # then its rate is of rows
    rate_hz = part.rate_hz * (per_row if timed else 1)
    apart = per_row >= _SHORTEST_TRIAL_S * (given_hz or rate_hz)
    recordings: list[Recording] = []
    for whole in part.recordings:
        blocks = whole.samples.reshape(-1, channels, per_row).swapaxes(1, 2)
        numbers = whole.repetitions
        joined = replace(
            whole,
            samples=(blocks if in_blocks else whole.samples).reshape(-1, channels),
            labels=np.repeat(whole.labels, per_row),
            repetitions=None if numbers is None else np.repeat(numbers, per_row),
        )
        for start in range(0, len(joined.samples), per_row) if apart else ():
            row = joined.part(start, start + per_row)
            recordings.append(replace(row, name=f"{part.source}#row_{len(recordings) + 1}"))
        recordings += [] if apart else [joined]
    return replace(
        part,
        recordings=tuple(recordings),
        rate_hz=rate_hz,
        channel_names=numbered_channels(channels),
    )
