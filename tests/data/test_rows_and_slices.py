"""Rows that hold windows, and files that are slices of one hold."""

import numpy as np
import pytest
from data.signals import assert_samples, cure, labels_of, read, warned
from myolite.data.split import SplitSettings, split_dataset
from myolite.data.summary import summarize
from myolite.errors import MyoliteError
from scipy.signal import lfilter

RANDOM = np.random.default_rng(0)
EMG = (RANDOM.normal(size=(4800, 4)) * (10, 40, 20, 80)).round()
SMOOTH = lfilter([1], [1, -1.4, 0.7], RANDOM.normal(size=(12, 1000, 4)), axis=1)[:, 200:].round(3)


def csv(folder, rows, name="rows.csv"):
    (folder / name).parent.mkdir(exist_ok=True)
    np.savetxt(folder / name, rows, "%.7g", ",")
    return folder / name


@pytest.mark.parametrize("given", [None, 12])
@pytest.mark.parametrize("in_blocks", [False, True])
def test_rows_of_several_samples_are_noticed_in_either_order(tmp_path, given, in_blocks):
    windows = EMG.reshape(-1, 12, 4)
    rows = (windows.swapaxes(1, 2) if in_blocks else windows).reshape(-1, 48)
    path = csv(tmp_path, np.column_stack([rows, np.arange(400) // 100]))
    dataset = read(path, rate_hz=200, samples_per_row=given)
    assert_samples(dataset, EMG)
    assert labels_of(dataset) == [str(i // 1200) for i in range(4800)]
    assert warned(dataset, "--samples-per-row 12") == (given is None)
    assert read(path, rate_hz=200, samples_per_row=1).channels == 48
    with pytest.raises(MyoliteError, match="Give one of 48, 24, 16, 12"):
        read(path, rate_hz=200, samples_per_row=5)


def test_trial_in_each_row_is_warned_of_and_becomes_a_recording(tmp_path):
    path = csv(tmp_path, np.column_stack([RANDOM.normal(size=(120, 96)), np.arange(120) // 40]))
    dataset = read(path, rate_hz=200)
    dataset = read(path, rate_hz=200, **cure(dataset.warnings[0], "--samples-per-row"))
    assert (dataset.channels, len(dataset.recordings), dataset.samples) == (1, 120, 120 * 96)


def test_long_shuffled_trials_keep_their_labels(tmp_path):
    path = csv(tmp_path, np.column_stack([EMG[:, 0].reshape(4, 1200), [1, 0, 2, 1]]))
    with pytest.raises(MyoliteError, match="--samples-per-row"):
        read(path, rate_hz=500)
    dataset = read(path, rate_hz=500, samples_per_row=1200)
    assert_samples(dataset, EMG[:, :1])
    assert labels_of(dataset)[::1200] == ["1", "0", "2", "1"]


def test_times_of_rows_give_the_rate_of_samples(tmp_path):
    path = csv(tmp_path, np.column_stack([np.arange(600) * 40, EMG.reshape(600, 32)]))
    assert read(path, samples_per_row=8).rate_hz == read(path).rate_hz == 200


def test_many_true_channels_are_left_alone(tmp_path):
    dataset = read(csv(tmp_path, np.hstack(SMOOTH[:8]) * np.tile([1, 3, 9, 2], 8)), rate_hz=1000)
    assert (dataset.channels, dataset.warnings) == (32, ())


def test_last_axis_may_be_channels_or_classes(tmp_path):
    trials = EMG.reshape(12, 400, 4)
    np.savez(tmp_path / "a.npz", emg=trials, fs=200)
    assert warned(read(tmp_path / "a.npz"), "channels or classes")
    np.savez(tmp_path / "a.npz", emg=trials, fs=200, class_names=list("wxyz"))
    with pytest.raises(MyoliteError, match="channels or classes") as refusal:
        read(tmp_path / "a.npz")
    assert_samples(read(tmp_path / "a.npz", **cure(refusal.value.cure, "--channels-in")), EMG)
    dataset = read(tmp_path / "a.npz", labels_from="axis")
    assert_samples(dataset, EMG.T.reshape(-1, 1))
    assert labels_of(dataset)[::4800] == list("wxyz")


def sliced(folder, layout, holds, step=100, timed=False):
    """Six holds of each of two gestures, in slices of 0.2 s. Gives each file's hold."""
    files = {}
    for index, hold in enumerate(holds):
        gesture, number = ("fist", "open")[index // 6], index % 6
        rows = np.column_stack([index * 5000 + 2 * np.arange(800), hold]) if timed else hold
        for place in range(5):
            name = layout.format(
                gesture=gesture, hold=number, slice=place, serial=5 * number + place
            )
            files[str(csv(folder, rows[place * step :][:100], name))] = index
    return files


NOISE = RANDOM.normal(size=(12, 800, 2)).round(3)


@pytest.mark.parametrize(
    ("layout", "holds", "more"),
    [
        ("{gesture}/p_0_{gesture}_{hold}_{slice}.csv", NOISE, {}),
        ("{gesture}_{hold}_{slice}.csv", NOISE, {}),
        ("{gesture}_rep{hold}_window{slice}.csv", NOISE, {}),
        ("{gesture}_{serial}.csv", NOISE, {"step": 50}),
        ("{gesture}_{serial}.csv", NOISE, {"timed": True}),
        ("{gesture}_{serial}.csv", SMOOTH, {}),
    ],
    ids=["folders", "numbers", "words", "overlap", "times", "continuity"],
)
def test_slices_of_a_hold_stay_on_one_side(tmp_path, layout, holds, more):
    files = sliced(tmp_path, layout, holds, **more)
    dataset = read(tmp_path, rate_hz=500)
    assert dataset.classes == ("fist", "open")
    assert 4 <= summarize(dataset)["class_sizes"]["fist"]["takes"] <= 6
    split = split_dataset(dataset, SplitSettings(by="trial", test=0.3, validation=0.2), seed=0)
    sides = [
        {files[dataset.recordings[t.recording].name] for t in part} for part in split.parts.values()
    ]
    assert all(sides)
    assert sum(map(len, sides)) == 12


def test_short_files_with_no_sign_of_their_hold_are_warned_of(tmp_path):
    sliced(tmp_path, "{gesture}_{serial}.csv", NOISE)
    dataset = read(tmp_path, rate_hz=500)
    assert warned(dataset, "slices of one hold", "flatter")
    assert summarize(dataset)["class_sizes"]["fist"]["takes"] == 30


def test_separate_takes_are_not_joined(tmp_path):
    for index, hold in enumerate(SMOOTH):
        csv(tmp_path, hold, f"fist_{index}.csv")
    dataset = read(tmp_path, rate_hz=500)
    assert (summarize(dataset)["class_sizes"]["fist"]["takes"], dataset.warnings) == (12, ())
