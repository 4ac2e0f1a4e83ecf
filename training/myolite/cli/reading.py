"""The flags that say how to read recordings, for every command that reads them."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from myolite.data.options import LabelSource, Layout, ReadOptions, TimeUnit

# Field of ReadOptions: type, flag, placeholder, help.
_FLAGS: dict[str, tuple[Any, str, str | None, str]] = {
    "rate_hz": (float, "--rate", "HZ", "Samples per second of one channel."),
    "channels": (str, "--channels", "LIST", "The EMG columns, by name or number: A0,A1 or 2-5."),
    "unit": (str, "--unit", "UNIT", "The samples' unit, such as mV, whatever the files say."),
    "time_column": (str, "--time-column", "COLUMN", "The column of times, or 'none'."),
    "time_unit": (TimeUnit, "--time-unit", None, "The unit of those times."),
    "max_gap_ms": (float, "--max-gap-ms", "MS", "A longer step in time cuts the recording."),
    "label_column": (str, "--label-column", "COLUMN", "The column of labels, or 'none'."),
    "labels_from": (LabelSource, "--labels-from", None, "Where the labels are."),
    "label_pattern": (str, "--label-pattern", "REGEX", "Groups label, day, person, repetition."),
    "ignore_labels": (list[str], "--ignore-label", "NAME", "Leave a label out. Can be repeated."),
    "hold_labels": (bool, "--hold-labels", None, "A label or marker lasts until the next one."),
    "repetition_column": (str, "--repetition-column", "COLUMN", "Trial numbers, or 'none'."),
    "day_column": (str, "--day-column", "COLUMN", "Days or sessions, or 'none'."),
    "person_column": (str, "--person-column", "COLUMN", "People, or 'none'."),
    "separator": (str, "--separator", "CHAR", "Between columns: a character, 'tab' or 'space'."),
    "decimal": (str, "--decimal", "CHAR", "The decimal mark: '.' or ','."),
    "encoding": (str, "--encoding", "NAME", "The text's encoding, such as cp1252."),
    "skip_lines": (int, "--skip-lines", "N", "Lines above the table and its header."),
    "header": (bool, "--header/--no-header", None, "Whether the first row names the columns."),
    "variable": (str, "--variable", "NAME", "The array or sheet that holds the signal."),
    "channels_in": (Layout, "--channels-in", None, "Whether a channel is a column or a row."),
    "samples_per_row": (int, "--samples-per-row", "N", "A row holds N samples of every channel."),
    "exclude": (list[str], "--exclude", "NAME", "Leave files or folders out. Can be repeated."),
}


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's parameter `reading: ReadOptions` with the reading flags.

    Put it under `@app.command(...)`. The parameter needs no default if it is keyword-only.
    """
    signature = inspect.signature(command, eval_str=True)
    parameters = [p for p in signature.parameters.values() if p.name != "reading"]
    for field, (kind, flag, metavar, text) in _FLAGS.items():
        option = typer.Option(
            flag, metavar=metavar, help=text, show_default=False, rich_help_panel="Reading files"
        )
        parameters.append(
            inspect.Parameter(
                f"read_{field}",
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[kind | None, option],
            )
        )

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        given = {field: arguments.pop(f"read_{field}", None) for field in _FLAGS}
        names = (name.strip() for name in (given["channels"] or "").split(","))
        given["channels"] = tuple(filter(None, names))
        given["ignore_labels"] = tuple(given["ignore_labels"] or ())
        given["exclude"] = tuple(given["exclude"] or ())
        given["hold_labels"] = bool(given["hold_labels"])
        command(**arguments, reading=ReadOptions(**given))

    wrapper.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapper
