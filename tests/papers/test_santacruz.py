import numpy as np
import pytest
from myolite.errors import MyoliteError
from myolite.papers import load_recipe
from myolite.papers.santacruz import correct_classification, equal_numbers
from papers.steps import evaluate_run, prepare


def prepared_with(sessions, *settings):
    return prepare(sessions, load_recipe("santacruz", settings))


def test_the_input_is_200_ms_of_mav_from_25_ms_before_the_onset(sessions):
    prepared = prepared_with(sessions)
    frontend, detector = prepared.design.frontend, prepared.rule.onset
    assert (frontend.features, frontend.frame_samples, frontend.width) == (("mav",), 50, 4)
    assert prepared.design.window_frames == 1
    first = detector.contractions(prepared.corpus.samples[: prepared.corpus.recordings[0, 1]])[0]
    assert first.onset - (first.window_start + frontend.lead_in_samples) == 6


def test_one_day_has_five_hidden_units_and_is_tested_on_every_day(sessions):
    one, pooled = prepared_with(sessions, "published.train_days=[day_2]"), prepared_with(sessions)
    assert [each.design.layers[0].filters for each in (one, pooled)] == [5, 8]
    assert one.record.published["train_days"] == ["day_2"]
    assert one.record.split.test.days == ("day_1", "day_2", "day_3")


def test_normalization_2_is_all_days_bounds_with_three_quarters_more_room(sessions):
    own = prepared_with(sessions, "published.normalization=1").record.published["bounds"]
    shared = prepared_with(sessions).record.published["bounds"]
    lows, highs = np.array(list(own.values())).T
    assert len(set(highs)) == 3
    assert list(shared.values()) == [[lows.min(), int(highs.max() * 1.75)]] * 3


def test_the_front_end_maps_the_bounds_to_the_ends_of_int8(sessions):
    prepared = prepared_with(sessions, "published.normalization=1", "published.train_days=[day_3]")
    windows = prepared.windows("train", "validation")
    last_day = windows.take(np.flatnonzero(windows.starts >= prepared.corpus.recordings[40, 0]))
    frames = prepared.design.frontend.apply_to(last_day)
    assert (frames.min(), frames.max()) == pytest.approx((-127, 127), abs=1)


def test_a_sigmoid_output_is_a_binary_code(sessions):
    assert prepared_with(sessions).outputs == 3
    assert prepared_with(sessions, "network.output=softmax").outputs == 5


@pytest.mark.parametrize(
    ("setting", "told"),
    [("published.train_days=[2]", "Did you mean 'day_2'"), ("prune.kind=filters", "prune.kind")],
)
def test_a_setting_that_cannot_work_is_refused(sessions, setting, told):
    with pytest.raises(MyoliteError, match=told):
        prepared_with(sessions, setting)


def test_each_gesture_gives_as_many_onsets_as_the_rarest():
    labels = np.int16([1, 2, 1, 0, 1, 2, 1])
    assert sorted(equal_numbers(labels, rest=0)) == [0, 1, 2, 3, 5]


def test_ccm_does_not_let_good_classes_hide_a_bad_one():
    labels, days = np.repeat(np.arange(4), 4), np.full(16, "")
    assert correct_classification(np.arange(16) % 4 > 0, labels, days) == 0.75
    assert correct_classification(labels > 0, labels, days) == 0.5


def test_it_learns_the_onsets_and_the_tolerance_condition_is_the_stricter(published_run):
    result = evaluate_run(published_run("santacruz"))
    standard, tolerance = result["published"]["standard"], result["published"]["tolerance"]
    assert result["windows"] <= 16  # one for each held-out contraction, not one a hop
    assert standard["accuracy"] >= 0.5
    assert tolerance["accuracy"] <= standard["accuracy"]
    assert list(standard["accuracy_by_day"]) == ["day_1", "day_2", "day_3"]
