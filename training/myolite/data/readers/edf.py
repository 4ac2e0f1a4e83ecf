"""EDF and BDF, with their annotations."""

from pathlib import Path

import edfio

from myolite.data.options import ReadOptions
from myolite.data.readers.bids import describe_by_bids
from myolite.data.tables.table import Event, Table, signal_table
from myolite.data.tables.vocabulary import Kind
from myolite.errors import MyoliteError


def read_edf(path: Path, options: ReadOptions) -> Table:
    content = path.read_bytes()
    read = edfio.read_bdf if content[0] == 0xFF else edfio.read_edf
    file = read(content, header_encoding="latin-1")
    if file.num_data_records < int(content[236:244]):  # the library would read what is left
        raise MyoliteError(f"{path} is cut short.", "Copy or export it again.")
    if file.reserved.endswith("+D") and not file.is_continuous:
        raise MyoliteError(
            f"{path} is a discontinuous recording (EDF+D).",
            "Export each continuous part as a file of its own; EDFbrowser can do so.",
        )
    table = signal_table(
        str(path),
        [
            (s.label, s.data.astype("f"), s.physical_dimension, s.sampling_frequency)
            for s in file.signals
        ],
    )
    for column in table.columns:
        status = column.name.casefold().startswith("status")  # BioSemi's trigger bits
        if status and column.kind in (Kind.MARKER, Kind.UNKNOWN):
            column.stated = Kind.OTHER
    table.events = [Event(a.onset, a.duration or 0, a.text) for a in file.annotations]
    describe_by_bids(table, path, options)
    return table
