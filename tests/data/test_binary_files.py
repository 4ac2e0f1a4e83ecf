"""NumPy, MATLAB, HDF5, Excel, EDF and BDF."""

import datetime

import edfio
import h5py
import numpy as np
import openpyxl
import pytest
from data.signals import (
    LABELS,
    NUMBERS,
    RATE_HZ,
    ROWS,
    VOLTS,
    assert_samples,
    labels_of,
    read,
    samples_of,
    warned,
)
from myolite.errors import MyoliteError
from scipy.io import savemat

EMG = VOLTS[:, :2]
SECONDS = np.arange(ROWS) / RATE_HZ


def cells(*items):
    array = np.empty(len(items), object)
    for index, item in enumerate(items):
        array[index] = item
    return array


def save_matlab_73(path, variables):
    """HDF5 behind a 512-byte block, with MATLAB's attributes and its transposed arrays."""

    def store(file, name, value):
        if isinstance(value, str):
            kind, data = b"char", np.array([[ord(letter)] for letter in value], np.uint16)
        elif isinstance(value, list):
            links = [store(file, f"#refs#/{name}{i}", item).ref for i, item in enumerate(value)]
            kind, data = b"cell", np.array([links], h5py.ref_dtype)
        else:
            kind, data = b"double", np.atleast_2d(value).T.astype(float)
        file[name] = data
        file[name].attrs["MATLAB_class"] = np.bytes_(kind)
        return file[name]

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            store(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize(
    "arrays",
    [
        {"emg": EMG, "labels": LABELS, "fs": RATE_HZ},
        {"data": EMG.T, "y": NUMBERS, "class_names": ["rest", "fist", "open"], "t": SECONDS},
        {"X": EMG.reshape(6, 100, 2), "y": LABELS[::100].copy(), "sampling_rate": RATE_HZ},
        {"emg_ch1": EMG[:, 0], "emg_ch2": EMG[:, 1], "label": LABELS, "time": SECONDS},
    ],
    ids=["columns", "rows", "trials", "vectors"],
)
@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_named_arrays(tmp_path, arrays, suffix):
    path = tmp_path / f"a{suffix}"
    np.savez(path, **arrays) if suffix == ".npz" else savemat(path, arrays)
    dataset = read(path)
    assert_samples(dataset, EMG)
    assert (dataset.rate_hz, labels_of(dataset)) == (RATE_HZ, list(LABELS))


def test_npy_with_times_and_labels_in_its_columns(tmp_path):
    np.save(tmp_path / "a.npy", np.column_stack([SECONDS, EMG, NUMBERS]))
    dataset = read(tmp_path / "a.npy")
    assert_samples(dataset, EMG)
    assert (dataset.rate_hz, dataset.classes) == (RATE_HZ, ("0", "1", "2"))


def test_pickled_objects_are_not_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{"emg": EMG}]))
    with pytest.raises(MyoliteError, match="pickled"):
        read(tmp_path / "a.npy")


def test_rival_arrays_are_asked_about(tmp_path):
    path = tmp_path / "a.npz"
    np.savez(path, EMG, NUMBERS)
    with pytest.raises(MyoliteError, match="--variable"):
        read(path)
    dataset = read(path, rate_hz=RATE_HZ, variable="arr_0", label_column="arr_1")
    assert (dataset.channels, dataset.classes) == (2, ("0", "1", "2"))


def test_labels_of_another_length_are_refused(tmp_path):
    np.savez(tmp_path / "a.npz", emg=EMG, labels=NUMBERS[:-5], fs=RATE_HZ)
    with pytest.raises(MyoliteError, match="600 samples in 'emg', but 595 in 'labels'"):
        read(tmp_path / "a.npz")


def test_matlab_73_struct(tmp_path):
    variables = {"rec/emg": EMG, "rec/fs": RATE_HZ, "rec/unit": "mV", "channels": ["FCU", "ED"]}
    save_matlab_73(tmp_path / "a.mat", variables)
    dataset = read(tmp_path / "a.mat")
    assert_samples(dataset, EMG)
    assert (dataset.rate_hz, dataset.unit, dataset.channel_names) == (200, "mV", ("FCU", "ED"))


