"""What one cell of text means: a number, a time on a clock, nothing, or a word."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, datetime

from myolite.data.units import SECONDS
from myolite.errors import MyoliteError

MISSING = frozenset(
    {"", "-", "--", "?", "na", "n/a", "nan", "<na>", "ovf"}
    | {"#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
)
CLOCK = r"\d{1,2}:\d\d:\d\d(?:[.,:]\d+)?"
DATE = re.compile(r"(\d{1,4})[-/.](\d{1,2})[-/.](\d{1,4})")
DAY_S = 86400

_CLOCK = re.compile(r"(\d{1,3}):(\d\d):(\d\d)(?:([.,:])(\d+))?(?: ?([ap])m)?z?", re.IGNORECASE)
# 4 Mar 2024, 04-Mar-24, Mon Mar 4 and "0 days", each before a time of day.
_WORDY_DATE = re.compile(
    r"(?:[^\W\d]{3},? )?"
    r"(?:(\d\d?)\.?[ -][^\W\d]{3,9}[ -]\d{2,4}|[^\W\d]{3,9} +(\d\d?),?(?: \d{4})?|(\d{1,4}) days?)"
    r",? +(.+?)(?: \d{4})?"
)
_DURATION = re.compile(r"(\d+(?:[.,]\d+)?) ?([mun]?s)")
_MINUTES = re.compile(r"(\d{1,3}):(\d\d[.,]\d+)")
_DECIMAL = {mark: re.compile(rf"[-+]?\d*[{mark}]\d+(?:[eE][-+]?\d+)?") for mark in ".,"}
# By decimal mark: a number with its thousands marked.
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{other} '\u2019]\d{{3}})+(?:[{mark}]\d+)?")
    for mark, other in (".,", ",.")
}


def find_decimal(cells: Iterable[str]) -> str:
    """The marks that the cells prove to be decimal: ".", ",", both, or neither."""
    distinct = [_plain(cell) for cell in {cell for cell in cells if "." in cell or "," in cell}]

    def proves(cell: str, mark: str, other: str) -> bool:
        fits = _DECIMAL[mark].fullmatch(cell) or _GROUPED[mark].fullmatch(cell)
        return bool(fits) and not _GROUPED[other].fullmatch(cell)

    return "".join(
        mark
        for mark, other in (".,", ",.")
        if any(proves(cell, mark, other) for cell in distinct if mark in cell)
    )


def parse_number(cell: str, decimal: str = ".") -> float | None:
    """None when it is not a number. `decimal`, from `find_decimal`, settles 1,234 and 1.234."""
    if "_" in cell:
        return None
    if decimal != "," or "." not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    cell = _plain(cell)
    if len(decimal) == 1 and _GROUPED[decimal].fullmatch(cell):
        cell = re.sub(rf"[^-+\d{decimal}]", "", cell)
    elif not decimal and _GROUPED["."].fullmatch(cell) and _DECIMAL[","].fullmatch(cell):
        raise AmbiguousNumberError(cell)
    elif not _DECIMAL[","].fullmatch(cell) and not _DECIMAL["."].fullmatch(cell):
        mark = next((mark for mark in ".," if _GROUPED[mark].fullmatch(cell)), None)
        if mark:
            cell = re.sub(rf"[^-+\d{mark}]", "", cell)
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


class AmbiguousNumberError(ValueError):
    def explain(self, source: object) -> MyoliteError:
        return MyoliteError(
            f"{source} has the value {self}, whose comma could mark decimals or thousands.",
            "Say which the decimal mark is: --decimal , or --decimal .",
        )


def parse_clock(cell: str) -> float | None:
    """Seconds, from midnight or from 1970, for a time of day with or without a date."""
    if ":" not in cell:
        return None
    days = 0
    if date := DATE.match(cell):
        try:
            moment = datetime.fromisoformat(cell)
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
        except ValueError:
            # Day and month cannot be told apart, and need not be: another date is a gap.
            days = int(date[1]) * 32 + int(date[2]) * 1024 + int(date[3])
            cell = cell[date.end() :].lstrip(" T_,-")
    elif " " in cell and (date := _WORDY_DATE.fullmatch(cell)):
        days, cell = int(date[1] or date[2] or date[3]), date[4]
    if short := _MINUTES.fullmatch(cell):
        return int(short[1]) * 60 + float(short[2].replace(",", "."))
    if not (clock := _CLOCK.fullmatch(cell)):
        return None
    hours, minutes, seconds, mark, digits, half = clock.groups()
    hour = int(hours) % 12 + 12 * (half.lower() == "p") if half else int(hours)
    # After a colon come whole milliseconds, which sketches print without leading zeros.
    fraction = float(f"0.{digits.zfill(3) if mark == ':' else digits}") if digits else 0.0
    return days * DAY_S + hour * 3600 + int(minutes) * 60 + int(seconds) + fraction


def parse_duration(cell: str) -> float | None:
    """Seconds, for a cell such as "12.5 ms"."""
    found = _DURATION.fullmatch(cell)
    return float(found[1].replace(",", ".")) * SECONDS[found[2]] if found else None


def is_value(cell: str) -> bool:
    """Whether it is a finite number under either decimal mark."""
    number = parse_number(cell)
    return number is not None and math.isfinite(number)


def _plain(cell: str) -> str:
    cell = cell.strip()
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2013", "-")
    if len(cell) > 1 and cell[-1] == "-" and cell[0].isdigit():
        return f"-{cell[:-1]}"
    if cell[:1] == "(" and cell[-1] == ")" and cell[1:2].isdigit():  # a spreadsheet's negative
        return f"-{cell[1:-1]}"
    return cell
