"""Many files as one data set: labels from their paths, and one rate, unit and channel order."""

import json
import zipfile

import numpy as np
import pytest
from data.signals import COUNTS, RATE_HZ, cure, joined, read, samples_of, save, text, warned
from myolite.errors import MyoliteError

GESTURES = ("fist", "open", "rest")


def write(folder, names):
    for number, name in enumerate(names):
        rows = enumerate(COUNTS[40 * number :][:40, 0])
        save(folder / "takes", "t,emg\n" + "".join(f"{5 * i},{v}\n" for i, v in rows), name)
    return folder / "takes"


@pytest.mark.parametrize(
    "layout",
    [
        "{gesture}_{take}.csv",
        "{gesture}{take}.csv",
        "{take}_{gesture}.csv",
        "{gesture} ({take}).csv",
        "{gesture}/{take}.csv",
        "{gesture}/{person}/{take}.csv",
        "{gesture}/{person}.csv",
        "{person}/{gesture}_1.csv",
        "S0{take}/{gesture}.csv",
        "Trial{take}/EMG_readings_{gesture}0.txt",
        "{person}_{gesture}.csv",
        "{gesture}_{person}_{take}.csv",
        "20_02_Protocol_{gesture}_{take}.csv",
        "emg_data_{gesture}_2024-03-04_10-00-0{take}.csv",
        "{gesture}-{take}-200Hz.csv",
        "{gesture}_20240304_10-0{take}-00.csv",
        "p_0_{gesture}_{take}_20.csv",
        "D{take}_{gesture}_T1.csv",
        "day{take}/V{take}_{gesture}.csv",
        "{gesture}_day{take}/1.csv",
        "{gesture}_{person}/1.csv",
        "{gesture}_pos{take}_rep1.csv",
        "{gesture}_{take}0percent_1.csv",
        "sub-{person}_ses-pre_task-{gesture}_run-1_emg.csv",
        "{gesture}.4f{take}ab9.ingestion-7f6c.csv",
    ],
)
def test_label_comes_from_the_path(tmp_path, layout):
    names = {
        layout.format(gesture=gesture, take=take, person=person): gesture
        for gesture in GESTURES
        for take, person in ((1, "alpha"), (2, "bravo"))
    }
    folder = write(tmp_path, names)
    dataset = read(folder)
    found = {r.name: dataset.classes[r.labels[0]] for r in dataset.recordings}
    assert found == {str(folder / name): gesture for name, gesture in names.items()}


@pytest.mark.parametrize(
    ("names", "classes"),
    [
        (["wrist_up.csv", "wrist_down.csv"], ("wrist_down", "wrist_up")),
        (["gesture0_session1.csv", "gesture1_session1.csv"], ("gesture0", "gesture1")),
        (["A1.csv", "R1.csv", "S1.csv"], ("A", "R", "S")),
        (["Кулак/1.csv", "ладонь/1.csv"], ("Кулак", "ладонь")),
        (["Fist_1.csv", "fist_2.csv", "fist_3.csv", "rest.csv"], ("fist", "rest")),
        (
            ["fist_weak.csv", "fist_hard.csv", "open_weak.csv", "open_hard.csv"],
            ("fist_hard", "fist_weak", "open_hard", "open_weak"),
        ),
        ([f"D{d}M{m}T{t}.csv" for d in "12" for m in "12" for t in "12"], ("M1", "M2")),
        ([f"S1_{e}_C{c}_R1.csv" for e in ("20P", "Ramp", "Light") for c in "12"], ("C1", "C2")),
        ([f"S1_C{c}_P{p}_R1.csv" for c in "12" for p in "123"], ("C1", "C2")),
        ([f"{pose}/M{m}T1.csv" for pose in ("sitting", "standing") for m in "12"], ("M1", "M2")),
        (
            [f"{who}_class_{c}.csv" for who in ("left", "right") for c in "01"],
            ("class_0", "class_1"),
        ),
        (["finger_1_take1.csv", "finger_2_take1.csv"], ("finger_1", "finger_2")),
        (["D1.csv", "D2.csv", "U1.csv"], ("D", "U")),
        (["fist_3.csv"], ("fist",)),
        (["take1.csv", "take2.csv"], ()),
        (["1_raw_data_13-12_22.03.16.txt", "2_raw_data_13-13_22.03.16.txt"], ()),
    ],
)
def test_names_give_these_classes(tmp_path, names, classes):
    assert read(write(tmp_path, names)).classes == classes


