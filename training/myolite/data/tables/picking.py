"""Finds the columns and channels that a flag names."""

import re
from collections.abc import Sequence

from myolite.data.options import ReadOptions
from myolite.data.recording import Dataset
from myolite.data.units import without_unit
from myolite.errors import MyoliteError


def pick(source: str, names: Sequence[str], wanted: Sequence[str], flag: str) -> list[int]:
    """Positions for names, numbers from 1 and ranges such as 2-5."""
    keys = [{name.casefold(), without_unit(name).casefold()} for name in names]
    chosen: list[int] = []
    for item in wanted:
        matches = [index for index, key in enumerate(keys) if item.casefold() in key]
        span = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", item)
        if not matches and span and 1 <= int(span[1]) <= int(span[2] or span[1]) <= len(names):
            matches = list(range(int(span[1]) - 1, int(span[2] or span[1])))
        if not matches:
            listed = ", ".join(f"{i} {name}".strip() for i, name in enumerate(names[:40], start=1))
            raise MyoliteError(f"{source} has no '{item}' for {flag}.", f"It has: {listed}.")
        chosen += matches
    return list(dict.fromkeys(chosen))


def with_channels(dataset: Dataset, options: ReadOptions) -> Dataset:
    """Apply --channels to a data set that did not come from a table."""
    if not options.channels:
        return dataset
    chosen = pick(dataset.source, dataset.channel_names, options.channels, "--channels")
    return dataset.with_columns(chosen)
