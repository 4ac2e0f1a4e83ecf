"""How a file's lines part into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from myolite.data.tables.cells import CLOCK, is_value, parse_clock
from myolite.errors import MyoliteError

# What monitors and loggers put before a line: "12:00:01.250 -> ", "[12:00:01.250] ",
# "12:00:01,250 - INFO - " and, in milliseconds, ESP-IDF's "I (1250) tag: ".
STAMP = rf"(?:[\d/.-]{{8,10}}[ T])?{CLOCK}"
PREFIX = re.compile(
    rf"^(?:\[({STAMP})\]:?|({STAMP})(?: ?(?:->|>|\u2192)|: | - (?:\w+ - )*)|[IWD] \((\d+)\) \w+:)"
    r"[ \t]*",
    re.MULTILINE,
)

_ARROW = re.compile(rf"^{STAMP} -> ")
_COLOUR = re.compile(r"\x1b\[[\d;]*[A-Za-z]")
# What Python prints for a list of readings or for bytes, and what sketches frame a line with.
_WRAPPED = re.compile(
    r"""(?:\[ ?[-\d.,; e]+\]|\([-\d.e]+,(?: [-\d., e]+)?\))"?(?:$|,)|b'[-\d]|^'[\d:.]+'[,\t]"""
    r"""|^<[-\d.,; ]+>$|^\$[-\d., ]+;$"""
)
_WRAPPING = re.compile(
    r"""\bb'|(?:\\r)?(?:\\n)?'|"(?=[(\[b])|(?<=[)\]'])"|[()\[\]]|^[<$]|[>;]$""", re.MULTILINE
)
# A spreadsheet that took each line for one cell saves it in quotes.
_QUOTED_LINE = re.compile(r'^"(?!-?[\d.]+,\d+"$)([^"\n]*[,;\t][^"\n]*)"$', re.MULTILINE)
# A name before some of a line's values, as in "EMG: 512, 498".
_TAG = re.compile(r"(?<![\w:.-])(?<!\d )[^\W\d]\w* ?[:=] ?(?=-?\d)|(?<=\d )[^\W\d]\w*=(?=-?\d)")
_WITH_UNIT = re.compile(r"-?[\d.]+ [muµ]?[Vs]")
_SEPARATORS = ("\t", ";", "|", ",", " ")
_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_JOINED = re.compile(r"\d[,;|\t ]|[,;|\t]-?\d")
# Two commas in one number, or a decimal point, show that bare commas part cells too.
_NO_DECIMAL_COMMA = re.compile(r"\d,[-\d]+,[-\d]|(?:^|,) ?-?\d+\.\d{1,2}(?:\d\d+)?(?:,|$)|\b0\.\d")
_DIGIT = re.compile(r"\d")
_MAX_QUOTED_LINES = 4