def test_folders_or_names_is_asked_when_both_could_be_labels(tmp_path):
    folder = write(tmp_path, ["red/up.csv", "red/down.csv", "blue/up.csv", "blue/down.csv"])
    with pytest.raises(MyoliteError, match="--labels-from"):
        read(folder)
    assert read(folder, labels_from="folder").classes == ("blue", "red")
    assert read(folder, labels_from="file").classes == ("down", "up")
    assert read(folder, labels_from="none").classes == ()
    assert read(folder, label_pattern=r"/(\w)").classes == ("d", "u")


def test_day_and_person_come_from_the_path(tmp_path):
    dataset = read(write(tmp_path, ["subject1/day2/fist.csv", "subject2/day1/rest.csv"]))
    groups = [(recording.person, recording.day) for recording in dataset.recordings]
    assert groups == [("subject1", "day2"), ("subject2", "day1")]


def test_stray_files_are_passed_over_and_named(tmp_path):
    folder = write(tmp_path, ["fist_1.csv", "rest_1.csv", "._fist_1.csv", "README.txt"])
    save(folder, "The strap was loose.", "notes.txt")
    save(folder, b"\0", "video.mp4")
    dataset = read(folder, folder / "fist_1.csv")
    assert len(dataset.recordings) == 2
    assert any("notes.txt" in note for note in dataset.notes)
    assert any("video.mp4" in note for note in dataset.notes)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("participants.tsv", "participant_id\tage\tsex\nsub-01\t30\tf\n"),
        ("notes.txt", "Session 1: 5 takes at 200 Hz\nGain was 1000, then 500\n" * 30),
        ("monday.txt", "1. clean the skin\n2. wait 5 minutes\n3. record\n"),
        ("people.csv", "name,arm,skinfold\na,25.5,3\nb,27,4\nc,26,2\n"),
        ("labels.csv", "file,label\nfist_1.csv,0\nrest_1.csv,1\n"),
        ("gains.csv", "3\n1\n2\n"),
        ("settings.json", "{broken"),
        ("model.npz", "PK\x03\x04"),
    ],
    ids=lambda value: value[:16],
)
def test_side_file_is_left_out_with_a_note(tmp_path, name, content):
    folder = write(tmp_path, ["fist_1.csv", "rest_1.csv"])
    save(folder, content, name)
    dataset = read(folder)
    assert (len(dataset.recordings), dataset.classes) == (2, ("fist", "rest"))
    assert any(name in note for note in dataset.notes)
    assert not warned(dataset, name)


def test_take_that_does_not_read_is_no_side_file(tmp_path):
    folder = write(tmp_path, ["fist_1.csv", "rest_1.csv"])
    save(folder, "", "fist_2.csv")
    assert warned(read(folder), "fist_2.csv is empty")
    save(folder, text("t,emg\n", lambda i: f"{999 - i},{COUNTS[i, 0]}", 40), "my fist.csv")
    with pytest.raises(MyoliteError, match="run backwards") as refusal:
        read(folder)
    assert len(read(folder, **cure(refusal.value.cure, "--exclude")).recordings) == 2


@pytest.mark.parametrize("header", ["t,a,b\n", "t,emg,emg2\n", ""])
@pytest.mark.parametrize(("flag", "recordings"), [("--channels", 3), ("--exclude", 2)])
def test_file_with_other_channels_is_named_with_cures_that_work(tmp_path, header, flag, recordings):
    folder = write(tmp_path, ["fist_1.csv", "rest_1.csv"])
    save(folder, text(header, lambda i: f"{5 * i},{joined(COUNTS[i, 1:3])}"), "fist_2.csv")
    with pytest.raises(MyoliteError, match=r"fist_2\.csv has 2 channels") as refusal:
        read(folder)
    dataset = read(folder, **cure(refusal.value.cure, flag))
    assert (dataset.channels, len(dataset.recordings)) == (1, recordings)


