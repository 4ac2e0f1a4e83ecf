"""Named arrays, as .npy, .npz, .mat and HDF5 files hold them: finds the signal and its labels."""

import itertools
import math
import re
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from myolite.data import limits
from myolite.data.options import ReadOptions
from myolite.data.readers.published import read_published
from myolite.data.recording import Dataset, Recording
from myolite.data.tables.assemble import assemble
from myolite.data.tables.picking import with_channels
from myolite.data.tables.table import Column, NotARecordingError, Table, array_column
from myolite.data.tables.vocabulary import Kind, kind_of, names_gesture
from myolite.data.units import SECONDS, plain_unit
from myolite.data.wording import flag, words
from myolite.errors import MyoliteError

Arrays = Mapping[str, NDArray]

_SIGNAL = re.compile(r"data|signals?|x|samples|values|raw")
_RATE = re.compile(
    r"fs|sr|s?(rate|freq|frequency)(hz)?|sampl(e|ing)(rate|freq|frequency)(hz)?|fsample"
)
_CHANNEL_NAMES = re.compile(r"(ch|chan|channel|column)(s|names|labels)")
_CLASS_NAMES = re.compile(r"classes|gestures|(class|label|gesture)names")
_LONGEST_SETTING = 32
_BESIDE = (Kind.TIME, Kind.LABEL, Kind.MARKER, Kind.REPETITION, Kind.DAY, Kind.PERSON)


def read_numpy(path: Path, options: ReadOptions) -> list[Dataset]:
    return read_arrays(path, _load_numpy(path), options)


def _load_numpy(path: Path) -> dict[str, NDArray]:
    """Nothing is unpickled, so arrays of Python objects are refused."""
    try:
        if not zipfile.is_zipfile(path):
            return {"data": np.load(path, mmap_mode="r", allow_pickle=False)}
        with np.load(path, allow_pickle=False) as archive:
            limits.check_size(path, sum(member.file_size for member in archive.zip.infolist()))
            return {name: np.asarray(archive[name]) for name in archive.files}
    except ValueError as error:
        if "object" not in str(error).casefold():
            raise
        raise MyoliteError(
            f"{path} holds pickled Python objects, which could run code and are not loaded.",
            "Save plain arrays of numbers or strings: numpy.savez(path, emg=..., labels=...).",
        ) from None


def read_arrays(path: Path, arrays: Arrays, options: ReadOptions) -> list[Dataset]:
    """One data set, or one for each array that is a gesture or a take: `<path>#<name>`."""
    arrays = {
        name: array for name, array in arrays.items() if array.size and array.dtype.kind != "c"
    }
    guessing = options.variable is None and options.label_column is None
    if guessing and (published := read_published(path, arrays)):
        return [with_channels(published, options)]
    takes = _takes(arrays, options)
    if not takes:
        return [_read_signal(str(path), _signal_names(path, arrays, options), arrays, options)]
    shared = {name: array for name, array in arrays.items() if name not in takes}
    parts = []
    for index, name in enumerate(takes):
        own = {
            n: a.ravel()[index : index + 1] if a.size == len(takes) and _kind(n) in _BESIDE else a
            for n, a in shared.items()
        }
        parts.append(_read_signal(f"{path}#{name}", [name], {**own, name: arrays[name]}, options))
    return parts


def _takes(arrays: Arrays, options: ReadOptions) -> list[str]:
    """The cells of a cell array of signals, or matrices that are named for gestures."""
    signals = [n for n, a in arrays.items() if a.dtype.kind in "fiu" and a.size > _LONGEST_SETTING]
    cells = [n for n in signals if n.endswith("}") and _kind(n) not in _BESIDE]
    if options.variable is not None:
        return [name for name in cells if name.partition("{")[0] == options.variable]
    if cells and len({name.partition("{")[0] for name in cells}) == 1:
        plain = [n for n in signals if n not in cells and _kind(n) not in _BESIDE]
        return [] if plain else cells
    matrices = all(arrays[n].ndim == 2 and min(arrays[n].shape) > 1 for n in signals)
    lengths = {arrays[name].size for name in signals}
    named = len(signals) > 1 and all(names_gesture(_leaf(name)) for name in signals)
    return signals if named and (matrices or len(lengths) > 1) else []