def test_takes_in_a_cell_array_or_in_variables_named_for_gestures(tmp_path):
    takes, names = [EMG[:250], EMG[250:]], ["fist", "rest"]
    savemat(tmp_path / "cells.mat", {"emg": cells(*takes), "labels": cells(*names), "fs": 200})
    save_matlab_73(tmp_path / "new.mat", {"emg": takes, "labels": names, "fs": 200})
    savemat(tmp_path / "named.mat", {**dict(zip(names, takes, strict=True)), "fs": 200})
    for path in tmp_path.iterdir():
        dataset = read(path)
        assert_samples(dataset, EMG)
        assert labels_of(dataset) == ["fist"] * 250 + ["rest"] * 350


@pytest.mark.parametrize(
    "variables",
    [
        {"Data": VOLTS[:, :3].T, "Fs": [2000, 2000, 148], "Channels": ["EMG 1", "EMG 2", "ACC.X"]},
        {"data": EMG, "isi": 0.5, "isi_units": "ms", "labels": ["EMG a", "EMG b"]},
    ],
    ids=["Delsys", "Biopac"],
)
def test_makers_matlab_exports(tmp_path, variables):
    savemat(tmp_path / "a.mat", variables)
    dataset = read(tmp_path / "a.mat")
    assert_samples(dataset, EMG)
    assert (dataset.rate_hz, dataset.classes) == (2000, ())


def test_workbook_with_a_sheet_a_gesture(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Gain", 1000])
    for name, rows in (("fist", range(300)), ("rest", range(300, 600))):
        sheet = book.create_sheet(name)
        sheet.append(["Forearm"])
        sheet.append(["Time", "EMG 1", "EMG 2"])
        for row in rows:
            sheet.append([datetime.time(10, 0, row // 200, row % 200 * 5000), *EMG[row]])
    book.save(tmp_path / "a.xlsx")
    dataset = read(tmp_path / "a.xlsx")
    assert_samples(dataset, EMG)
    assert (dataset.rate_hz, labels_of(dataset)) == (RATE_HZ, ["fist"] * 300 + ["rest"] * 300)
    assert_samples(read(tmp_path / "a.xlsx", variable="rest"), EMG[300:])


def write_edf(path, annotations):
    kind, signal = (
        (edfio.Bdf, edfio.BdfSignal) if path.suffix == ".bdf" else (edfio.Edf, edfio.EdfSignal)
    )
    signals = [
        signal(values, rate_hz, label=name, physical_dimension=unit, physical_range=(-2, 2))
        for name, unit, rate_hz, values in (
            ("EMG a", "mV", RATE_HZ, EMG[:, 0]),
            ("Acc X", "g", 50, VOLTS[:150, 2]),
            ("EMG b", "mV", RATE_HZ, EMG[:, 1]),
        )
    ]
    kind(signals, annotations=[edfio.EdfAnnotation(*a) for a in annotations]).write(path)
    return path


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_edf_gives_physical_values_and_annotated_labels(tmp_path, name):
    dataset = read(write_edf(tmp_path / name, [(0, 1, "rest"), (1.5, 1.5, "fist")]))
    np.testing.assert_allclose(samples_of(dataset), EMG, atol=1e-4)
    assert (dataset.rate_hz, dataset.unit) == (RATE_HZ, "mV")
    assert labels_of(dataset) == ["rest"] * 200 + [""] * 100 + ["fist"] * 300


def test_edf_events_can_be_held(tmp_path):
    path = write_edf(tmp_path / "a.edf", [(0, None, "rest"), (1, None, "fist")])
    assert warned(read(path), "--hold-labels")
    assert labels_of(read(path, hold_labels=True)) == ["rest"] * 200 + ["fist"] * 400


@pytest.mark.parametrize("suffix", [".npy", ".npz", ".mat", ".h5", ".xlsx", ".edf"])
def test_cut_file_is_refused(tmp_path, suffix, capfd):
    path = tmp_path / f"a{suffix}"
    writers = {
        ".npy": lambda: np.save(path, EMG),
        ".npz": lambda: np.savez(path, emg=EMG),
        ".mat": lambda: savemat(path, {"emg": EMG}),
        ".h5": lambda: save_matlab_73(path, {"emg": EMG}),
        ".xlsx": lambda: openpyxl.Workbook().save(path),
        ".edf": lambda: write_edf(path, []),
    }
    writers[suffix]()
    path.write_bytes(path.read_bytes()[:-700])
    with pytest.raises(MyoliteError, match="cut short"):
        read(path, rate_hz=RATE_HZ)
    assert capfd.readouterr().out == ""
