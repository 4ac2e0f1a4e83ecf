"""WAV, WFDB, LabVIEW, C3D, XDF, Parquet, old Excel and BIDS."""

import struct
import sys
import warnings

import c3d
import edfio
import numpy as np
import pyarrow as pa
import pytest
import xlwt
from data.signals import (
    COUNTS,
    LABELS,
    RATE_HZ,
    ROWS,
    assert_samples,
    cure,
    joined,
    labels_of,
    read,
    save,
    text,
    warned,
)
from myolite.errors import MyoliteError
from pyarrow import parquet
from scipy.io import wavfile

EMG = COUNTS[:, :2]
NAMES = ["EMG 1", "EMG 2"]


def write_wav(path):
    wavfile.write(path, RATE_HZ, EMG.astype(np.int16))


def write_wfdb(path):
    signals = "".join(f"a.dat 16 1/mV 16 0 0 0 0 {name}\n" for name in NAMES)
    path.with_suffix(".hea").write_text(f"a 2 {RATE_HZ} {ROWS}\n{signals}")
    path.write_bytes(EMG.astype("<i2").tobytes())


def write_lvm(path, times=True, separator="\t", mark="."):
    lines = ["LabVIEW Measurement\t", "Separator\tTab", f"Decimal_Separator\t{mark}"]
    lines += [f"X_Columns\t{'One' if times else 'No'}", "***End_of_Header***\t"]
    for start in range(0, ROWS, 200):
        lines += ["\t", "Channels\t2\t\t", "Y_Unit_Label\tVolts\tVolts\t"]
        lines += [f"Delta_X\t0{mark}005\t0{mark}005\t", "***End_of_Header***\t\t\t"]
        lines.append("X_Value\tVoltage_0\tVoltage_1\tComment")
        for i in range(start, start + 200):
            lines.append(
                joined([i / RATE_HZ if times else "", *EMG[i] * 1.0], "\t").replace(".", mark)
            )
    path.write_bytes("\r\n".join([*lines, ""]).replace("\t", separator).encode())


def write_c3d(path):
    writer = c3d.Writer(point_rate=50, analog_rate=RATE_HZ)
    analog = np.column_stack([EMG, COUNTS[:, 2]]).reshape(-1, 4, 3).swapaxes(1, 2)
    for frame in analog:
        writer.add_frames((np.zeros((1, 5), np.float32), frame))
    writer.set_point_labels(["wrist"])
    writer.set_analog_labels([*NAMES, "Force.Fz"])
    with path.open("wb") as file, warnings.catch_warnings(action="ignore"):
        writer.write(file)


def write_xdf(path, other="Accelerometer"):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    def stream(number, name, kind, channels, rate_hz, samples):
        about = {"name": name, "type": name, "channel_count": channels}
        about |= {"nominal_srate": rate_hz, "channel_format": kind}
        xml = "".join(f"<{key}>{value}</{key}>" for key, value in about.items())
        body = b"".join(struct.pack("<Bd", 8, 100 + time) + values for time, values in samples)
        return chunk(2, struct.pack("<I", number) + f"<info>{xml}</info>".encode()) + chunk(
            3, struct.pack("<IBI", number, 4, len(samples)) + body
        )

    rows = [(i / RATE_HZ, row.astype("<i2").tobytes()) for i, row in enumerate(EMG)]
    marks = [(i / RATE_HZ, b"\1\4" + LABELS[i].encode()) for i in range(0, ROWS, 100)]
    path.write_bytes(
        b"XDF:"
        + chunk(1, b"<info><version>1.0</version></info>")
        + stream(1, other, "int16", 2, RATE_HZ, rows[:50])
        + stream(2, "Markers", "string", 1, 0, marks)
        + stream(3, "EMG", "int16", 2, RATE_HZ, rows)
    )


def write_parquet(path):
    times = pa.array(np.arange(ROWS) * 5, pa.timestamp("ms"))
    labels = pa.array(LABELS.tolist()).dictionary_encode()
    parquet.write_table(pa.table({"time": times, "emg": EMG.tolist(), "label": labels}), path)


def write_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet1")
    rows = [[5 * i, *EMG[i].tolist(), str(LABELS[i])] for i in range(ROWS)]
    for number, row in enumerate([["time (ms)", *NAMES, "label"], *rows]):
        for column, value in enumerate(row):
            sheet.write(number, column, value)
    book.save(path)