@pytest.mark.parametrize(
    ("layout", "second", "guessed", "cured"),
    [
        ("{}_{}_1.csv", ("weak", "hard"), 4, 2),
        ("{1}_{0}_take1.csv", ("anna", "bob"), 2, 4),
        ("{}_{}/1.csv", ("anna", "bob"), 2, 4),
    ],
)
def test_doubt_about_a_name_comes_with_a_pattern_that_works(
    tmp_path, layout, second, guessed, cured
):
    folder = write(tmp_path, [layout.format(a, b) for a in ("fist", "open") for b in second])
    dataset = read(folder)
    assert len(dataset.classes) == guessed
    assert len(read(folder, **cure(dataset.warnings[0], "--label-pattern")).classes) == cured


def test_pattern_names_the_label_day_person_and_repetition(tmp_path):
    folder = write(tmp_path, ["001-002-003-007.csv", "002-001-004-005.csv"])
    pattern = r"(?P<person>\d+)-(?P<day>\d+)-(?P<label>\d+)-(?P<repetition>\d+)"
    dataset = read(folder, label_pattern=pattern)
    found = [
        (r.person, r.day, dataset.classes[r.labels[0]], r.repetitions[0])
        for r in dataset.recordings
    ]
    assert found == [("001", "002", "003", 7), ("002", "001", "004", 5)]
    with pytest.raises(MyoliteError, match="group named 'subject'"):
        read(folder, label_pattern=pattern.replace("person", "subject"))


@pytest.mark.parametrize(
    ("layout", "groups"), [("P{}_S{}_fist.csv", ("P1", "S2")), ("S{}_P{}_fist.csv", ("S1", ""))]
)
def test_person_comes_before_a_session_or_a_position(tmp_path, layout, groups):
    dataset = read(write(tmp_path, [layout.format(a, b) for a in "12" for b in "12"]))
    assert (dataset.recordings[1].person, dataset.recordings[1].day) == groups


def test_constant_column_is_not_the_only_class(tmp_path):
    path = save(tmp_path, text("", lambda i: f"{joined(COUNTS[i, :2])},1"))
    dataset = read(path, rate_hz=RATE_HZ)
    assert (dataset.channels, dataset.classes) == (2, ())
    assert read(path, rate_hz=RATE_HZ, **cure(dataset.warnings[0], "--label-column")).classes == (
        "1",
    )
    assert read(path, rate_hz=RATE_HZ, label_column="none").channels == 3


def test_zip_is_read_as_its_folder_and_named_so(tmp_path):
    folder = write(tmp_path, ["fist/1.csv", "rest/1.csv"])
    archive = folder / "day2.zip"
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        file.write(folder / "fist/1.csv", "../fist/1.csv")
        file.write(folder / "rest/1.csv", "rest\\1.csv")
        file.writestr("__MACOSX/rest/._1.csv", "\0")
    dataset = read(archive)
    np.testing.assert_array_equal(samples_of(dataset), samples_of(read(folder)))
    assert [(r.name, r.day) for r in dataset.recordings] == [
        (str(archive / gesture / "1.csv"), "day2") for gesture in dataset.classes
    ]
    for path in folder.glob("*/1.csv"):
        path.unlink()
    assert read(folder).recordings[0].name == dataset.recordings[0].name
    archive.write_bytes(archive.read_bytes()[:-30])
    with pytest.raises(MyoliteError, match=r"day2\.zip cannot be unpacked"):
        read(archive)


@pytest.mark.parametrize("encoding", ["gbk", "utf-8"])
def test_names_in_a_zip_are_read_in_their_own_encoding(tmp_path, encoding):
    folder, archive = write(tmp_path, ["1.csv", "2.csv"]), tmp_path / "a.zip"
    names = {"伸展".encode(encoding): "1.csv", "屈曲".encode(encoding): "2.csv"}
    stand_ins = {name: letter * len(name) for name, letter in zip(names, "QZ", strict=True)}
    with zipfile.ZipFile(archive, "w") as file:
        for name, take in names.items():
            file.write(folder / take, f"{stand_ins[name]}/1.csv")
    for name, stand_in in stand_ins.items():
        archive.write_bytes(archive.read_bytes().replace(stand_in.encode(), name))
    assert read(archive).classes == ("伸展", "屈曲")


