"""Parses delimited text a block at a time: with Arrow where a block is regular, else by line."""

import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import TextIO

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv

from myolite.data.tables.cells import MISSING, AmbiguousNumberError
from myolite.data.tables.header import COMMENT_MARKS
from myolite.data.tables.table import TableBuilder
from myolite.data.text.dialect import Dialect
from myolite.errors import MyoliteError

BLOCK_CHARACTERS = 1 << 20
_MAX_LINE_CHARACTERS = 64 << 20
_THREADS = 2
_SMALLEST_RETRY = 1 << 15
_WORDS = pa.dictionary(pa.int32(), pa.string())
_ISO_TIME = r"\d\d:\d\d:\d\d(\.\d{1,6})?"
_CLOCK_TYPES = (
    (re.compile(_ISO_TIME), pa.time64("us")),
    (re.compile(rf"\d{{4}}-\d\d-\d\d[ T]{_ISO_TIME}"), pa.timestamp("us")),
    (re.compile(rf"\d{{4}}-\d\d-\d\d[ T]{_ISO_TIME}(Z|[-+]\d\d:\d\d)"), pa.timestamp("us", "UTC")),
)


def read_blocks(file: TextIO) -> Iterator[str]:
    """Runs of whole lines. Only the file's last line can lack its line end."""
    while block := file.read(BLOCK_CHARACTERS):
        rest = file.readline(_MAX_LINE_CHARACTERS)
        if len(rest) == _MAX_LINE_CHARACTERS:
            raise MyoliteError(
                f"{file.name} has a line of over {_MAX_LINE_CHARACTERS >> 20} million characters.",
                "Write one sample a line.",
            )
        yield block + rest


@dataclass(frozen=True)
class Block:
    """Prepared lines, each with its line end."""

    text: str
    first_line: int
    lines: int
    span: int = 1  # how many of the file's lines each one stands for


class BlockParser:
    """`example` is a typical row, from which the columns' types are taken."""

    def __init__(
        self,
        builder: TableBuilder,
        dialect: Dialect,
        decimal: str,
        numeric: Sequence[int],
        example: Sequence[str],
    ) -> None:
        self._builder = builder
        self._dialect = dialect
        self._numeric = numeric
        width = len(builder.columns)
        self._cells = max(len(example), width) if not any(example[width:]) else width
        types = {
            str(i): pa.float64() if i in numeric else _type_of("".join(example[i : i + 1]))
            for i in range(self._cells)
        }
        self._options = (
            csv.ReadOptions(column_names=list(types), use_threads=False, block_size=1 << 30),
            csv.ParseOptions(delimiter=dialect.delimiter),
            csv.ConvertOptions(
                column_types=types,
                null_values=["", " "],
                strings_can_be_null=True,
                decimal_point="," if decimal == "," else ".",
            ),
        )

    def add_all(self, blocks: Iterable[Block]) -> None:
        """Arrow parses a few blocks ahead while this thread reads and collects."""
        ahead: deque[tuple[Block, Future[pa.Table | None]]] = deque()
        with ThreadPoolExecutor(_THREADS) as pool:
            for block in blocks:
                ahead.append((block, pool.submit(self._parse, block.text)))
                if len(ahead) > _THREADS + 1:
                    oldest, parsed = ahead.popleft()
                    self._add(oldest, parsed.result())
            for block, parsed in ahead:
                self._add(block, parsed.result())

    def add_if_regular(self, block: Block) -> bool:
        return self._add_parsed(block, self._parse(block.text))

    def _add(self, block: Block, parsed: pa.Table | None) -> None:
        if self._add_parsed(block, parsed):
            return
        text, first_line = block.text, block.first_line
        middle = text.find("\n", len(text) // 2) + 1
        if _SMALLEST_RETRY < len(text) > middle and text.count('"', 0, middle) % 2 == 0:
            # Most irregular blocks have one bad line, so halving keeps most of them fast.
            lines = text.count("\n", 0, middle)
            for half in (
                Block(text[:middle], first_line, lines),
                Block(text[middle:], first_line + lines, block.lines - lines),
            ):
                self._add(half, self._parse(half.text))
            return
        self._builder.add_rows(
            [
                (first_line + index, cells)
                for index, cells in self._dialect.rows(text.split("\n"))
                if not cells[0].startswith(COMMENT_MARKS) or cells[0].casefold() in MISSING
            ]
        )

    def _parse(self, text: str) -> pa.Table | None:
        try:
            return csv.read_csv(pa.BufferReader(text.encode()), *self._options)
        except pa.ArrowInvalid:
            return None

    def _add_parsed(self, block: Block, parsed: pa.Table | None) -> bool:
        if parsed is None:
            return False
        lines = np.arange(block.lines)
        if parsed.num_rows != len(lines):
            lines = np.flatnonzero([bool(line) for line in block.text.split("\n")])
        if parsed.num_rows != len(lines) or any(c.num_chunks != 1 for c in parsed.columns):
            return False
        arrays = [column.chunk(0) for column in parsed.columns]
        width = len(self._builder.columns)
        if any(array.null_count < len(array) for array in arrays[width:]):
            return False
        if np.logical_and.reduce([_nulls(arrays[i]) for i in self._numeric]).any():
            return False
        for column, array in zip(self._builder.columns, arrays, strict=False):
            if array.type == _WORDS:
                cells = [*array.dictionary.to_pylist(), ""]
                try:
                    column.add_distinct(cells, np.where(_nulls(array), -1, _data(array, np.int32)))
                except AmbiguousNumberError as error:
                    raise error.explain(self._builder.source) from None
            else:
                clock = array.type != pa.float64()
                column.clock |= clock
                values = _data(array, np.int64) / 1e6 if clock else _data(array, np.float64)
                column.add_values(
                    np.where(_nulls(array), np.nan, values) if array.null_count else values
                )
        self._builder.add_lines(block.first_line + lines * block.span)
        return True


def _type_of(cell: str) -> pa.DataType:
    return next((kind for pattern, kind in _CLOCK_TYPES if pattern.fullmatch(cell)), _WORDS)


# Arrow's own to_numpy imports pandas where it is installed, which takes a third of a second.
def _data(array: pa.Array, dtype: type) -> NDArray:
    return np.frombuffer(array.buffers()[1], dtype, len(array))


def _nulls(array: pa.Array) -> NDArray[np.bool_]:
    if not array.null_count:
        return np.zeros(len(array), bool)
    bits = np.frombuffer(array.buffers()[0], np.uint8)
    return np.asarray(np.unpackbits(bits, count=len(array), bitorder="little") == 0)
