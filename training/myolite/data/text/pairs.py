"""Lines of `name:value`, as sketches print them for the serial plotter, and JSON lines."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from myolite.data import limits
from myolite.data.tables.cells import CLOCK, is_value
from myolite.data.tables.table import Table, TableBuilder
from myolite.data.text.blocks import Block, BlockParser
from myolite.data.text.dialect import PREFIX, STAMP, Dialect, without_noise
from myolite.data.units import plain_unit
from myolite.errors import MyoliteError

_NAME = r"""[^\W\d][\w .()\[\]/-]{0,40}?"""
_NUMBER = r"[-+]?\d+(?:\.\d+|,\d+(?=[;\t ]|$))?(?:[eE][-+]?\d+)?(?![\w.])"
_PAIR = re.compile(
    rf"""(?<!\w)({_NAME})["']? ?[:=]\s*"""
    rf"""(?:"([^"]*)"|'([^']*)'|({CLOCK}|{_NUMBER}|[-+]?[\d.]+(?=[muµ]?[Vs]\b)"""
    rf"""|[^\s,;|}}]+(?: [^\s,;|:=}}]+(?=\s*(?:[,;|]|$)))*))"""
    r"""(?: ?([muµ]?[Vs])\b(?! ?[:=]))?"""
)
_BARE_STAMP = re.compile(rf"({STAMP})[ \t,;]+")
_NAMED = re.compile(r"[^\W\d][\w .()\[\]/\"'-]{0,40}[:=]")
_MARK = re.compile(r"[:=\n]")
_MAX_LINE = 8192
_SMALLEST_RETRY = 1 << 11


def _parse(line: str) -> tuple[str, list[tuple[str, str, str]], bool]:
    """The line's time prefix, its (name, value, unit) triples, and whether digits remain."""
    line = " ".join(line.split()) if "\xa0" in line else line.lstrip()
    prefix = PREFIX.match(line) or _BARE_STAMP.match(line)
    line = line[prefix.end() if prefix else 0 : _MAX_LINE]
    parts = _PAIR.split(line)
    pairs = [
        (parts[i].strip(), parts[i + 1] or parts[i + 2] or parts[i + 3] or "", parts[i + 4] or "")
        for i in range(1, len(parts), 6)
    ]
    stray = any(map(str.isdigit, "".join(parts[::6])))
    return prefix[prefix.lastindex or 0] if prefix else "", pairs, stray


