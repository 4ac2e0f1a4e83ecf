"""Formats that instruments and their programs write, each read by its own library into a Table."""

import logging
import logging.handlers
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from myolite.data import limits
from myolite.data.options import ReadOptions
from myolite.data.tables.table import Column, Event, NotARecordingError, Table, signal_table
from myolite.data.tables.vocabulary import Kind, mentions_emg
from myolite.data.text.encoding import open_text
from myolite.data.wording import flag, listed
from myolite.errors import MyoliteError


def read_wav(path: Path, options: ReadOptions) -> Table:
    from scipy.io import wavfile

    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        rate_hz, samples = wavfile.read(path)
    unit = "counts" if samples.dtype.kind in "iu" else ""
    if samples.dtype == np.int32 and not (samples & 0xFF).any():
        samples = samples >> 8  # 24 bits, which the library puts at the top of 32
    table = signal_table(str(path), [("", v, unit, rate_hz) for v in np.atleast_2d(samples.T)])
    for column in table.columns:
        column.stated = Kind.EMG
    if any("EOF" in str(remark.message) for remark in remarks):
        table.warnings.append("ends before its header says, so it may be cut short.")
    return table


def read_wfdb(path: Path, options: ReadOptions) -> Table:
    """`path` is the header, or a signal file of the same name."""
    try:
        import wfdb
    except ImportError:
        raise MyoliteError(
            f"{path} is a WFDB record, and the package that reads those is not installed.",
            "Install myolite with its 'formats' extra: pip install '.[formats]' in a checkout.",
        ) from None
    name = str(path.absolute().with_suffix(""))
    header = wfdb.rdheader(name)
    limits.check_values(path, (header.sig_len or 0) * header.n_sig)
    for file in getattr(header, "file_name", None) or ():
        if not path.with_name(file).is_file():
            raise MyoliteError(f"{path} describes {file}, which is missing.", "Put it beside it.")
        limits.check_size(file, path.with_name(file).stat().st_size)
    if not header.n_sig:
        return signal_table(str(path), [])
    record = wfdb.rdrecord(name, smooth_frames=False, return_res=32)
    rates = [record.fs * count for count in record.samps_per_frame]
    names = [name or "" for name in record.sig_name]
    table = signal_table(
        str(path), list(zip(names, record.e_p_signal, record.units, rates, strict=True))
    )
    if path.with_suffix(".atr").is_file():
        marks = wfdb.rdann(name, "atr")
        texts = (text.strip("(\0 ") for text in marks.aux_note)
        found = zip(marks.sample / (marks.fs or record.fs), texts, strict=True)
        table.events = [Event(onset_s, 0, text) for onset_s, text in found if text]
    return table


def read_lvm(path: Path, options: ReadOptions) -> Table:
    """LabVIEW's text. Its segments follow each other, unless their times show a gap."""
    import lvm_read

    limits.check_size(path, path.stat().st_size, limits.MAX_DOCUMENT_BYTES)
    with open_text(path, options.encoding) as (file, remarks):
        lines = file.read().rstrip().split("\n")
    separator = next((line[9] for line in lines[:20] if line.startswith("Separator")), "\t")
    # The library takes any empty line for the start of a segment; and its `read` would unpickle.
    lines = [line for line in lines if line.strip(separator + " ")]
    text = "\n".join(lines).replace(f"\nChannels{separator}", f"\n\nChannels{separator}")
    content = lvm_read.read_lines(text.splitlines(keepends=True), separator)
    segments = [content[index] for index in range(content["Segments"])]
    segments = [segment for segment in segments if len(segment["data"])]
    if not segments:
        return signal_table(str(path), [])
    first, names = segments[0], segments[0]["Channel names"]
    if any(segment["Channel names"] != names for segment in segments):
        raise MyoliteError(
            f"{path} has segments with different channels.", "Save each in a file of its own."
        )
    width = min(segment["data"].shape[1] for segment in segments)
    values = np.concatenate([segment["data"][:, :width] for segment in segments])
    timed = names[0] == "X_Value"
    used = [
        index
        for index, name in enumerate(names[:width])
        if name not in ("X_Value", "Comment") and np.isfinite(values[:, index]).any()
    ]
    # The settings stand above their channels, and start with the first of them.
    units = [*first.get("Y_Unit_Label", ()), *[""] * width]
    steps_s = [[*first.get("Delta_X", ()), *[0.0] * width][index - timed] for index in used]
    # Delta_X is rounded, and is 1 where the program did not set it, so the times come first.
    stated = not timed or len(set(steps_s)) > 1
    table = signal_table(
        str(path),
        [
            (names[i], values[:, i], units[i - timed], 1 / step if stated and 0 < step < 1 else 0)
            for i, step in zip(used, steps_s, strict=True)
        ],
    )
    if not stated:
        table.columns.append(
            Column(len(used) + 1, "X_Value", values[:, 0], unit="s", stated=Kind.TIME)
        )
    table.warnings += remarks
    return table


