"""The recorder's files: CSV under a few `# key: value` lines. docs/data.md defines the format."""

import csv
import io
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from myolite.atomic import write_atomic
from myolite.data.limits import MAX_RATE_HZ, MIN_RATE_HZ
from myolite.data.recording import UNLABELLED, numbered_channels
from myolite.errors import MyoliteError
from myolite.formats import refuse_later

TAKE_VERSION = 1
TAKE_MARK = "myolite take"

_FORMULA = re.compile(r"['\s]*[-=+@]")

Origin = Literal["device", "emulated", "simulated"]


@dataclass(frozen=True)
class TakeInfo:
    """session: one wearing of the electrodes. repetition: from 1. sensor: e.g. raw or envelope.

    origin: "device" for a real ADC, "emulated" for a replay through firmware with no board,
    "simulated" for signals from the simulator.
    """

    rate_hz: float
    adc_bits: int
    sensor: str
    session: str
    origin: Origin
    repetition: int | None = None
    person: str = ""


def as_text(name: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    name = name.replace("\r", "\n")  # the csv module would leave a lone one unquoted
    return f"'{name}" if _FORMULA.match(name) else name


def from_text(cell: str) -> str:
    """The name that `as_text` was given."""
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell


def write_take(
    path: Path,
    samples: NDArray[np.integer],
    labels: NDArray[np.integer],
    classes: Sequence[str],
    info: TakeInfo,
    sample_numbers: NDArray[np.integer] | None = None,
) -> None:
    """Write one take in one step, replacing any file at `path`.

    samples: (n, channels) ADC counts. labels: (n,) indices into `classes`, or UNLABELLED.
    sample_numbers: (n,) rising, as the device counted; a jump marks lost samples.
    """
    numbers = np.arange(len(samples)) if sample_numbers is None else sample_numbers
    text = io.StringIO()
    text.write(f"# {TAKE_MARK}: {TAKE_VERSION}\n")
    for key, value in vars(info).items():
        if value not in (None, ""):
            plain = value.item() if isinstance(value, np.generic) else value
            # To a spreadsheet, a separator inside a value would start a cell, perhaps a formula.
            spelt = json.dumps(plain, ensure_ascii=False).translate(
                {ord(","): "\\u002c", ord(";"): "\\u003b"}
            )
            text.write(f"# {key}: {spelt}\n")
    cells = list(map(as_text, classes))
    rows = csv.writer(text, lineterminator="\n")
    rows.writerow(["sample", *numbered_channels(samples.shape[1]), "label"])
    for number, row, label in zip(numbers.tolist(), samples.tolist(), labels.tolist(), strict=True):
        rows.writerow([number, *row, "" if label == UNLABELLED else cells[label]])
    write_atomic(path, text.getvalue())


def parse_take_info(path: Path, lines: Sequence[str]) -> TakeInfo | None:
    """What the lines above a table say, or None when they are not a take's."""
    fields: dict[str, str] = {}
    for line in lines:
        # A spreadsheet pads these lines with separators, and quotes those that hold a quote.
        line = line.strip().rstrip(",;\t")
        if line.startswith('"#'):
            line = line[1:-1].replace('""', '"')
        key, _, value = line.lstrip("# ").partition(":")
        fields[key.strip().casefold()] = value.strip()
    if TAKE_MARK not in fields:
        return None
    try:
        refuse_later(path, int(fields[TAKE_MARK]), TAKE_VERSION)
        info = TakeInfo(
            rate_hz=float(fields["rate_hz"].replace(",", ".")),
            adc_bits=int(fields.get("adc_bits", 0)),
            sensor=_text(fields.get("sensor", "")),
            session=_text(fields.get("session", "")),
            origin=_text(fields["origin"]),  # type: ignore[arg-type]
            repetition=int(fields["repetition"]) if "repetition" in fields else None,
            person=_text(fields.get("person", "")),
        )
        if not MIN_RATE_HZ <= info.rate_hz <= MAX_RATE_HZ:
            raise ValueError(f"rate_hz is {info.rate_hz}")
        if info.origin not in get_args(Origin):
            raise ValueError(f"origin is {info.origin!r}")
        if info.repetition is not None and not 0 < info.repetition < 2**15:
            raise ValueError(f"repetition is {info.repetition}")
    except (KeyError, ValueError) as error:
        problem = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise MyoliteError(
            f"{path} is a take whose first lines are damaged: {problem}.",
            "Mend them after another take of the session, or record it again.",
        ) from None
    return info


def _text(value: str) -> str:
    return str(json.loads(value)) if value.startswith('"') else value
