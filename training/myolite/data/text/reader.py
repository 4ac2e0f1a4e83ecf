"""From a text file to a Table."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from myolite.data import limits
from myolite.data.options import ReadOptions
from myolite.data.tables.cells import find_decimal, is_value, parse_number
from myolite.data.tables.header import COMMENT_MARKS, Header, Row, find_header
from myolite.data.tables.table import Column, NotARecordingError, Table, TableBuilder
from myolite.data.tables.vocabulary import Kind
from myolite.data.text import pairs
from myolite.data.text.blocks import BLOCK_CHARACTERS, Block, BlockParser, read_blocks
from myolite.data.text.dialect import PREFIX, Dialect, find_dialect, without_noise
from myolite.data.text.encoding import open_text
from myolite.data.text.preamble import apply_preamble
from myolite.data.units import plain_unit
from myolite.errors import MyoliteError

_HEAD_LINES = 600
_CUT_EVIDENCE_ROWS = 20
_SEPARATOR_NAMES = {"\t": "tabs", " ": "spaces", ",": "commas", ";": "semicolons"}


def read_table(path: Path, options: ReadOptions) -> tuple[Table, list[str]]:
    """The table, and the lines above it."""
    table, preamble = _read_file(path, options)
    if options.decimal is None and (column := _with_thousands(table)):
        table, preamble = _read_file(path, replace(options, decimal=","))
        table.warnings.append(
            f"{column} has whole numbers up to 999 and then such as 1.024, so its points are "
            "taken to mark thousands. If they mark decimals, give --decimal ."
        )
    return table, preamble


def _with_thousands(table: Table) -> Column | None:
    """A column of 16-bit counts that were saved as 987, 1.024, if no other has true decimals."""
    found = None
    for column in (column for column in table.columns if not column.clock):
        sizes = np.abs(column.values[:: 1 + len(table) // 20_000].astype(np.float64))
        sizes = sizes[np.isfinite(sizes)]
        counts = 1000 * sizes[sizes != np.round(sizes)]
        if ((counts < 1000) | (counts > 65_535) | (np.abs(counts - counts.round()) > 0.01)).any():
            return None
        three_places = np.count_nonzero(counts.round() % 10)
        if min(three_places, np.count_nonzero(sizes >= 100)) >= 3 and sizes.max() < 1000:
            found = found or column
    return found


def _read_file(path: Path, options: ReadOptions) -> tuple[Table, list[str]]:
    with open_text(path, options.encoding) as (file, warnings):
        skipped = sum(1 for _ in itertools.islice(file, options.skip_lines or 0))
        table, preamble = _read(str(path), read_blocks(file), skipped + 1, options)
    table.warnings += warnings
    return table, preamble


def _read(
    source: str, blocks: Iterator[str], first_line: int, options: ReadOptions
) -> tuple[Table, list[str]]:
    first = without_noise(next(blocks, ""))
    if not first.strip():
        raise NotARecordingError(f"{source} is empty.", "Check that it was saved in full.")
    head = first.split("\n", _HEAD_LINES)[:_HEAD_LINES]
    blocks = itertools.chain([first], blocks)
    if options.separator is None and (names := pairs.find_names(source, head, options.decimal)):
        start = next(i for i, line in enumerate(head) if any(name in line for name in names))
        return pairs.read_pairs(source, blocks, names, first_line), head[:start]

    dialect = find_dialect(head, options.separator, options.decimal)
    one_row = "\n" not in first.strip() and first.count(dialect.delimiter) > limits.MAX_CHANNELS
    turned = options.channels_in == "rows" or (one_row and len(first) < BLOCK_CHARACTERS)
    if turned and not options.windowed:
        return _transposed(source, blocks, dialect, options), []
    numbered = dict(dialect.rows([dialect.prepare(line) for line in head]))
    indices, rows = list(numbered), list(numbered.values())
    if dialect.wrapped:
        rows = _with_lists_named(rows, head[len(head) // 2], dialect)
    rows = _with_names_aligned(rows, [head[index] for index in indices], dialect)
    header = find_header(source, rows, options, dialect.separator == " ")
    body = [row for row in rows[header.start :] if len(row) >= header.usual_cells]
    decimal = options.decimal or find_decimal(cell for row in body for cell in row)
    builder = TableBuilder(source, header.names, header.numeric, header.usual_cells, decimal)
    example = body[len(body) // 2] if body else []
    parser = BlockParser(builder, dialect, decimal, header.numeric, example)

    start = indices[header.start] if header.start < len(indices) else len(head)
    cut_first = header.row is None and _starts_cut(head[:start], body, dialect)
    skip = start + (
        cut_first and len(rows[header.start]) >= header.usual_cells and _is_cut(body, 0)
    )
    if cut_first:
        builder.leave_out(first_line + skip - 1)
    parser.add_all(_prepared(blocks, skip, first_line + skip, dialect, builder))

    table = builder.finish()
    if dialect.separator == " ":
        _join_last_words(table)
    header.annotate(table)
    table.notes.append(_describe(dialect, decimal, header))
    return table, head[:start]


def _join_last_words(table: Table) -> None:
    """Between spaces, a label such as "hand open" has fallen into two columns."""
    while len(table.columns) > 2:
        first, last = table.columns[-2:]
        if last.name or first.codes is None or first.numbers or plain_unit(first.texts[0]):
            return
        if last.numbers and first.kind is not Kind.LABEL:
            return
        codes, ends = last.categories()
        both, inverse = np.unique(np.stack([first.codes, codes]), axis=1, return_inverse=True)
        starts, ends = [*first.texts, ""], [*ends, ""]
        texts = [f"{starts[start]} {ends[end]}".strip() for start, end in both.T]
        table.columns[-2:] = [replace(first, codes=inverse.ravel().astype(np.int32), texts=texts)]


def _prepared(
    blocks: Iterable[str], skip: int, line: int, dialect: Dialect, builder: TableBuilder
) -> Iterator[Block]:
    """Without the first `skip` lines, and without the last if it was cut."""
    for block in blocks:
        text = dialect.prepare("".join(block.split("\n", skip)[skip:]) if skip else block)
        skip = 0
        if text and not text.endswith("\n"):
            tail = [dialect.split(row) for row in text.rsplit("\n", 200)[-200:]]
            if _is_cut(tail[::-1], -1):
                text = text[: text.rfind("\n") + 1]
                builder.leave_out(line + text.count("\n"))
            else:
                text += "\n"
        if lines := text.count("\n"):
            yield Block(text, line, lines)
        line += lines


def _with_lists_named(rows: list[Row], example: str, dialect: Dialect) -> list[Row]:
    """A cell such as "[3, -1, 7]" becomes several, so its name in the first row does too."""
    marked = re.sub(r"[(\[].*?[)\]]", lambda cell: "\0" * (cell[0].count(",") + 1), example)
    counts = [cell.count("\0") for cell in marked.split(dialect.delimiter)]
    if len(rows[0]) != len(counts) or any(map(is_value, rows[0])):
        return rows
    names = [
        f"{name}{number}" if count else name
        for name, count in zip(rows[0], counts, strict=True)
        for number in range(1, max(count, 1) + 1)
    ]
    return [names, *rows[1:]]


def _with_names_aligned(rows: list[Row], lines: Sequence[str], dialect: Dialect) -> list[Row]:
    """Part a line of names so that it fits the rows, where it was written by other rules."""
    body = next((row for row in reversed(rows[:-1]) if any(map(is_value, row))), None)
    if body is None:
        return rows
    filled = [index for index, cell in enumerate(body) if cell]
    for index, line in enumerate(lines):
        if rows[index] and all(i < len(rows[index]) and rows[index][i] for i in filled):
            if any(map(is_value, rows[index])):
                break
            if len(rows[index]) <= len(body):
                continue
        line = PREFIX.sub("", line).strip().lstrip("#%/ ")
        for pattern in (r"\s*[,;\t|]\s*|\s{2,}", r"\s+(?![(\[])"):
            if pattern.startswith(r"\s+") and dialect.separator != " ":
                break
            names = ["time"] * dialect.prefixed + re.split(pattern, line)
            fits = len(names) == len(filled) and all(names) and not any(map(is_value, names))
            if fits and '"' not in line:
                placed = dict(zip(filled, names, strict=True))
                rows[index] = [placed.get(i, "") for i in range(len(body))]
                break
    return rows


def _starts_cut(above: Sequence[str], body: Sequence[Row], dialect: Dialect) -> bool:
    """Whether the log began in the middle of a line."""
    if any(line.strip() for line in above):
        scrap = dialect.split(dialect.prepare(above[-1]))
        return (
            len(above) == 1
            and not scrap[0].startswith(COMMENT_MARKS)
            and all(not cell or is_value(cell) for cell in scrap)
        )
    return _is_cut(body, 0)


def _is_cut(rows: Sequence[Row], end: int) -> bool:
    """Whether the first row's cell at one `end` is a scrap of what the other rows have there."""
    others = [row[end] for row in rows[1:] if len(row) == len(rows[0]) and row[end]]
    if len(others) < _CUT_EVIDENCE_ROWS or not (cell := rows[0][end]) or cell in others:
        return False
    value = parse_number(cell)
    if value is None:
        return any(other.startswith(cell) if end else other.endswith(cell) for other in others)
    values = [abs(parse_number(other) or 0) for other in others]
    counts_up = values == sorted(values) and values[0] < 10 * (values[-1] - values[0]) / len(values)
    return not counts_up and len(cell) < min(map(len, others)) and 5 * abs(value) < min(values)