def test_channels_are_matched_by_name(tmp_path):
    save(tmp_path, text("left,right\n", lambda i: joined(COUNTS[i, :2])), "1.csv")
    save(tmp_path, text("right,left\n", lambda i: joined(COUNTS[i, 1::-1])), "2.csv")
    first, second = read(tmp_path, rate_hz=RATE_HZ).recordings
    np.testing.assert_array_equal(first.samples, second.samples)


def test_faster_files_are_resampled_and_stay_counts(tmp_path):
    def wave(rate_hz):
        return np.rint(512 + 100 * np.sin(2 * np.pi * 7 * np.arange(3 * rate_hz) / rate_hz))

    for rate_hz in (200, 500):
        rows = "".join(f"{i / rate_hz},{value}\n" for i, value in enumerate(wave(rate_hz)))
        save(tmp_path, f"time,emg\n{rows}", f"{rate_hz}.csv")
    dataset = read(tmp_path)
    assert dataset.rate_hz == 200
    assert warned(dataset, "Mixed rates", "500.csv")
    resampled = dataset.recordings[1].samples[:, 0]
    np.testing.assert_allclose(resampled[10:-10], wave(200)[10:-10], atol=1)
    np.testing.assert_array_equal(resampled, np.rint(resampled))


def test_stated_units_are_converted_and_unstated_ones_warned_of(tmp_path):
    for folder, names in (("stated", ("emg (mV)", "emg (V)")), ("unstated", ("emg", "emg"))):
        for name, scale in zip(names, (1, 1000), strict=True):
            save(tmp_path / folder, joined([name, *COUNTS[:, 0] / scale], "\n"), f"{scale}.csv")
    stated = read(tmp_path / "stated", rate_hz=RATE_HZ)
    np.testing.assert_allclose(samples_of(stated)[:, 0], np.tile(COUNTS[:, 0], 2), 1e-6)
    assert warned(stated, "Mixed units", "converted to mV")
    assert warned(read(tmp_path / "unstated", rate_hz=RATE_HZ), "1,000 times as large")


def test_libemg_folder(tmp_path):
    folder = tmp_path / "subject0" / "training"
    names = {f"C_{i}": {"class_idx": i, "class_name": name} for i, name in enumerate(GESTURES)}
    save(folder, json.dumps(names), "metadata.json")
    for name in ("R_0_C_2.csv", "R_1_C_0.csv"):
        save(folder, text("", lambda i: joined(COUNTS[i])), name)
    dataset = read(tmp_path, rate_hz=RATE_HZ)
    found = [(dataset.classes[r.labels[0]], r.repetitions[0]) for r in dataset.recordings]
    assert (found, dataset.channels) == ([("rest", 1), ("fist", 2)], 8)
    assert {(r.person, r.day) for r in dataset.recordings} == {("subject0", "training")}


def test_edge_impulse_export_takes_labels_from_its_list(tmp_path):
    folder = write(tmp_path, ["training/a.csv", "training/b.csv"])
    spans = [{"label": "rest", "startIndex": 0, "endIndex": 9}]
    files = [
        {"path": "training/a.csv", "label": {"type": "label", "label": "fist"}},
        {"path": "training/b.csv", "label": {"type": "multi-label", "labels": spans}},
    ]
    save(folder, json.dumps({"version": 1, "files": files}), "info.labels")
    dataset = read(folder)
    assert dataset.classes == ("fist", "rest")
    assert [r.labels.tolist() for r in dataset.recordings] == [[0] * 40, [1] * 10 + [-1] * 30]


def test_missing_path_and_empty_folder_are_named(tmp_path):
    with pytest.raises(MyoliteError, match="nothing does not exist"):
        read(tmp_path / "nothing")
    with pytest.raises(MyoliteError, match="holds no recordings"):
        read(tmp_path)
