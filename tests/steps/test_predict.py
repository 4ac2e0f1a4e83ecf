import csv
import io
import os
import time

import numpy as np
import pytest
from myolite.data.load import load_dataset
from myolite.data.options import ReadOptions
from myolite.data.simulate import simulate
from myolite.device.emulator import emulate
from myolite.device.link import connect
from myolite.run import open_run
from myolite.steps.predict import Prediction, write_csv
from myolite.tflite.interpreter import is_exact


def write_recording(path, samples):
    heading = ",".join(f"ch{n + 1}" for n in range(samples.shape[1]))
    np.savetxt(path, samples, "%d", ",", header=heading, comments="")
    return path


@pytest.fixture(scope="module")
def predicted(trained_run, myolite, tmp_path_factory):
    """An unlabelled file of new takes, with a railed second in its last, and predict's rows."""
    takes = simulate(seed=5, repetitions=1)
    samples = np.concatenate([take.samples for take in takes.recordings])
    samples[-1000:-500, 0] = 4095
    file = write_recording(tmp_path_factory.mktemp("predict") / "=new.csv", samples)
    printed = myolite("predict", trained_run, file.name, "--rate", 500, cwd=file.parent).stdout
    labels = np.concatenate([take.labels for take in takes.recordings])
    return file, np.array(takes.classes)[labels], list(csv.DictReader(io.StringIO(printed)))


def test_each_hop_has_its_time_gesture_and_confidence(trained_run, predicted):
    run, (_, truth, rows) = open_run(trained_run), predicted
    ends = np.arange(run.window_samples, len(truth) + 1, run.hop_samples)
    assert [float(row["time_s"]) for row in rows] == pytest.approx(ends / 500)
    assert all(0 <= float(row["confidence"]) < 1 for row in rows)
    assert np.mean(truth[ends - run.window_samples // 2] == [r["gesture"] for r in rows]) > 0.6
    assert {row["gesture"] for row in rows if row["state"] == "railed"} == {""}
    assert {row["recording"] for row in rows} == {"'=new.csv"}


@pytest.mark.skipif(os.name == "nt", reason="the host build needs a pseudo-terminal")
@pytest.mark.skipif(not is_exact(), reason="only TFLite Micro is byte-equal to the device")
def test_the_device_decides_the_same_when_its_adc_gives_those_samples(trained_run, predicted):
    run, (file, truth, rows) = open_run(trained_run), predicted
    dataset = load_dataset([str(file)], ReadOptions(rate_hz=500))
    with emulate(run, "host", dataset, speed=10) as board, connect(board.port) as link:
        names = (*link.class_names(), "")
        link.listen(decisions=True)
        first, deadline = link.cue(""), time.monotonic() + 120
        decisions = link.read()
        while not decisions or decisions[-1].end < first + len(truth):
            assert time.monotonic() < deadline
            decisions += link.read()
    theirs = [
        (
            f"{(d.end - first) / 500:.4f}",
            names[d.gesture],
            f"{d.confidence / 256:.3f}",
            d.state_name,
        )
        for d in decisions
        if run.window_samples <= d.end - first <= len(truth)
    ]
    assert theirs == [tuple(row.values())[:4] for row in rows]


@pytest.mark.parametrize(
    ("shape", "words"), [((40, 2), "as long as the model's window"), ((2000, 3), "3 channels")]
)
def test_a_file_that_the_model_cannot_take_is_refused(trained_run, myolite, tmp_path, shape, words):
    samples = np.random.default_rng(0).normal(2048, 50, shape)
    file = write_recording(tmp_path / "odd.csv", samples)
    result = myolite("predict", trained_run, file, "--rate", 500, check=False)
    assert (result.returncode, result.stdout) == (1, "")
    assert words in result.stderr


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("\t@SUM(A1)", "'\t@SUM(A1)"),
        ("-2+3", "'-2+3"),
        ('a,"b"\r=c', 'a,"b"\n=c'),
        ("<b>拳</b>", "<b>拳</b>"),
    ],
)
def test_a_name_stays_one_cell_of_text(name, cell):
    file = io.StringIO()
    write_csv([Prediction(1, name, 0.5, "active", name, 0.25)], file)
    _, row = csv.reader(io.StringIO(file.getvalue()))
    assert row == ["1.0000", cell, "0.500", "active", cell, "0.250"]