WRITERS = {
    "a.wav": write_wav,
    "a.dat": write_wfdb,
    "a.lvm": write_lvm,
    "no_times.lvm": lambda path: write_lvm(path, times=False, mark=","),
    "commas.lvm": lambda path: write_lvm(path, separator=","),
    "a.c3d": write_c3d,
    "a.xdf": write_xdf,
    "a.parquet": write_parquet,
    "a.xls": write_xls,
}


@pytest.mark.parametrize("name", WRITERS)
def test_file_gives_its_emg_at_its_rate_alone_and_in_a_folder(tmp_path, name):
    WRITERS[name](tmp_path / name)
    for dataset in (read(tmp_path / name), read(tmp_path)):
        assert_samples(dataset, EMG)
        assert (dataset.rate_hz, len(dataset.recordings)) == (RATE_HZ, 1)
    if name in ("a.parquet", "a.xls", "a.xdf"):
        assert labels_of(read(tmp_path, hold_labels=True)) == list(LABELS)


@pytest.mark.parametrize("name", [name for name in WRITERS if name.startswith("a.")])
def test_damaged_file_is_read_or_refused_in_words(tmp_path, name, capfd):
    path = tmp_path / name
    WRITERS[name](path)
    whole, random = path.read_bytes(), np.random.default_rng(0)
    for _ in range(12):
        content = bytearray(whole[: random.choice([len(whole), random.integers(len(whole))])])
        for place in random.integers(min(len(content), 1200), size=4):
            content[place] = random.integers(256)
        path.write_bytes(content)
        try:
            assert read(path).samples
        except MyoliteError as error:
            assert (str(tmp_path) in error.cause, bool(error.cure)) == (True, True)
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("name", ["a.wav", "a.dat", "a.c3d", "a.xdf", "a.parquet", "a.xls"])
def test_cut_file_is_not_read_in_silence(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 8 * 4])
    try:
        assert warned(read(path), "cut short")
    except MyoliteError as error:
        assert "cut short" in str(error)


def test_missing_reader_names_its_extra(tmp_path, monkeypatch):
    write_wfdb(tmp_path / "a.dat")
    monkeypatch.setitem(sys.modules, "wfdb", None)
    with pytest.raises(MyoliteError, match=r"\[formats\]"):
        read(tmp_path)


def test_rival_streams_are_asked_about(tmp_path):
    write_xdf(tmp_path / "a.xdf", other="left EMG")
    with pytest.raises(MyoliteError, match="streams left EMG, EMG") as refusal:
        read(tmp_path / "a.xdf")
    assert read(tmp_path / "a.xdf", **cure(refusal.value.cure, "--variable")).samples == 50


def test_bids_tree_gives_channels_events_people_and_sessions(tmp_path):
    save(tmp_path, "participant_id\tage\nsub-ab\t30\n", "participants.tsv")
    channels = "name\ttype\tunits\tstatus\nA\tEMG\tmV\tgood\nB\tEMG\tmV\tn/a\n"
    save(tmp_path, channels + "C\tMISC\tV\tgood\nD\tEMG\tmV\tbad\n", "task-grip_channels.tsv")
    name = "sub-ab/ses-pre/emg/sub-ab_ses-pre_task-grip"
    events = text(
        "onset\tduration\ttrial_type\thand\n", lambda i: f"{i / 2}\t0.5\t{LABELS[100 * i]}\tleft", 6
    )
    save(tmp_path, events, f"{name}_events.tsv")
    save(tmp_path, "onset\tduration\ttrial_type\n0\t3\twrong\n", f"{name}_run-2_events.tsv")
    signals = [
        edfio.EdfSignal(values * 1.0, RATE_HZ, label=label, physical_range=(-32768, 32767))
        for label, values in zip("ABCD", COUNTS.T, strict=False)
    ]
    edfio.Edf(signals).write(tmp_path / f"{name}_emg.edf")
    for path in (tmp_path, tmp_path / f"{name}_emg.edf"):
        dataset = read(path)
        assert_samples(dataset, EMG)
        assert (labels_of(dataset), dataset.unit) == (list(LABELS), "mV")
        assert (dataset.recordings[0].person, dataset.recordings[0].day) == ("sub-ab", "ses-pre")
    assert read(tmp_path, label_column="hand").classes == ("left",)
