import json

import numpy as np
import pytest
from myolite.errors import MyoliteError
from myolite.recipe import load_recipe
from myolite.steps.benchmark.protocols import PROTOCOLS, find_subjects, recalibration_parts
from myolite.steps.benchmark.runner import run_benchmark
from myolite.steps.prepare import prepare

QUICK = ["training.steps=60", "prune.steps=30", "network.width=0.3"]


@pytest.fixture
def people(tmp_path):
    random = np.random.default_rng(0)
    for person in ("P2", "P10"):
        for session in ("training0", "Test0", "Test1"):
            folder = tmp_path / "myo" / person / session
            folder.mkdir(parents=True)
            for number in range(14):
                levels = 5 + 20 * (np.arange(8) == number % 7)
                samples = random.standard_normal((150, 8)) * levels
                samples.astype("<i2").tofile(folder / f"classe_{number}.dat")
    return tmp_path / "myo"


def test_a_benchmark_gives_a_row_a_person_and_resumes(myolite, people, tmp_path):
    out = tmp_path / "out"
    flags = [word for setting in QUICK for word in ("--set", setting)]
    arguments = ("benchmark", "myo", "--data", people, "--out", out, "--jobs", 2, *flags)
    result = json.loads(myolite(*arguments, "--json").stdout)
    rows = result["subjects"]
    assert [row["subject"] for row in rows] == ["P2", "P10"]
    forest = [row["baselines"]["forest"]["accuracy"] for row in rows]
    assert result["mean"]["baselines"]["forest"]["accuracy"] == pytest.approx(np.mean(forest))
    assert result["spread"]["min"]["int8"]["accuracy"] > 0.9

    def written():
        return [(out / f"{name}.json").stat().st_mtime_ns for name in ("P2", "P10")]

    before = written()
    assert "mean" in myolite(*arguments).stdout and written() == before
    changed = people / "P10/Test0/classe_0.dat"
    changed.write_bytes(changed.read_bytes()[16:])
    run_benchmark("myo", people, out, load_recipe("default", QUICK))
    assert [a == b for a, b in zip(before, written(), strict=True)] == [True, False]


def test_a_window_past_the_protocols_limit_is_refused(people, tmp_path):
    with pytest.raises(MyoliteError, match="limit of 260 ms"):
        run_benchmark("myo", people, tmp_path, load_recipe("default", ["window.ms=300"]), jobs=1)


def test_a_wrong_name_or_folder_says_what_is_expected(tmp_path):
    with pytest.raises(MyoliteError, match="Did you mean 'ninapro'"):
        find_subjects("ninpro", tmp_path)
    with pytest.raises(MyoliteError, match="training0, Test0 and Test1"):
        find_subjects("myo", tmp_path)


def first_subject(name, folder):
    protocol, subject = PROTOCOLS[name], find_subjects(name, folder)[0]
    dataset = protocol.load(subject)
    return dataset, protocol.recipe_for(load_recipe(), subject, dataset)


@pytest.mark.parametrize(
    ("name", "folder", "field", "held_out", "limit_ms"),
    [
        ("uci-grasps", "uci-grasps/database1", "repetitions", list(range(2, 31, 2)), 300),
        ("myo", "myo", "days", ["Test0", "Test1"], 260),
        ("ninapro", "ninapro/db1", "repetitions", [2, 5, 7], 200),
        ("ninapro", "ninapro/db5", "repetitions", [2, 5], 200),
    ],
)
def test_each_protocol_holds_out_what_it_says(real_data, name, folder, field, held_out, limit_ms):
    dataset, recipe = first_subject(name, real_data / folder)
    prepared = prepare(dataset, recipe)
    split = prepared.record.split
    assert list(getattr(split.test, field)) == held_out
    assert not set(held_out) & {*getattr(split.train, field), *getattr(split.validation, field)}
    assert 1000 * prepared.design.window_samples / dataset.rate_hz <= limit_ms


def test_uci_days_makes_one_decision_a_trial_from_one_channel(real_data):
    prepared = prepare(*first_subject("uci-days", real_data / "uci-grasps/database2"))
    split = prepared.record.split
    assert [getattr(split, part).trials for part in ("train", "validation", "test")] == [
        240,
        84,
        216,
    ]
    assert split.test.windows == 216 and prepared.design.frontend.channels == 1
    assert not prepared.design.recipe.prune.use_validation


def test_recalibration_is_not_tested_on_its_new_takes(real_data):
    dataset, _ = first_subject("adapt-days", real_data / "uci-grasps/database2")
    parts = recalibration_parts(dataset, PROTOCOLS["adapt-days"].recalibration, takes=2, seed=1)
    names = [{recording.name for recording in part.recordings} for part in parts]
    assert [len(found) for found in names] == [360, 12, 168]
    assert len(set.union(*names)) == 540


def test_effort_scores_decisions_and_strength_at_each_level(tmp_path):
    random = np.random.default_rng(0)
    patterns = np.array([[0, 0, 0, 0], [9, 3, 1, 1], [1, 1, 9, 3]])
    efforts = {
        "ramp": np.linspace(20, 80, 400),
        **{str(e): np.full(400, e) for e in (20, 40, 60, 80)},
    }
    for session, effort in efforts.items():
        folder = tmp_path / "effort" / "someone" / session
        folder.mkdir(parents=True)
        for take in range(1, 5):
            levels = 5 + patterns[:, None, :] * effort[None, :, None]
            emg = np.int16(random.standard_normal(levels.shape) * levels)
            np.savez(folder / f"take{take}.npz", emg=emg, labels=["rest", "fist", "open"], fs=200)
    recipe = load_recipe("default", ["network.family=linear"])
    (row,) = run_benchmark("effort", tmp_path / "effort", tmp_path / "out", recipe)["subjects"]
    assert row["share_right"] == pytest.approx(np.mean([row[f"at_{e}"] for e in (20, 40, 60, 80)]))
    assert row["at_60"] > 0.9 and row["strength_r"] > 0.9
    assert [subject.name for subject in find_subjects("effort", tmp_path)] == ["effort-someone"]
