"""What the `.tsv` files of a BIDS tree say about one of its EMG recordings."""

import csv
import math
import re
from pathlib import Path

from myolite.data import limits
from myolite.data.options import ReadOptions
from myolite.data.tables.cells import parse_number
from myolite.data.tables.table import Event, Table
from myolite.data.tables.vocabulary import Kind
from myolite.data.text.encoding import open_text
from myolite.data.units import plain_unit
from myolite.data.wording import words
from myolite.errors import MyoliteError

RECORDING = re.compile(r"sub-[a-zA-Z0-9+]+_.*emg\.[eb]df")

_LEVELS = 4  # the folders emg, ses-*, sub-* and the root
_LABEL_COLUMNS = ("trial_type", "value")


def describe_by_bids(table: Table, path: Path, options: ReadOptions) -> None:
    if not RECORDING.fullmatch(path.name):
        return
    stated = {row.get("name"): row for row in _rows(_beside(path, "channels"), table)}
    bad = []
    for column in table.columns:
        if row := stated.get(column.name):
            column.stated = Kind.EMG if "emg" in words(row.get("type", "EMG")) else Kind.OTHER
            column.unit = column.unit or plain_unit(row.get("units", ""))
            if row.get("status") == "bad":
                column.stated = Kind.OTHER
                bad.append(column.name)
    table.notes.append("BIDS" + f"; marked as bad: {', '.join(bad)}" * bool(bad))
    listing = _beside(path, "events")
    if rows := _rows(listing, table):
        rows = [row for row in rows if row.get("onset") != "n/a"] or rows
        asked = "_".join(words(options.label_column or ""))
        names = [name for name in (asked, *_LABEL_COLUMNS) if name in rows[0]]
        # A trial_type that is always "stimulus" leaves it to the value to say which.
        varied = [name for name in names if len({row[name] for row in rows}) > 1]
        for name in names[:1] if options.label_column else (varied or names)[:1]:
            table.events = [
                _event(listing, row, name) for row in rows if row[name] not in ("", "n/a")
            ]
            table.events_name = (
                options.label_column if name == asked and options.label_column else name
            )
        if not names and options.label_column is None:
            table.warnings.append(
                f"has events with no trial_type. Give --label-column one of {', '.join(rows[0])}."
            )


def _beside(path: Path, suffix: str) -> Path | None:
    """The nearest such file whose name agrees with the recording's in all that it says."""
    entities = set(path.stem.split("_"))
    for folder in path.absolute().parents[:_LEVELS]:
        fitting = [
            file
            for file in sorted(folder.glob(f"*{suffix}.tsv"))
            if set(file.stem.split("_")) <= entities | {suffix}
        ]
        if fitting:
            return max(fitting, key=lambda file: len(file.name))
        if (folder / "dataset_description.json").exists():
            break
    return None


def _rows(path: Path | None, table: Table) -> list[dict[str, str]]:
    if path is None:
        return []
    limits.check_size(path, path.stat().st_size, limits.MAX_DOCUMENT_BYTES)
    with open_text(path, None) as (file, remarks):
        table.warnings += [f"{path.name} {remark}" for remark in remarks]
        rows = [[cell.strip() for cell in row] for row in csv.reader(file, delimiter="\t")]
    names, *body = [row for row in rows if any(row)] or [[]]
    names = ["_".join(words(name)) for name in names]
    if names and not {"name", "onset"} & set(names):
        raise MyoliteError(
            f"{path} does not start with the names of its columns, parted by tabs.",
            "Save it as BIDS asks, or remove it.",
        )
    return [dict(zip(names, row + [""] * len(names), strict=False)) for row in body]


def _event(path: Path | None, row: dict[str, str], name: str) -> Event:
    onset_s, duration_s = (parse_number(row.get(key, ""), ".,") for key in ("onset", "duration"))
    if onset_s is None or not math.isfinite(onset_s):
        raise MyoliteError(
            f"{path} has an event whose onset is {row.get('onset', '')!r}.",
            "Give it in seconds, or delete that line.",
        )
    return Event(onset_s, duration_s or 0, row[name])
