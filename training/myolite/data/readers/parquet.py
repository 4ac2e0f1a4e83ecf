"""Parquet tables. A column of lists is one column for each place in them."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from myolite.data import limits
from myolite.data.options import ReadOptions
from myolite.data.tables.table import Column, ColumnBuilder, NotARecordingError, Table, array_column
from myolite.errors import MyoliteError


def read_parquet(path: Path, options: ReadOptions) -> Table:
    with parquet.ParquetFile(path) as file:
        groups = [file.metadata.row_group(i) for i in range(file.metadata.num_row_groups)]
        counts = (group.column(i).num_values for group in groups for i in range(group.num_columns))
        limits.check_values(path, sum(counts))
        limits.check_size(f"{path}, unpacked,", sum(group.total_byte_size for group in groups))
        content = file.read().flatten()
    columns = [
        column
        for name, array in zip(content.column_names, content.columns, strict=True)
        for column in _columns(path, name, array.combine_chunks())
    ]
    if not columns or not len(content):
        raise NotARecordingError(f"{path} is empty.", "Check that it was saved in full.")
    for number, column in enumerate(columns, start=1):
        column.number = number
    return Table(str(path), columns)


def _columns(path: Path, name: str, array: pa.Array) -> Iterator[Column]:
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if pa.types.is_nested(array.type):
        lengths = set(array.value_lengths().to_pylist())
        if len(lengths) > 1 or None in lengths:
            raise MyoliteError(
                f"{path} has lists of different lengths in '{name}'.",
                "Save it with one row for each sample.",
            )
        width, items = max(lengths, default=0), array.flatten()
        limits.check_columns(path, width, windowed=True)
        for place in range(width):
            yield from _columns(path, f"{name}{place + 1}", items[place::width])
    elif pa.types.is_time(array.type):
        seconds = array.cast(pa.time64("ns")).cast(pa.int64()).to_numpy(zero_copy_only=False) / 1e9
        yield Column(0, name, seconds, clock=True)
    elif (
        pa.types.is_integer(array.type)
        or pa.types.is_floating(array.type)
        or pa.types.is_temporal(array.type)
    ):
        yield array_column(0, name, array.to_numpy(zero_copy_only=False))
    else:
        texts = array.cast(pa.string()).fill_null("").dictionary_encode()
        builder = ColumnBuilder(".")
        builder.add_distinct(texts.dictionary.to_pylist(), np.asarray(texts.indices))
        yield builder.finish(0, name)
