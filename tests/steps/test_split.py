from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from myolite.data.corpus import PARTS
from myolite.data.recording import UNLABELLED, Dataset, Recording
from myolite.data.split import split_dataset
from myolite.errors import MyoliteError
from myolite.recipe import SplitSettings
from myolite.steps.prepare import prepare


def take(name, labels, **fields):
    labels = np.array(labels, np.int16)
    return Recording(name, np.zeros((len(labels), 1), np.float32), labels, **fields)


def split(recordings, by="trial", test=0.25, seed=0):
    dataset = Dataset(tuple(recordings), ("rest", "fist", "open"), 100, ("ch1",), "takes")
    return split_dataset(dataset, SplitSettings(by=by, test=test, validation=0.2), seed)


stretches = st.lists(st.tuples(st.integers(UNLABELLED, 2), st.integers(1, 80)), min_size=1)


@given(
    st.lists(stretches, min_size=1, max_size=5), st.sampled_from(["trial", "time"]), st.booleans()
)
def test_no_sample_is_on_two_sides(files, by, pieces):
    recordings = [
        take(f"file#{i}" if pieces else f"file{i}", np.repeat(*zip(*file, strict=True)))
        for i, file in enumerate(files)
    ]
    uses = [np.zeros(len(recording.labels), int) for recording in recordings]
    for trials in split(recordings, by).parts.values():
        for trial in trials:
            uses[trial.recording][trial.start : trial.stop] += 1
    assert max(use.max() for use in uses) <= 1


@pytest.mark.parametrize("by", ["day", "person"])
def test_a_day_or_a_person_is_held_out_whole(by):
    recordings = [
        take(f"{who}{label}{n}", [label] * 50, **{by: who})
        for who in "abcd"
        for label in (1, 2)
        for n in range(2)
    ]
    parts = split(recordings, by, ("b",)).parts
    sides = [{getattr(trial, by) for trial in parts[part]} for part in PARTS]
    assert sides[2] == {"b"}
    assert sorted(who for side in sides for who in side) == list("abcd")
    with pytest.raises(MyoliteError, match=f"names the {by} 'e'"):
        split(recordings, by, ("e",))


def test_a_rest_goes_with_the_gesture_before_it():
    parts = split(
        [take("session", np.repeat([0, 1, 0, 2] * 4 + [0], 30))], "repetition", (2,)
    ).parts
    assert [(trial.start, trial.stop) for trial in parts["test"]] == [(150, 210), (210, 270)]


@pytest.mark.parametrize("seed", range(4))
def test_the_pieces_of_a_take_with_gaps_stay_together(seed):
    recordings = [
        take(f"{label}_{number}.csv#{piece}", [label] * 50)
        for label in (1, 2)
        for number in range(4)
        for piece in (1, 2, 3)
    ]
    parts = split(recordings, seed=seed).parts
    sides = [{trial.recording // 3 for trial in parts[part]} for part in PARTS]
    assert sorted(file for side in sides for file in side) == list(range(8))


def test_a_lone_take_is_split_by_time_with_a_gap_and_a_warning():
    result = split([take("fist", [1] * 1000), take("open", [2] * 1000)])
    train, validation, test = (result.parts[part][0] for part in PARTS)
    assert train.stop + 25 <= validation.start < validation.stop <= test.start - 25
    assert "will flatter" in result.warnings[0]


def test_no_constant_depends_on_held_out_samples(band, quick):
    dataset = band(gain=1e-5)
    first = prepare(dataset, quick)
    training = {start for start, _ in first.corpus.segments["train"]}
    louder = tuple(
        recording if start in training else replace(recording, samples=recording.samples * 3)
        for recording, (start, _) in zip(dataset.recordings, first.corpus.recordings, strict=True)
    )
    second = prepare(replace(dataset, recordings=louder), quick)
    assert not np.array_equal(first.corpus.samples, second.corpus.samples)
    assert (first.design, first.rule) == (second.design, second.rule)
    assert first.record.scale == second.record.scale


def test_training_takes_cannot_also_be_the_test(band, quick):
    with pytest.raises(MyoliteError, match="in the training data too"):
        prepare(band(), quick, band())
