"""The text and JSON that makers' programs export, and myolite's own takes."""

import csv
import json

import numpy as np
import pytest
from data.signals import (
    COUNTS,
    LABELS,
    NUMBERS,
    ROWS,
    VOLTS,
    assert_samples,
    clock,
    joined,
    labels_of,
    read,
    save,
    text,
)
from myolite.data.takes import TakeInfo, write_take
from myolite.errors import MyoliteError

TAB = "\t"
OPENSIGNALS = {
    "sampling rate": 1000,
    "sensor": ["EMG", "EMG", "ECG"],
    "label": ["A1", "A2", "A3"],
    "column": ["nSeq", "I1", "A1", "A2", "A3"],
}
DELSYS_SIGNALS = [
    ("S1: EMG 1", 1259.259, "V"),
    ("S1: ACC.X", 148.1, "g"),
    ("S2: EMG 2", 1259.259, "V"),
]


def pair(i, separator=","):
    return joined(VOLTS[i, :2], separator)


def slow(i, cells, padding=""):
    return cells if i < 70 else padding


# For each: the rate, the lines above the samples, and a row's line.
EXPORTS = {
    "OpenSignals": (
        1000,
        f"# OpenSignals Text File Format\n# {json.dumps({'dev': OPENSIGNALS})}\n# EndOfHeader\n",
        lambda i: f"{i % 16}\t0\t{pair(i, TAB)}\t{COUNTS[i, 0]}\t",
    ),
    "OpenBCI": (
        250,
        "%OpenBCI Raw EXG Data\n%Number of channels = 2\n%Sample Rate = 250 Hz\n"
        "Sample Index, EXG Channel 0, EXG Channel 1, Accel Channel 0, Other, Timestamp, Marker\n",
        lambda i: f"{i % 256}.0, {pair(i, ', ')}, 0.01, 192.0, {1.7e9 + i // 120 * 0.48}, 0.0",
    ),
    "OpenBCI before version 5": (
        200,
        "%OpenBCI Raw EEG Data\n%Number of channels = 2\n%Sample Rate = 200.0 Hz\n",
        lambda i: f"{i % 201}, {pair(i, ', ')}, 0.000, 0.125, 0.000, {clock(i)}",
    ),
    "Delsys File Utility": (
        1259.259,
        "".join(
            f"Label: {name} Sampling frequency: {hz:e} Number of points: 9 Unit: {unit} Domain\n"
            for name, hz, unit in DELSYS_SIGNALS
        )
        + joined(f'X[s],"{name}"' for name, _, _ in DELSYS_SIGNALS)
        + "\n",
        lambda i: joined(
            [i / 1259.259, VOLTS[i, 0], slow(i, f"{i / 148.1},0.5", ","), i / 1259.259, VOLTS[i, 1]]
        ),
    ),
    "Delsys Trigno Discover": (
        1259.2593,
        "Application:, Trigno Discover\nAvanti Sensor 1, , Avanti Sensor 2\n"
        "EMG 1 (mV), ACC X (G), EMG 1 (mV)\n1259.2593 Hz, 148.1481 Hz, 1259.2593 Hz\n"
        "0.0007941 s, 0.00675 s, 0.0007941 s\n",
        lambda i: f"{VOLTS[i, 0]}, {slow(i, VOLTS[i, 2])}, {VOLTS[i, 1]}",
    ),
    "Edge Impulse CSV": (500, "timestamp,emg0,emg1\n", lambda i: f"{2 * i},{pair(i)}"),
    "Vicon": (
        1000,
        "Devices\n1000\n,,Myon - Voltage,\nFrame,Sub Frame,EMG1,EMG2\n,,V,V\n",
        lambda i: f"{i // 10 + 1},{i % 10},{pair(i)}",
    ),
    "Vicon with numbers for names": (
        1000,
        "Devices\n1000\n,,Imported Analog EMG - Voltage,\nFrame,Sub Frame,1,2\n,,V,V\n",
        lambda i: f"{i // 4 + 1},{i % 4},{pair(i)}",
    ),
    "numbers for names": (500, "time,0,1\n", lambda i: f"{2 * i},{pair(i)}"),
    "OpenBCI 6": (
        250,
        "%OpenBCI Raw EXG Data\n%Number of channels = 2\n%Sample Rate = 250 Hz\n"
        "Sample Index, EXG Channel 0, EXG Channel 1, Not Used, Not Used, Timestamp, Marker, Acc\n",
        lambda i: f"{i % 256}, {pair(i, ', ')},0,0, {1557936053329 + 4 * i},0, 7",
    ),
    "a counter that wraps at 300": (1000, "", lambda i: f"{pair(i, ' ')} {i % 300} {i / 1000}"),
    "Noraxon": (
        1500,
        '"type","name","time_units","begin_time","frequency","count"\n'
        '"record","a","s",0,1500,600\n\n"time","Activity","Marker","RT FCU (uV)","RT ED (uV)"\n',
        lambda i: f'{i / 1500:.5f},"","",{pair(i)}',
    ),
    "LabChart": (
        1000,
        "Interval=\t0.001 s\nChannelTitle=\tBiceps\tTriceps\nRange=\t2.000 mV\t2.000 mV\n",
        lambda i: f"{i / 1000}\t{pair(i, TAB)}" + "\t#* a comment" * (i == 400),
    ),
    "Biopac": (
        2000,
        "a.acq\n0.5 msec/sample\n2 channels\nEMG\nmV\nEMG\nmV\nmin\tCH1\tCH2\t\n\t600\t600\t\n",
        lambda i: f"{i / 2000 / 60:.6g}\t{pair(i, TAB)}\t",
    ),
}