def read_c3d(path: Path, options: ReadOptions) -> Table:
    """The analog channels of a motion capture."""
    import c3d

    with path.open("rb") as file:
        reader = c3d.Reader(file)
        if not reader.analog_used:
            raise NotARecordingError(f"{path} has no analog channels.", "Export it with the EMG.")
        frames = [analog for _, _, analog in reader.read_frames(copy=False)]
    if len(frames) < reader.frame_count:
        raise MyoliteError(f"{path} is cut short.", "Copy or export it again.")

    def texts(key: str, count: int) -> list[str]:
        found = reader.get(key)
        given = np.ravel(found.string_array).tolist() if found and found.total_bytes else []
        return [text.strip("\0 ") for text in [*given, *[""] * count][:count]]

    names, units = (texts(f"ANALOG:{key}", reader.analog_used) for key in ("LABELS", "UNITS"))
    signals = zip(names, np.concatenate(frames, axis=1), units, strict=True)
    table = signal_table(str(path), [(*signal, reader.analog_rate) for signal in signals])
    if (times := reader.get("EVENT:TIMES")) and times.total_bytes:
        # Minutes and seconds from the start of the capture, of which the file may be a part.
        seconds = np.reshape(times.float_array, (-1, 2)) @ (60, 1)
        seconds -= (reader.first_frame - 1) / reader.point_rate
        found = zip(seconds.tolist(), texts("EVENT:LABELS", len(seconds)), strict=True)
        table.events = [Event(onset_s, 0, text) for onset_s, text in found]
    return table


def read_xdf(path: Path, options: ReadOptions) -> Table:
    """One stream of a Lab Streaming Layer recording, with the streams of markers as its events."""
    import pyxdf

    # The library logs a damaged part and goes on.
    log, errors = logging.getLogger("pyxdf"), logging.handlers.BufferingHandler(1000)
    errors.setLevel(logging.ERROR)
    log.addHandler(errors)
    try:
        streams = pyxdf.load_xdf(str(path), dejitter_timestamps=False)[0]
    finally:
        log.removeHandler(errors)
    streams = [stream for stream in streams if len(stream["time_stamps"])]
    markers = [s for s in streams if "marker" in _text(s["info"], "type").casefold()]
    signals = [s for s in streams if isinstance(s["time_series"], np.ndarray)]
    stream = _chosen_stream(path, [s for s in signals if not any(s is m for m in markers)], options)
    values, rate_hz = stream["time_series"], float(_text(stream["info"], "nominal_srate") or 0)
    channels = _child(_child(stream["info"], "desc"), "channels").get("channel", [])
    if len(channels) != values.shape[1]:
        channels = [{}] * values.shape[1]
    table = signal_table(
        str(path),
        [
            (_text(c, "label"), v, _text(c, "unit"), rate_hz)
            for c, v in zip(channels, values.T, strict=True)
        ],
    )
    for column, channel in zip(table.columns, channels, strict=True):
        if not column.name or _text(channel, "type").upper() == "EMG":
            column.stated = Kind.EMG
    times = Column(len(channels) + 1, "time stamps", stream["time_stamps"], unit="s")
    table.columns.append(times)
    for marker in markers:
        found = zip(marker["time_stamps"], marker["time_series"], strict=True)
        table.events += [Event(onset_s, 0, str(sample[0])) for onset_s, sample in found]
    table.notes.append(f"stream: {_text(stream['info'], 'name')}")
    if errors.buffer:
        table.warnings.append("has a part that is damaged or cut short, which is left out.")
    return table


def _chosen_stream(path: Path, streams: list[Any], options: ReadOptions) -> Any:
    names = [_text(stream["info"], "name") for stream in streams]
    if not streams:
        raise NotARecordingError(
            f"{path} has no stream of samples.", "Check that it was saved in full."
        )
    if options.variable is None:
        about = [
            f"{name} {_text(s['info'], 'type')}" for name, s in zip(names, streams, strict=True)
        ]
        chosen = [i for i, text in enumerate(about) if mentions_emg(text)] or [*range(len(names))]
    else:
        chosen = [i for i, name in enumerate(names) if options.variable in (name, str(i + 1))]
    if len(chosen) != 1:
        first = chosen[0] if chosen else 0
        which = names[first] if names.count(names[first]) == 1 else first + 1
        raise MyoliteError(
            f"{path} has the streams {listed(names, 12)}.",
            f"Pick the EMG by its name or its number, as in {flag('--variable', which)}",
        )
    return streams[chosen[0]]


def _child(element: Any, name: str) -> Any:
    """XML as the library gives it: every child in a list, and None for an empty one."""
    return ((element or {}).get(name) or [None])[0] or {}


def _text(element: Any, name: str) -> str:
    return str(_child(element, name) or "")
