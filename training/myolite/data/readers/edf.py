"""EDF and BDF, with or without annotations."""

from pathlib import Path

import numpy as np
import pyedflib

from myolite.data import limits
from myolite.data.options import ReadOptions
from myolite.data.recording import Dataset
from myolite.data.tables.assemble import assemble
from myolite.data.tables.table import Column, ColumnBuilder, Table
from myolite.data.tables.vocabulary import Kind
from myolite.data.units import plain_unit
from myolite.errors import MyoliteError


def read_edf(path: Path, options: ReadOptions) -> Dataset:
    _check_header(path)
    with pyedflib.EdfReader(str(path)) as file:
        lengths = file.getNSamples()
        length = int(max(lengths, default=0))
        limits.check_values(path, length * len(lengths))
        if not length:
            raise MyoliteError(f"{path} holds no signals.", "Use the file that it annotates.")
        columns = []
        for index, name in enumerate(file.getSignalLabels()):
            values = np.full(length, np.nan, np.float32)
            values[: lengths[index]] = file.readSignal(index)
            unit = file.getPhysicalDimension(index).strip()
            rate_hz = float(file.getSampleFrequency(index))
            column = Column(index + 1, name, values, unit=plain_unit(unit) or unit, rate_hz=rate_hz)
            if column.kind in (Kind.MARKER, Kind.UNKNOWN) and name.casefold().startswith("status"):
                column.stated = Kind.OTHER  # BioSemi's trigger bits
            columns.append(column)
        annotations = list(zip(*file.readAnnotations(), strict=True))
        duration_s = file.getFileDuration()

    # Labels lie on the EMG's own time base, which is known only once the channels are chosen.
    table = Table(str(path), columns)
    spans = [(onset, duration, str(text)) for onset, duration, text in annotations if duration > 0]
    if options.hold_labels:
        ordered = sorted(annotations, key=lambda annotation: annotation[0])
        ends = [*(onset for onset, _, _ in ordered[1:]), duration_s]
        spans = [(a[0], end - a[0], str(a[2])) for a, end in zip(ordered, ends, strict=False)]
    if spans:
        rate_hz = assemble(Table(str(path), columns), options).rate_hz
        columns.append(_label_column(len(columns) + 1, spans, rate_hz, length))
    if len(spans) < len(annotations):
        table.warnings.append(
            f"{len(annotations) - len(spans)} of its annotations have no duration, and label "
            "nothing. If each lasts until the next, give --hold-labels."
        )
    return assemble(table, options)


def _label_column(
    number: int, spans: list[tuple[float, float, str]], rate_hz: float, length: int
) -> Column:
    indices = np.full(length, -1, np.int32)
    # The longest first, so that a gesture wins over a note that spans the whole session.
    for index, (onset, duration, _) in sorted(enumerate(spans), key=lambda item: -item[1][1]):
        start, stop = (max(0, round(time * rate_hz)) for time in (onset, onset + duration))
        indices[start:stop] = index
    builder = ColumnBuilder(".")
    builder.add_distinct([*(text for _, _, text in spans), ""], indices)
    column = builder.finish(number, "annotations")
    column.stated = Kind.LABEL
    return column


def _check_header(path: Path) -> None:
    """What the library reports only by printing to standard output, or in its own terms."""
    with path.open("rb") as file:
        header = file.read(256)
        signals = int(header[252:256])
        file.seek(256 + 216 * signals)
        record_samples = sum(int(file.read(8)) for _ in range(signals))
    if header[192:197] in (b"EDF+D", b"BDF+D"):
        raise MyoliteError(
            f"{path} is a discontinuous recording (EDF+D).",
            "Export each continuous part as a file of its own; EDFbrowser can do so.",
        )
    sample_bytes = 3 if header[0] == 0xFF else 2
    expected = 256 * (signals + 1) + int(header[236:244]) * record_samples * sample_bytes
    if path.stat().st_size < expected or int(header[236:244]) < 0:
        raise MyoliteError(
            f"{path} is cut short, or its recording was never closed.", "Copy or export it again."
        )
