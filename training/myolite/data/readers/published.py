"""The layouts of three public data sets: NinaPro, UCI's grasps, and Côté-Allard's Myo set."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from myolite.data.recording import Dataset, Recording, numbered_channels
from myolite.data.tables.assemble import rests_follow_movements
from myolite.errors import MyoliteError

MYO_FILE = re.compile(r"classe_(\d{1,4})\.dat", re.IGNORECASE)

_MYO_CLASSES = ("neutral", "radial", "flexion", "ulnar", "extension", "close", "open")
_MYO_CHANNELS = 8
_UCI_VARIABLE = re.compile(r"(.+)_ch(\d+)")
_UCI_GRASPS = {"cyl", "hook", "lat", "palm", "spher", "tip"}
# DB1 to DB3 do not state their rate. Sets with 16 channels come at several rates.
_RATE_BY_CHANNELS = {10: (100.0, "DB1"), 12: (2000.0, "DB2 and DB3")}
_MAX_LENGTH_MISMATCH = 0.01


def read_published(path: Path, arrays: Mapping[str, NDArray]) -> Dataset | None:
    """NinaPro's one continuous recording, UCI's `<grasp>_ch<N>` with one trial per row, or None."""
    if {"emg", "restimulus", "rerepetition"} <= set(arrays):
        return _read_ninapro(path, arrays)
    trials = {name: array for name, array in arrays.items() if _UCI_VARIABLE.fullmatch(name)}
    several = len({name.rpartition("_")[0] for name in trials}) > 1
    in_rows = all(array.ndim == 2 and array.shape[1] > 1 for array in trials.values())
    if trials and in_rows and (several or len(next(iter(trials.values()))) > 1):
        return _read_uci(path, trials)
    return None


def _read_ninapro(path: Path, arrays: Mapping[str, NDArray]) -> Dataset:
    emg = arrays["emg"]
    movements = arrays["restimulus"].ravel()
    numbers = arrays["rerepetition"].ravel()
    lengths = (len(emg), len(movements), len(numbers))
    length = min(lengths)
    if emg.ndim != 2 or length == 0 or length < max(lengths) * (1 - _MAX_LENGTH_MISMATCH):
        raise MyoliteError(
            f"{path} has emg of shape {emg.shape}, but {lengths[1]} labels in restimulus and "
            f"{lengths[2]} in rerepetition.",
            "Each needs one row a sample. Fetch the file again.",
        )
    notes = ["NinaPro, labelled by restimulus; a rest belongs to the repetition before it"]
    if length < max(lengths):
        notes.append("emg and its labels differ a little in length; the extra end is left out")

    rate_hz = _scalar(arrays, "frequency")
    if not rate_hz and emg.shape[1] in _RATE_BY_CHANNELS:
        rate_hz, sets = _RATE_BY_CHANNELS[emg.shape[1]]
        notes.append(f"{rate_hz:g} Hz as published for {sets}; the file does not say")

    # DB1 and DB5 count movements from 1 in every exercise, so a class's name has the exercise.
    exercise = _number(path, "E", arrays, "exercise")
    codes, labels = np.unique(movements[:length], return_inverse=True)
    classes = tuple(f"e{exercise}_m{code:02g}" if code else "rest" for code in codes)
    subject = _number(path, "S", arrays, "subject")
    recording = Recording(
        str(path),
        np.ascontiguousarray(emg[:length], np.float32),
        labels.astype(np.int16),
        rests_follow_movements(movements[:length] != 0, numbers[:length]),
        person=f"S{subject}" if subject else "",
    )
    channels = numbered_channels(emg.shape[1])
    return Dataset((recording,), classes, rate_hz, channels, str(path), notes=tuple(notes))


def _scalar(arrays: Mapping[str, NDArray], name: str) -> float:
    return float(arrays[name].flat[0]) if name in arrays and arrays[name].size else 0.0


def _number(path: Path, letter: str, arrays: Mapping[str, NDArray], variable: str) -> int:
    """The file's name comes first, because DB5's variables are wrong."""
    named = re.search(rf"(?:^|_){letter}(\d+)(?!\d)", path.stem, re.IGNORECASE)
    return int(named[1]) if named else int(_scalar(arrays, variable))


def _read_uci(path: Path, arrays: Mapping[str, NDArray]) -> Dataset:
    by_class: dict[str, dict[int, NDArray]] = {}
    for name in arrays:
        grasp, _, number = name.rpartition("_ch")
        by_class.setdefault(grasp, {})[int(number)] = arrays[name]
    numbers = sorted({number for channels in by_class.values() for number in channels})
    named = re.fullmatch(r"(.+?)[_ -]?day[_ -]?(\d+)", path.stem, re.IGNORECASE)
    person, day = (named[1], f"day_{named[2]}") if named else (path.stem, "")

    recordings = []
    for label, (grasp, channels) in enumerate(by_class.items()):
        shapes = {array.shape for array in channels.values()}
        if sorted(channels) != numbers or len(shapes) > 1:
            raise MyoliteError(
                f"{path} lacks a channel of '{grasp}', or its channels differ in shape.",
                f"Give each class the variables _ch{numbers[0]} to _ch{numbers[-1]}, "
                "with one trial a row.",
            )
        trials = np.stack([channels[number] for number in numbers], axis=-1).astype(np.float32)
        for trial, samples in enumerate(trials, start=1):
            recordings.append(
                Recording(
                    f"{path}#{grasp}_{trial}",
                    samples,
                    np.full(len(samples), label, np.int16),
                    np.full(len(samples), trial, np.int16),
                    day,
                    person,
                )
            )
    # Someone's own file in this layout says nothing about its rate.
    published = set(by_class) <= _UCI_GRASPS
    note = "UCI grasps, one trial a row; 500 Hz as published" if published else "one trial a row"
    return Dataset(
        tuple(recordings),
        tuple(by_class),
        500.0 if published else 0.0,
        numbered_channels(len(numbers)),
        str(path),
        unit="V" if published else "",
        notes=(note,),
    )


def read_myo(path: Path) -> Dataset:
    cycle, gesture = divmod(int(path.stem.rpartition("_")[2]), len(_MYO_CLASSES))
    content = path.read_bytes()
    if len(content) % (2 * _MYO_CHANNELS):
        raise MyoliteError(
            f"{path} has {len(content)} bytes, which is not a whole number of samples of "
            f"{_MYO_CHANNELS} int16 channels.",
            "It was probably cut short. Fetch it again.",
        )
    samples = np.frombuffer(content, "<i2").reshape(-1, _MYO_CHANNELS).astype(np.float32)
    recording = Recording(str(path), samples, np.zeros(len(samples), np.int16))
    note = "Myo armband set: class and cycle from the file's number; 200 Hz as published"
    channels, session = numbered_channels(_MYO_CHANNELS), path.absolute().parent
    dataset = Dataset(
        (recording,), (_MYO_CLASSES[gesture],), 200.0, channels, str(path), notes=(note,)
    )
    return dataset.grouped(cycle + 1, day=session.name, person=session.parent.name)
