"""Names as words, in their natural order, and in short lists."""

import re
import unicodedata
from collections.abc import Sequence


def any_of(patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns.split()))


def words(name: str) -> list[str]:
    """Lower-case words and numbers, parted at punctuation and at capitals inside a word."""
    name = unicodedata.normalize("NFKC", name)
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name)
    return re.findall(r"[^\W\d_]+|\d+", name.casefold())


def natural_key(name: str) -> list[tuple[str, int]]:
    """Sorts take2 before take10."""
    parts = re.findall(r"(\D*)(\d{0,18})", name.casefold())
    return [(text, int(digits) if digits else -1) for text, digits in parts]


def listed(items: Sequence[object], most: int = 1, count: int = 0) -> str:
    """Such as "a, b and 3 more". `count` is their number where `items` are only the first."""
    more = (count or len(items)) - len(items[:most])
    return ", ".join(map(str, items[:most])) + (f" and {more:,} more" if more else "")


def flag(name: str, value: object) -> str:
    """A flag with its value as it can be typed into any shell."""
    plain = re.fullmatch(r"[\w.,/-]+", str(value))
    return f"{name} {value}" if plain else f'{name} "{value}"'
