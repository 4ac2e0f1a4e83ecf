import subprocess
import sys
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from myolite import api
from myolite.data.simulate import simulate
from myolite.run import open_run
from myolite.steps.teach import teachable
from myolite.steps.untrained import untrained_run

REST = [20] * 6
FIST, OPEN, PINCH = [80, 20, 20, 20, 20, 20], [20, 20, 120, 20, 20, 20], [20, 20, 20, 20, 160, 20]
WAVE = [20, 140, 20, 20, 20, 140]


def takes(seed, unit=1, **levels):
    """Two seconds of noise for each gesture, with the given level in each channel."""
    random = np.random.default_rng(seed)
    signals = [np.rint(random.normal(0, own, (400, 6))) * unit for own in levels.values()]
    return api.from_arrays(signals, list(levels), rate_hz=200)


def usual(run, levels, column="gesture", unit=1):
    rows = api.predict(run, takes(99, unit, any=levels))
    return Counter(row[column] for row in rows).most_common(1)[0][0]


def strength(run, levels):
    return np.median([row["strength"] for row in api.predict(run, takes(99, any=levels))])


def test_a_movement_that_was_not_taught_is_unknown_and_a_weaker_effort_is_not(band_run):
    assert (usual(band_run.path, WAVE), usual(band_run.path, WAVE, "state")) == ("", "unknown")
    assert usual(band_run.path, 0.75 * np.array(OPEN)) == "open"
    assert strength(band_run.path, WAVE) == 0


def test_one_take_of_each_mends_a_turned_band(band, band_run, tmp_path):
    later = band(takes=2, seed=2, turn=1)
    before = api.evaluate(band_run.path, later)
    assert any("is unknown" in warning for warning in before["warnings"])
    taught = api.teach(band_run.path, band(takes=1, seed=1, turn=1), tmp_path / "taught")
    after = api.evaluate(taught, later)
    assert before["live"]["share_right"] < 0.2 < 0.95 < after["live"]["share_right"]
    assert after["int8"]["accuracy"] == pytest.approx(after["float"]["accuracy"], abs=0.02)


def test_a_new_gesture_leaves_the_others_as_they_were_and_can_be_taught_again(band_run, tmp_path):
    first = open_run(api.teach(band_run.path, takes(1, wave=WAVE), tmp_path / "first"))
    assert first.classes == (*band_run.classes, "wave")
    assert teachable(first).lesson.gestures[:3] == teachable(band_run).lesson.gestures
    second = api.teach(first.path, takes(2, Rest=REST, FIST=np.roll(FIST, 3)), tmp_path / "second")
    movements = (WAVE, OPEN, PINCH, np.roll(FIST, 3), REST)
    assert [usual(second, m) for m in movements] == ["wave", "open", "pinch", "fist", "Rest"]
    assert usual(second, FIST, "state") != "active"


def test_the_gate_and_the_strength_follow_the_lesson(band_run, tmp_path):
    faint = {"fist": FIST, "open": OPEN, "pinch": PINCH}
    faint = {name: 0.35 * np.array(levels) for name, levels in faint.items()}
    assert usual(band_run.path, faint["open"], "state") == "quiet"
    taught = api.teach(band_run.path, takes(1, **faint), tmp_path / "taught")
    assert usual(taught, faint["open"]) == "open"
    assert strength(taught, faint["open"]) == pytest.approx(0.92, abs=0.1)
    assert strength(taught, 0.7 * faint["open"]) == pytest.approx(0.65, abs=0.1)


def test_a_taught_run_is_whole_for_the_other_steps(band, band_run, tmp_path):
    run = api.teach(band_run.path, takes(1, wave=WAVE), tmp_path / "taught")
    model = (run / "model.tflite").read_bytes()
    assert api.quantize(run).read_bytes() == model
    assert api.check(run / "model.tflite")["ok"]
    scores = api.evaluate(run)
    assert [row["windows"] > 0 for row in scores["int8"]["by_class"]] == [True] * 4
    assert scores["overlap"] > 0 and set(scores["baselines"]) == {"lda", "forest"}
    page = (run / "report.html").read_text("utf-8")
    assert "wave" in page
    assert "held-out trials" not in page
    assert "Movements that were not taught" not in page
    all_four = takes(3, fist=FIST, open=OPEN, pinch=PINCH, wave=WAVE)
    assert usual(api.adapt(run, all_four, tmp_path / "adapted"), WAVE) == "wave"


def test_the_command_names_gestures_that_are_too_alike_and_needs_no_training_package(
    band_run, tmp_path
):
    data = takes(1, wave=WAVE, beckon=WAVE, fist=FIST)
    for take in data.recordings:
        (folder := tmp_path / "takes" / data.classes[take.labels[0]]).mkdir(parents=True)
        np.savetxt(folder / "1.csv", take.samples, "%d", ",")
    words = ["teach", band_run.path, tmp_path / "takes", "--rate=200", "--out", tmp_path / "out"]
    command = [sys.executable, "-X", "importtime", "-m", "myolite", *words]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert not {"tensorflow", "sklearn"} & set(said.split())
    (warning,) = [line for line in said.splitlines() if "too alike" in line]
    assert "wave" in warning and "beckon" in warning


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda take: take.part(0, 20), "shorter than the model's window"),
        (lambda take: replace(take, samples=0 * take.samples), "is flat"),
        (
            lambda take: replace(take, samples=np.maximum(take.samples, [[2000] + [-999] * 5])),
            "rail",
        ),
    ],
)
def test_a_useless_take_is_refused_and_nothing_is_written(band_run, tmp_path, spoil, said):
    data = takes(1, fist=FIST, open=OPEN, wave=WAVE)
    data = replace(data, recordings=(*data.recordings[:2], spoil(data.recordings[2])))
    with pytest.raises(api.MyoliteError, match=f"take of wave .* {said}"):
        api.teach(band_run.path, data, tmp_path / "taught")
    assert not (tmp_path / "taught").exists()


def test_a_run_is_not_taught_over_itself(band_run):
    with pytest.raises(api.MyoliteError, match="itself"):
        api.teach(band_run.path, takes(1, fist=FIST), band_run.path)


def test_a_released_run_can_be_taught(released_run, tmp_path):
    run = open_run(released_run)
    signals = [
        simulate(seed=seed, repetitions=2, rate_hz=run.rate_hz, channels=run.channels)
        for seed in (7, 8)
    ]
    taught = api.teach(run.path, signals[0], tmp_path / "taught")
    assert api.evaluate(taught, signals[1])["int8"]["accuracy"] > 0.8


@pytest.mark.parametrize("unit", [1, 0.001])
def test_a_run_with_no_training_learns_from_nothing(tmp_path, unit):
    run = untrained_run(tmp_path / "untrained", 200, 6).path
    assert usual(run, FIST) == "rest"
    lesson = takes(1, unit, rest=REST, fist=FIST, open=OPEN)
    taught = api.teach(run, lesson, tmp_path / "taught")
    assert [usual(taught, m, unit=unit) for m in (REST, FIST, OPEN)] == ["rest", "fist", "open"]
    assert usual(taught, [20, 5, 400, 20, 5, 20], "state", unit) == "unknown"