@pytest.mark.parametrize("maker", EXPORTS)
def test_export_gives_its_emg_alone_at_its_rate(tmp_path, maker):
    rate_hz, above, line = EXPORTS[maker]
    dataset = read(save(tmp_path, text(above, line), "export.txt"))
    assert dataset.rate_hz == pytest.approx(rate_hz, rel=1e-4)
    assert_samples(dataset, VOLTS[:, :2])
    assert (len(dataset.recordings), dataset.classes) == (1, ())


def test_brainflow_file_has_no_header(tmp_path):
    def line(i):
        return joined([i % 256, *VOLTS[i], 0.1, 0, 0, 192, *[0] * 9, 1.7e9 + i / 250, 0], TAB)

    dataset = read(save(tmp_path, text("", line)))
    assert_samples(dataset, VOLTS)
    assert (dataset.rate_hz, dataset.classes) == (250, ())


def test_zeros_that_pad_a_delsys_signal_are_not_samples(tmp_path):
    def line(i):
        return f"{i / 2000},{VOLTS[i, 0]},{i / 148},0.5" if i < 500 else "0,0,0,0"

    dataset = read(save(tmp_path, text("X [s],S1: EMG 1 [V],X [s],S1: Acc 1.X [g]\n", line)))
    assert_samples(dataset, VOLTS[:500, :1])


def test_edge_impulse_json(tmp_path):
    sensors = [{"name": "emg", "units": "mV"}, {"name": "accX", "units": "m/s2"}]
    payload = {"interval_ms": 2, "sensors": sensors, "values": VOLTS[:, :2].tolist()}
    dataset = read(save(tmp_path, json.dumps({"payload": payload}), "a.json"))
    assert_samples(dataset, VOLTS[:, :1])
    assert (dataset.rate_hz, dataset.unit) == (500, "mV")
    payload["values"][7].pop()
    with pytest.raises(MyoliteError, match="sample 8 has 1 values"):
        read(save(tmp_path, json.dumps({"payload": payload}), "a.json"))


def test_json_of_rows_lines_or_arrays(tmp_path):
    rows = [{"t": 2 * i, "emg": VOLTS[i, :2].tolist(), "label": LABELS[i]} for i in range(ROWS)]
    arrays = {"info": {"fs": 500}, "emg": VOLTS[:, :2].tolist(), "labels": LABELS.tolist()}
    for content in (json.dumps(rows), "\n".join(map(json.dumps, rows)), json.dumps(arrays)):
        dataset = read(save(tmp_path, content, "a.json"))
        assert_samples(dataset, VOLTS[:, :2])
        assert (dataset.rate_hz, labels_of(dataset)) == (500, list(LABELS))
    with pytest.raises(MyoliteError, match="line 1, is not valid JSON"):
        read(save(tmp_path, json.dumps(rows)[:999], "a.json"))


def test_take_comes_back_as_it_was_written(tmp_path):
    path, classes = tmp_path / "take.csv", ["rest", 'fist, "hard"', "0"]
    info = TakeInfo(500, 10, "raw", "monday", "simulated", repetition=3, person="P1")
    numbers = np.arange(ROWS) + 4 * (np.arange(ROWS) >= 250)
    write_take(path, COUNTS[:, :2], NUMBERS, classes, info, numbers)
    dataset = read(path)
    assert_samples(dataset, COUNTS[:, :2])
    assert labels_of(dataset) == [classes[number] for number in NUMBERS]
    assert (dataset.rate_hz, dataset.unit, dataset.simulated) == (500, "counts", True)
    parts = [(len(r.samples), r.day, r.person, r.repetitions[0]) for r in dataset.recordings]
    assert parts == [(250, "monday", "P1", 3), (350, "monday", "P1", 3)]
    path.write_text(path.read_text().replace("take: 1", "take: 2"))
    with pytest.raises(MyoliteError, match="Upgrade myolite"):
        read(path)


@pytest.mark.parametrize("label", ["=SUM(A1)", "-1", "+", "@home", "'=quoted", "'plain"])
def test_take_holds_no_formula_and_keeps_its_label(tmp_path, label):
    path, info = tmp_path / "take.csv", TakeInfo(500, 10, "raw", "a,=1+1;=2", "device")
    write_take(path, COUNTS[:, :2], NUMBERS % 2, ["rest", label], info)
    for separator in ",;":
        rows = csv.reader(path.read_text().splitlines(), delimiter=separator)
        assert not [cell for row in rows for cell in row if cell.startswith(tuple("=+-@"))]
    dataset = read(path)
    assert (set(dataset.classes), dataset.recordings[0].day) == ({"rest", label}, info.session)
