"""The layouts of the public data sets, on generated files and on the real ones."""

import numpy as np
import pytest
from data.signals import COUNTS, VOLTS, assert_samples, labels_of, read, save, warned
from myolite.errors import MyoliteError
from scipy.io import savemat


def ninapro(path, channels, missing_labels=0, **more):
    emg = np.random.default_rng(0).normal(0, 1e-5, (4000, channels)).astype(np.float32)
    movements = np.repeat([0, 18, 0, 18, 0, 19, 0, 19], 500)[:, None].astype(np.int8)
    numbers = np.repeat([0, 1, 0, 2, 0, 1, 0, 2], 500)[:, None].astype(np.int8)
    end = len(emg) - missing_labels
    savemat(
        path, {"emg": emg, "restimulus": movements[:end], "rerepetition": numbers[:end], **more}
    )
    return emg[:end]


def test_db2_has_twelve_channels_at_2_khz_and_may_lack_its_last_labels(tmp_path):
    emg = ninapro(tmp_path / "S7_E2_A1.mat", 12, missing_labels=1, acc=np.ones((4000, 36)))
    dataset = read(tmp_path / "S7_E2_A1.mat")
    (recording,) = dataset.recordings
    assert_samples(dataset, emg)
    assert (dataset.rate_hz, recording.person) == (2000, "S7")
    assert dataset.classes == ("e2_m18", "e2_m19", "rest")
    assert recording.repetitions[::500].tolist() == [1, 1, 1, 2, 2, 1, 1, 2]


def test_ninapro_rate_is_the_files_or_is_asked_for(tmp_path):
    ninapro(tmp_path / "a.mat", 16, frequency=np.uint8(200))
    assert read(tmp_path / "a.mat").rate_hz == 200
    ninapro(tmp_path / "a.mat", 16)
    with pytest.raises(MyoliteError, match="--rate"):
        read(tmp_path / "a.mat")


def test_ninapro_with_far_too_few_labels_is_refused(tmp_path):
    ninapro(tmp_path / "a.mat", 12, missing_labels=500)
    with pytest.raises(MyoliteError, match="3500 labels"):
        read(tmp_path / "a.mat")


def test_uci_has_one_trial_a_row(tmp_path):
    trials = VOLTS[:, :2].reshape(2, 3, 100, 2)
    variables = {
        f"{grasp}_ch{channel + 1}": trials[index, :, :, channel]
        for index, grasp in enumerate(["cyl", "tip"])
        for channel in (0, 1)
    }
    savemat(tmp_path / "male_day_2.mat", variables)
    dataset = read(tmp_path / "male_day_2.mat")
    assert_samples(dataset, VOLTS[:, :2])
    assert (dataset.rate_hz, labels_of(dataset)) == (500, ["cyl"] * 300 + ["tip"] * 300)
    groups = [(r.person, r.day, r.repetitions[0]) for r in dataset.recordings]
    assert groups == [("male", "day_2", trial) for trial in (1, 2, 3, 1, 2, 3)]


def test_myo_file_number_is_class_and_cycle(tmp_path):
    content = COUNTS.astype("<i2").tobytes()
    dataset = read(save(tmp_path, content, "Male0/Test1/classe_9.dat"))
    (recording,) = dataset.recordings
    assert_samples(dataset, COUNTS)
    assert (dataset.classes, recording.repetitions[0]) == (("flexion",), 2)
    assert (recording.person, recording.day) == ("Male0", "Test1")
    with pytest.raises(MyoliteError, match="cut short"):
        read(save(tmp_path, content[:-2], "classe_0.dat"))


@pytest.mark.parametrize(
    ("path", "given_hz", "rate_hz", "channels", "classes", "recordings"),
    [
        ("uci-grasps/database1/female_1.mat", None, 500, 2, 6, 180),
        ("ninapro/db1", None, 100, 10, 13, 3),
        ("ninapro/db5", None, 200, 16, 13, 3),
        ("myo/Male0", None, 200, 8, 7, 84),
        ("electrode-shift/subject0/training", 200, 200, 8, 5, 25),
        ("field/opensignals.txt", None, 1000, 1, 0, 1),
        ("field/trigno.csv", None, 1259.26, 2, 0, 1),
        ("field/serial_log.log", None, 48.08, 1, 2, 2),
        ("field/semicolons.csv", 200, 200, 4, 3, 1),
        ("field/with_accelerometer.csv", 200, 200, 1, 2, 1),
        ("field/bursty_clock.csv", None, 377, 5, 0, 1),
        ("field/wall_clock", None, 10, 1, 3, 18),
        ("field/one_take", None, 1000, 1, 4, 4),
        ("field/dc_offset_raw", 200, 200, 4, 7, 196),
        ("field/day_in_name", 200, 200, 8, 2, 12),
        ("field/rows_of_8x8", 200, 200, 8, 2, 2),
        ("field/vicon_numbered", None, 2000, 38, 0, 1),
        ("field/openbci_v6", None, 250, 8, 0, 1),
        ("field/counter_1000", None, 1000, 2, 0, 1),
        ("field/bids_folder", None, 2000, 6, 0, 1),
        ("field/wfdb", None, 4000, 1, 0, 1),
        ("field/wav", None, 10_000, 1, 0, 1),
        ("field/lvm", None, 10_000, 1, 2, 2),
        ("effort/person1/20", None, 1000, 8, 7, 28),
        ("long-term/person1/day06/take2.npz", None, 200, 8, 8, 8),
    ],
)
def test_real_files(real_data, path, given_hz, rate_hz, channels, classes, recordings):
    if given_hz:
        with pytest.raises(MyoliteError, match="--rate"):
            read(real_data / path)
    dataset = read(real_data / path, rate_hz=given_hz)
    assert dataset.rate_hz == pytest.approx(rate_hz, rel=0.002)
    found = dataset.channels, len(dataset.classes), len(dataset.recordings)
    assert found == (channels, classes, recordings)


@pytest.mark.parametrize(
    ("path", "warning"),
    [
        ("serial_log.log", "time on line 425"),
        ("bursty_clock.csv", "A3 is railed 43%"),
        ("one_take", "the score will flatter"),
    ],
)
def test_faults_of_real_files_are_warned_of(real_data, path, warning):
    assert warned(read(real_data / "field" / path), warning)