def _read_signal(path: str, names: list[str], arrays: Arrays, options: ReadOptions) -> Dataset:
    signal = arrays[names[0]]
    others = {name: array for name, array in arrays.items() if name not in names}
    doubts: list[str] = []
    if options.labels_from == "axis":
        signal, others["labels"] = _classes_last(path, signal, others)
        options = replace(options, channels_in="columns")
    elif signal.ndim == 3 and options.channels_in is None:
        doubts = _doubt_last_axis(path, signal, others)
    listed = others.get("labels", signal)
    if listed.dtype.kind == "U" and signal.shape[1:] == (listed.size,) and "isi" in others:
        others["channel_names"] = others.pop("labels")  # as Biopac calls them
    beside = {
        name: array.ravel()
        for name, array in others.items()
        if array.size == max(array.shape, default=1)
        and not _is_about_names(name, array)
        and (_kind(name) in _BESIDE or name in _asked_for(options))
    }
    if signal.dtype.names:
        columns = [array_column(0, field, signal[field].ravel()) for field in signal.dtype.names]
        trial_length = 0
    elif len(names) > 1:
        columns, trial_length = [array_column(0, _leaf(n), arrays[n].ravel()) for n in names], 0
    else:
        columns, trial_length = _signal_columns(path, signal, beside, others, options)
    length = len(columns[0].values)
    for name, array in others.items():
        if _RATE.fullmatch(_key(name)) and array.size == len(columns) > 1:  # as Delsys gives them
            for column, rate_hz in zip(columns, array.ravel().tolist(), strict=True):
                column.rate_hz = float(rate_hz)
    for name, array in beside.items():
        per_trial = trial_length and len(array) == length // trial_length
        if len(array) == length or per_trial or (len(array) == 1 and _kind(name) is not Kind.TIME):
            column = array_column(0, _leaf(name), np.repeat(array, length // len(array)))
            column.stated = _kind(name)
            columns.append(_with_class_names(column, others))
        elif _kind(name) is Kind.LABEL and (options.label_column or "").casefold() != "none":
            raise MyoliteError(
                f"{path} has {length:,} samples in '{names[0]}', but {len(array):,} in '{name}'.",
                "Give one label a sample or a trial, or leave them out with --label-column none.",
            )
    for number, column in enumerate(columns, start=1):
        column.number = number
    table = Table(path, columns, rate_hz=_stated_rate(others))
    table.warnings += doubts
    if path.endswith(f"#{names[0]}"):
        table.notes.append("each array is a take")
    else:
        trials = f", read as trials of {trial_length:,} samples" * bool(trial_length)
        table.notes.append(f"signal: {', '.join(names)}, of shape {arrays[names[0]].shape}{trials}")
    dataset = assemble(table, options)
    unit = next(
        (plain_unit(str(a.flat[0])) for n, a in others.items() if _key(n) in ("unit", "units")), ""
    )
    dataset = replace(dataset, unit=dataset.unit or unit)
    return _cut_into_trials(path, dataset, length, trial_length) if trial_length else dataset


def _class_names(others: Arrays) -> NDArray | None:
    lists = [
        a.ravel()
        for n, a in others.items()
        if _CLASS_NAMES.fullmatch(_key(n)) and _is_about_names(n, a)
    ]
    return next((array for array in lists if array.dtype.kind in "US"), None)


def _classes_last(path: str, signal: NDArray, others: Arrays) -> tuple[NDArray, NDArray]:
    """(trials, samples, channels) and a label for each trial, where the last axis is the class."""
    if not 2 <= signal.ndim <= 4:
        raise MyoliteError(
            f"{path} has a signal of shape {signal.shape}, with no axis to spare for classes.",
            "Leave --labels-from axis out.",
        )
    names = _class_names(others)
    if names is None or len(names) != signal.shape[-1]:
        names = np.arange(1, signal.shape[-1] + 1)
    signal = np.moveaxis(signal, -1, 0)
    if signal.ndim < 4:  # for each class, samples by channels or else trials by samples
        tall = signal.ndim == 3 and signal.shape[2] <= _LONGEST_SETTING
        signal = signal[:, None] if tall else signal.reshape(len(names), -1, signal.shape[-1], 1)
    return signal.reshape(-1, *signal.shape[2:]), np.repeat(names, signal.shape[1])


def _doubt_last_axis(path: str, signal: NDArray, others: Arrays) -> list[str]:
    """With no labels and no names of channels, a short last axis may be channels or classes."""
    last, names = signal.shape[2], _class_names(others)
    named = any(_CHANNEL_NAMES.fullmatch(_key(name)) for name in others)
    labelled = any(_kind(n) is Kind.LABEL and not _is_about_names(n, a) for n, a in others.items())
    if named or labelled or not 1 < last <= min(_LONGEST_SETTING, signal.shape[1]):
        return []
    doubt = f"has a signal of shape {signal.shape}, whose last axis could be channels or classes."
    cure = "For classes give --labels-from axis, and for channels --channels-in columns."
    if (names is not None and len(names) == last) or signal.shape[0] > signal.shape[1]:
        raise MyoliteError(f"{path} {doubt}", cure)
    return [] if names_gesture(Path(path).name) else [f"{doubt} It is read as channels. {cure}"]


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


def _key(name: str) -> str:
    return "".join(words(_leaf(name)))


def _kind(name: str) -> Kind:
    return Kind.LABEL if _key(name) == "y" else kind_of(_leaf(name))


def _asked_for(options: ReadOptions) -> Iterable[str | None]:
    return (
        options.label_column,
        options.time_column,
        options.repetition_column,
        options.day_column,
        options.person_column,
    )


def _is_about_names(name: str, array: NDArray) -> bool:
    listed = _CLASS_NAMES.fullmatch(_key(name)) and len(np.unique(array)) == array.size > 1
    return bool(listed or _CHANNEL_NAMES.fullmatch(_key(name)))


def _signal_names(path: Path, arrays: Arrays, options: ReadOptions) -> list[str]:
    """One array, or several vectors of one length that are a channel each."""
    listed = ", ".join(f"{name} {array.shape}" for name, array in list(arrays.items())[:20])
    numeric = [
        n for n, a in arrays.items() if (a.dtype.kind in "fiu" or a.dtype.names) and a.size > 1
    ]
    if options.variable is not None:
        if options.variable not in numeric:
            raise MyoliteError(
                f"{path} has no array of numbers named '{options.variable}'.", f"It has: {listed}."
            )
        return [options.variable]
    unknown = [n for n in numeric if _kind(n) in (Kind.UNKNOWN, Kind.COUNTER)]
    tiers = (
        [n for n in numeric if _kind(n) is Kind.EMG and not _is_about_names(n, arrays[n])],
        [n for n in numeric if _SIGNAL.fullmatch(_key(n))],
        [n for n in unknown if 10 * arrays[n].size > max(arrays[other].size for other in unknown)],
    )
    names = next(filter(None, tiers), [])
    if not names:
        raise NotARecordingError(
            f"{path} has no array that looks like EMG among: {listed or 'nothing'}.",
            "Name the signal with --variable.",
        )
    vectors = all(arrays[n].size == max(arrays[n].shape) == arrays[names[0]].size for n in names)
    if len(names) > 1 and not (vectors and names is tiers[0]):
        raise MyoliteError(
            f"{path} has several arrays that could be the signal: {listed}.",
            f"Name one, as in {flag('--variable', max(names, key=lambda n: arrays[n].size))}",
        )
    return names


def _signal_columns(
    path: str, signal: NDArray, beside: Arrays, others: Arrays, options: ReadOptions
) -> tuple[list[Column], int]:
    """A column a channel, trials end to end, and the length of a trial or 0."""
    limits.check_values(path, signal.size)
    if signal.ndim > 3:
        signal = signal.squeeze()
    if signal.ndim > 3:
        raise MyoliteError(
            f"{path} has a signal of shape {signal.shape}.",
            "Save it as (samples, channels) or (trials, samples, channels). For (trials, samples, "
            "channels, classes), give --labels-from axis.",
        )
    counts = {len(a) for name, a in beside.items() if _kind(name) is Kind.LABEL and len(a) > 1}
    if signal.ndim == 1:
        signal = signal[:, None]
    elif options.windowed:
        signal = signal.reshape(len(signal), -1)
        limits.check_columns(path, signal.shape[1], windowed=True)
        return [array_column(0, "", values) for values in signal.T], 0
    elif signal.ndim == 2 and options.channels_in is None:
        rows, width = signal.shape
        if rows in counts and (width > rows or width > limits.MAX_CHANNELS):
            signal = signal[:, :, None]  # one channel, one trial a row
    elif signal.ndim == 3 and signal.shape[0] not in counts and signal.shape[2] in counts:
        signal = np.moveaxis(signal, 2, 0)  # MATLAB's habit: trials last
    elif (
        signal.ndim == 3
        and not (counts or options.channels_in)
        and len(signal) > max(signal.shape[1:])
    ):
        raise MyoliteError(
            f"{path} has a signal of shape {signal.shape}, and no labels to tell the trials by.",
            "If the trials come first, give --channels-in columns or rows. Otherwise save it as "
            "(trials, samples, channels).",
        )
    if options.channels_in == "rows" or (
        options.channels_in is None and signal.shape[-1] > signal.shape[-2] and signal.shape[-1] > 1
    ):
        signal = signal.swapaxes(-1, -2)
    trial_length = signal.shape[1] if signal.ndim == 3 else 0
    if signal.shape[-1] > limits.MAX_COLUMNS:
        limits.check_channels(path, signal.shape[-1])
    signal = signal.reshape(-1, signal.shape[-1])
    named = [a.ravel() for n, a in others.items() if _CHANNEL_NAMES.fullmatch(_key(n))]
    names = next(
        (a.astype(str) for a in named if len(a) == signal.shape[1] and a.dtype.kind in "US"), None
    )
    columns = [
        array_column(0, "" if names is None else str(names[index]).strip(), signal[:, index])
        for index in range(signal.shape[1])
    ]
    if names is None and (counts or trial_length):  # then no column is a label or a time
        for column in columns:
            column.stated = Kind.EMG
    return columns, trial_length


def _with_class_names(column: Column, others: Arrays) -> Column:
    """Labels 0 to k-1, or 1 to k, take their names from a list of k names."""
    names = _class_names(others)
    if names is None or column.kind is not Kind.LABEL or column.numbers < len(column.values):
        return column
    first = int(column.values.min())
    if first not in (0, 1) or column.values.max() != first + len(names) - 1:
        return column
    named = array_column(0, column.name, names)
    named.values = named.values[column.values.astype(int) - first]
    named.codes = None if named.codes is None else named.codes[column.values.astype(int) - first]
    named.stated = Kind.LABEL
    return named


def _stated_rate(others: Arrays) -> float:
    for name, array in others.items():
        if _RATE.fullmatch(_key(name)) and array.dtype.kind in "fiu" and np.ptp(array) == 0:
            rate_hz = float(array.flat[0])
            return rate_hz if math.isfinite(rate_hz) and rate_hz > 0 else 0.0
    if {"isi", "isi_units"} <= set(others) and (interval := float(others["isi"].flat[0])) > 0:
        return 1 / (interval * SECONDS.get(plain_unit(str(others["isi_units"].flat[0])), math.inf))
    return 0.0


def _cut_into_trials(path: str, dataset: Dataset, length: int, trial_length: int) -> Dataset:
    if dataset.samples != length:
        raise MyoliteError(
            f"{path} has NaN in its array of trials.",
            "Save (samples, channels) with an array 'trial' of one number a sample instead.",
        )
    recordings: list[Recording] = []
    start = 0
    for whole in dataset.recordings:
        edges = [0, *range(-start % trial_length or trial_length, len(whole.samples), trial_length)]
        for first, stop in itertools.pairwise([*edges, len(whole.samples)]):
            part = whole.part(first, stop)
            recordings.append(replace(part, name=f"{path}#trial_{len(recordings) + 1}"))
        start += len(whole.samples)
    return replace(dataset, recordings=tuple(recordings))
