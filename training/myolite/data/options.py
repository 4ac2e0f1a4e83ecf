"""What a user can say about their files. Every field overrides one guess."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from myolite.data.limits import MAX_RATE_HZ, MIN_RATE_HZ
from myolite.errors import MyoliteError

TimeUnit = Literal["s", "ms", "us", "ns", "min", "days"]
LabelSource = Literal["column", "folder", "file", "axis", "none"]
Layout = Literal["columns", "rows"]


@dataclass(frozen=True)
class ReadOptions:
    """None, or an empty tuple, leaves the choice to the reader.

    A column is given by its name or by its number from 1; "none" says that there is no such column.
    docs/data.md describes each field under the name of its flag.
    """

    rate_hz: float | None = None
    channels: tuple[str, ...] = ()
    unit: str | None = None
    time_column: str | None = None
    time_unit: TimeUnit | None = None
    max_gap_ms: float | None = None
    label_column: str | None = None
    labels_from: LabelSource | None = None
    label_pattern: str | None = None
    ignore_labels: tuple[str, ...] = ()
    hold_labels: bool = False
    repetition_column: str | None = None
    day_column: str | None = None
    person_column: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_lines: int | None = None
    header: bool | None = None
    variable: str | None = None
    channels_in: Layout | None = None
    samples_per_row: int | None = None
    exclude: tuple[str, ...] = ()

    @property
    def windowed(self) -> bool:
        """Whether each row is said to hold several samples of every channel."""
        return (self.samples_per_row or 1) > 1

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ:
            raise MyoliteError(
                f"--rate cannot be {self.rate_hz:g}.",
                f"Give the samples per second of one channel, from {MIN_RATE_HZ} to {MAX_RATE_HZ}.",
            )
        if self.max_gap_ms is not None and not 0 < self.max_gap_ms < math.inf:
            raise MyoliteError(
                f"--max-gap-ms cannot be {self.max_gap_ms:g}.", "Give a time over 0."
            )
        if self.skip_lines is not None and self.skip_lines < 0:
            raise MyoliteError(f"--skip-lines cannot be {self.skip_lines}.", "Give 0 or more.")
        if self.samples_per_row is not None and self.samples_per_row < 1:
            raise MyoliteError(
                f"--samples-per-row cannot be {self.samples_per_row}.", "Give 1 or more."
            )
        for flag, value, valid in (
            ("--time-unit", self.time_unit, get_args(TimeUnit)),
            ("--labels-from", self.labels_from, get_args(LabelSource)),
            ("--channels-in", self.channels_in, get_args(Layout)),
            ("--decimal", self.decimal, (".", ",")),
        ):
            if value is not None and value not in valid:
                choices = " or ".join(map(repr, valid))
                raise MyoliteError(f"{flag} cannot be {value!r}.", f"Give {choices}.")