def _transposed(
    source: str, blocks: Iterable[str], dialect: Dialect, options: ReadOptions
) -> Table:
    rows: list[Row] = []
    for block in blocks:
        rows += [row for _, row in dialect.rows(dialect.prepare(block).split("\n")) if any(row[1:])]
        if len(rows) > limits.MAX_COLUMNS:
            raise MyoliteError(
                f"{source} has too many rows for each to be a channel.", "Leave --channels-in out."
            )
    turned = [list(cells) for cells in itertools.zip_longest(*rows, fillvalue="")]
    table = table_from_rows(source, turned, options)
    table.lines = None
    return table


def table_from_rows(source: str, rows: Iterable[Row], options: ReadOptions) -> Table:
    """A table from cells that are already apart, as a spreadsheet's are."""
    rows = iter(rows)
    head = list(itertools.islice(rows, _HEAD_LINES))
    header = find_header(source, head, options, by_spaces=False)
    decimal = options.decimal or find_decimal(c for row in head[header.start :] for c in row)
    builder = TableBuilder(source, header.names, header.numeric, 0, decimal)
    first_line = header.start + 1 + (options.skip_lines or 0)
    numbered = enumerate(itertools.chain(head[header.start :], rows), start=first_line)
    while block := list(itertools.islice(numbered, 10_000)):
        builder.add_rows(block)
    table = builder.finish()
    header.annotate(table)
    apply_preamble(table, [" ".join(row) for row in head[: header.start]])
    return table


def _describe(dialect: Dialect, decimal: str, header: Header) -> str:
    separator = _SEPARATOR_NAMES.get(dialect.separator, repr(dialect.separator))
    parts = ["one column" if len(header.names) == 1 else f"columns parted by {separator}"]
    parts += ["decimal commas"] * ("," in decimal)
    parts += ["a serial monitor's time on each line"] * dialect.prefixed
    parts += ["no header"] * (header.row is None)
    if above := header.start if header.row is None else header.row:
        parts.append(f"{above} line{'s' * (above > 1)} above the table")
    return ", ".join(parts)