@dataclass(frozen=True)
class Dialect:
    """A separator " " stands for any run of blanks, and ", " leaves bare commas to decimals."""

    separator: str
    prefixed: bool = False
    wrapped: bool = False
    quoted: bool = False
    tagged: bool = False
    arrows: bool = False  # the commonest prefix, which needs no regular expression

    @property
    def delimiter(self) -> str:
        """The one character between cells after `prepare`."""
        return "\t" if self.separator == ", " else self.separator

    def prepare(self, text: str) -> str:
        """Plain delimited text with the same lines."""
        text = without_noise(text)
        if self.quoted:
            text = _QUOTED_LINE.sub(r"\1", text)
        if self.arrows:
            text = text.replace(" -> ", self.delimiter)
        elif self.prefixed:
            text = PREFIX.sub(lambda stamp: stamp[stamp.lastindex or 0] + self.delimiter, text)
        if self.tagged:
            text = _TAG.sub("", text)
        if self.wrapped:
            text = _WRAPPING.sub("", text)
        if self.separator == ", ":
            text = text.replace(", ", "\t")
        elif self.separator == " ":
            text = text.replace("\t", " ")
            while "  " in text:
                text = text.replace("  ", " ")
            text = text.replace("\n ", "\n").replace(" \n", "\n").strip(" ")
        return text

    def rows(self, lines: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
        """The index and the cells of each prepared line. A quoted cell may go on over lines."""
        index = 0
        while index < len(lines):
            line, used = lines[index], 1
            if line.count('"') % 2:
                later = lines[index + 1 : index + _MAX_QUOTED_LINES]
                end = next((i for i, more in enumerate(later) if more.count('"') % 2), None)
                opens = line.rpartition('"')[0].rstrip(" ")[-1:] in ("", self.delimiter)
                if opens and end is not None:
                    line, used = " ".join([line, *later[: end + 1]]), end + 2
            yield index, self.split(line)
            index += used

    def split(self, line: str) -> list[str]:
        cells = line.split(self.delimiter)
        if '"' in line and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        return [cell.strip() for cell in cells]


def without_noise(text: str) -> str:
    """Without terminal colours, padding, and the marks that joined files leave in the middle."""
    if "\x1b" in text:
        text = _COLOUR.sub("", text)
    for mark in "\0\x1a\ufeff":
        if mark in text:
            text = text.replace(mark, "")
    return text


def find_dialect(lines: Sequence[str], separator: str | None, decimal: str | None) -> Dialect:
    """The dialect under which the lines yield the most numbers and the fewest scraps."""
    with_digits = [line[:2000] for line in filter(_DIGIT.search, lines)]
    body = with_digits[len(with_digits) // 2 :][-40:] if len(with_digits) > 20 else with_digits

    def mostly(pattern: str | re.Pattern[str]) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in body) > len(body)

    base = Dialect("\t", *map(mostly, (PREFIX, _WRAPPED, _QUOTED_LINE, _TAG, _ARROW)))
    if separator is not None:
        separator = _NAMED.get(separator.casefold(), separator)
        if separator != ", " and (len(separator.encode()) != 1 or separator in '"\r\n'):
            raise MyoliteError(
                f"--separator cannot be {separator!r}.", "Give one character, 'tab' or 'space'."
            )
        return replace(base, separator=separator)
    if decimal != "." and mostly(r"^[^;\t]*\d,\d+, -?\d+,\d") and not mostly(_NO_DECIMAL_COMMA):
        return replace(base, separator=", ")
    one_column = decimal == "," or (decimal is None and _has_one_column(lines, body))
    dialects = [replace(base, separator=s) for s in _SEPARATORS if s != "," or not one_column]
    if one_column and mostly('"'):
        dialects.append(replace(base, separator=","))
    text = "".join(body)
    dialects = [d for d in dialects if d.separator in text or d.separator in "\t "]
    return max(dialects, key=lambda dialect: _merit(dialect, body))


def _merit(dialect: Dialect, lines: Sequence[str]) -> tuple[int, int]:
    rows = [dialect.split(dialect.prepare(line)) for line in lines]
    score = 0
    for cell in (cell for row in rows for cell in row):
        if is_value(cell):
            score += 1
        elif parse_clock(cell) is not None or _WITH_UNIT.fullmatch(cell):
            score += 1 + cell.count(" ")
        elif joins := len(_JOINED.findall(cell)):
            score -= 2 if joins > 1 or not re.search(r"[^\W\d]", cell) else 1
    return score, max(Counter(map(len, rows)).values(), default=0)


def _has_one_column(lines: Sequence[str], body: Sequence[str]) -> bool:
    """Whether lines such as "0,25" are one number each, not two."""
    bare = [PREFIX.sub("", line).strip() for line in body]
    if not all(re.fullmatch(r"-?\d+(,\d+)?", line) for line in bare):
        return False
    if any(re.search(r",0\d|^-0,", line) for line in bare):
        return True
    names = [line for line in lines if re.search(r"[^\W\d]", line)]
    whole_numbers = sum("," not in line for line in bare)
    first = next((line for line in lines if line.strip()), "")
    titled = names == [first] and not re.search(r"[,:#]|\.\.\.", first) and len(first.split()) < 3
    return whole_numbers > 2 or (titled and len({line.partition(",")[0] for line in bare}) < 8)