def find_names(source: str, lines: Sequence[str], decimal: str | None) -> list[str]:
    """The names that recur, in order, or none when the lines are not of this kind."""
    if not any(":" in line or "=" in line for line in lines):
        return []
    body = [line for line in lines if re.search(r"\d", line)][-200:]
    body = body[len(body) // 2 :] if len(body) > 40 else body
    parsed = [_parse(line) for line in body if _NAMED.search(line[:_MAX_LINE])]
    named = [(pairs, stray) for _, pairs, stray in parsed if any(is_value(p[1]) for p in pairs)]
    counts = Counter(name for pairs, _ in named for name, _, _ in pairs)
    if 2 * len(named) <= len(body) or max(counts.values()) < min(3, len(body)):
        return []
    if 2 * sum(stray for _, stray in named) > len(named):
        return []
    values = [value for pairs, _ in named for _, value, _ in pairs]
    whole = all(re.fullmatch(r"-?\d+,[1-9]\d*", value) for value in values)
    if len(counts) == 1 and whole and decimal != ",":
        return []  # "EMG:512,498" is two channels, as no fraction ever starts with a 0
    if any(len({name for name, _, _ in pairs}) < len(pairs) for pairs, _ in named[1:-1]):
        raise MyoliteError(
            f"{source} has the same name twice on a line.", "Print each value under its own name."
        )
    names = [name for name, count in counts.items() if 2 * count > max(counts.values())]
    limits.check_channels(source, len(names))
    # The sample may begin anywhere in a cycle of lines, so the order comes from the file's start.
    first = [name for line in lines[:300] for name, _, _ in _parse(line)[1] if name in names]
    longest = max(([name for name, _, _ in pairs] for pairs, _ in named), key=len)
    order = [*(longest if len(longest) > 1 else []), *first, *names]
    return list(dict.fromkeys(name for name in order if name in names))


def _without_names(block: str, names: list[str], units: dict[str, str], span: int) -> str:
    """A time and the values of each sample, parted by tabs, or "" if they are not all alike.

    `span` is the number of lines that a sample takes.
    """
    line = "".join(block[:_MAX_LINE].splitlines(keepends=True)[:span])
    stamp, pairs, stray = _parse(line.replace("\n", "\t", span - 1))
    if stray or [name for name, _, _ in pairs] != names or not line.startswith(stamp):
        return ""
    if any(units.get(name) != unit for name, _, unit in pairs):
        return ""
    values = (stamp, *(value for _, value, _ in pairs))
    pattern = r"""([^:=]*[:=][\s"']*)""".join(map(re.escape, values))
    found = re.fullmatch(f"{pattern}(.*\n)", line)
    if not found or not block.endswith("\n"):
        return ""
    # What stands between the values is found in all lines at once, by its ":", "=" or line end.
    content = bytearray(block.encode())
    codes = np.frombuffer(content, np.uint8)
    marks = np.flatnonzero((codes == ord(":")) | (codes == ord("=")) | (codes == ord("\n")))
    each = len(_MARK.findall(line))
    if len(marks) % each or "\t" in "".join(values):
        return ""
    for group, text in enumerate(found.groups(), start=1):
        fixed = text.encode()
        offset = len(_MARK.split(text)[0].encode())
        starts = marks[len(_MARK.findall(line, 0, found.start(group))) :: each] - offset
        spans = np.ndarray(len(content) - len(fixed) + 1, f"V{len(fixed)}", content, strides=(1,))
        if starts[-1] >= len(spans) or spans[starts].tobytes() != fixed * len(starts):
            return ""
        spans[starts] = (b"\t" if group <= len(names) else b"\n").ljust(len(fixed), b"\0")
    return content.translate(None, b"\0").decode()


def _pieces(block: str, first_name: str, add_whole: Callable[[str], bool]) -> Iterator[str]:
    """What `add_whole` does not take, halved until only the surroundings of odd lines are left."""
    if add_whole(block):
        return
    middle = block.rfind("\n", 0, max(block.find(first_name, len(block) // 2), 0)) + 1
    if len(block) < _SMALLEST_RETRY or not 0 < middle < len(block):
        yield block
    else:
        yield from _pieces(block[:middle], first_name, add_whole)
        yield from _pieces(block[middle:], first_name, add_whole)


def read_pairs(source: str, blocks: Iterable[str], names: list[str], first_line: int) -> Table:
    """A row ends where a name comes again, so a sample's values may be on several lines."""
    places = {name: index for index, name in enumerate(names, start=1)}
    lowered = [name.lower() for name in names]
    spelt = {name.lower(): name for name in names if lowered.count(name.lower()) == 1}
    columns = list(range(1, len(names) + 1))
    builder = TableBuilder(source, ["monitor time", *names], columns, 0, ".,")
    units: dict[str, str] = {}
    others: set[str] = set()
    row: list[str] = []
    number = start = first_line - 1

    def add_whole(block: str) -> bool:
        nonlocal row, number
        span = len(names) // (len(_parse(block[: block.find("\n")])[1]) or 1) or 1
        # Until some lines have been read one by one, the units are not known.
        if not (units and (plain := _without_names(block, names, units, span))):
            return False
        builder.add_rows([(start, row)])
        row, lines = [], plain.count("\n")
        example = plain[: plain.index("\n")].split("\t")
        numeric = [index for index in columns if is_value(example[index])] or columns
        decimal = "," if any("," in example[index] for index in numeric) else "."
        parser = BlockParser(builder, Dialect("\t"), decimal, numeric, example)
        added = parser.add_if_regular(Block(plain, number + 1, lines, span))
        number += lines * span * added
        return added

    for block in (
        piece for whole in blocks for piece in _pieces(without_noise(whole), names[0], add_whole)
    ):
        rows = []
        for line in block.removesuffix("\n").split("\n"):
            number += 1
            stamp, pairs, _ = _parse(line)
            pairs = [(spelt.get(name.lower(), name), v, unit) for name, v, unit in pairs]
            others.update(name for name, _, _ in pairs if name not in places and len(others) < 5)
            pairs = [pair for pair in pairs if pair[0] in places]
            if not pairs and row and re.search(r"\d", PREFIX.sub("", line)):
                builder.leave_out(number)
            # The first name starts a row even after a lost line, so channels stay in step.
            place = places[pairs[0][0]] if pairs else 0
            if place and (not row or place == 1 or len(pairs) == len(names) or row[place]):
                rows.append((start, row))
                row, start = [stamp, *[""] * len(names)], number
            for name, value, unit in pairs:
                row[places[name]] = value
                if units.setdefault(name, unit) != unit and unit:
                    if units[name]:
                        raise MyoliteError(
                            f"{source}, line {number}: '{name}' goes from {units[name]} to {unit}.",
                            "Print each value in one unit.",
                        )
                    units[name] = unit
        builder.add_rows(rows)
    builder.add_rows([(start, row)])
    table = builder.finish()
    for column in table.columns[1:]:
        column.unit = plain_unit(units.get(column.name, "")) or column.unit
    if not table.columns[0].numbers:
        del table.columns[0]
        for column in table.columns:
            column.number -= 1
    table.notes.append("lines of name:value")
    if others:
        table.notes.append(f"left out, as they are on few lines: {', '.join(sorted(others))}")
    return table
