"""Labels from a list of events, as EDF, BIDS, XDF, C3D and WFDB keep them beside the signal."""

import numpy as np
from numpy.typing import NDArray

from myolite.data import limits
from myolite.data.recording import UNLABELLED
from myolite.data.tables.table import Event, Table


def event_labels(
    table: Table, seconds: NDArray[np.float64], hold: bool
) -> tuple[NDArray[np.int16], tuple[str, ...]]:
    """`seconds` is each row's time on the events' clock. With `hold`, each lasts until the next."""
    spans = [event for event in table.events if event.duration_s > 0]
    if hold:
        ordered = sorted(table.events, key=lambda event: event.onset_s)
        ends = [*(event.onset_s for event in ordered[1:]), np.inf]
        spans = [
            Event(e.onset_s, end - e.onset_s, e.text) for e, end in zip(ordered, ends, strict=True)
        ]
    elif moments := len(table.events) - len(spans):
        table.warnings.append(
            f"{moments} of its annotations {'have' if moments > 1 else 'has'} no duration, and so "
            "no stretch to label. If each lasts until the next, give --hold-labels."
        )
    classes = tuple(dict.fromkeys(event.text for event in spans))
    limits.check_classes(f"{table.source}, in its annotations,", len(classes))
    labels = np.full(len(table), UNLABELLED, np.int16)
    # An event belongs to the sample nearest to it.
    edges = np.maximum.accumulate(seconds) + 0.5 / (table.rate_hz or np.inf)
    # The longest first, so that a gesture wins over a note that spans the whole session.
    for onset_s, duration_s, text in sorted(spans, key=lambda event: -event.duration_s):
        start, stop = np.searchsorted(edges, (onset_s, onset_s + duration_s))
        labels[start:stop] = classes.index(text)
    if spans:
        table.notes.append(f"labels: '{table.events_name}'")
    return labels, classes
