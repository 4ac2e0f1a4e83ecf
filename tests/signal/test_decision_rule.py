import numpy as np
import pytest
from myolite.config import validate
from myolite.data.corpus import Corpus
from myolite.errors import MyoliteError
from myolite.signal.decision import NO_GESTURE, State, binary_codes, class_support, steps_above
from myolite.signal.decision_fit import DecisionSettings, fit_decision
from myolite.signal.fitting import unfitted_frontend

RATE_HZ, WINDOW, HOP = 1000, 200, 40
REST, WEAK, STRONG = 8, 80, 200


def emg(sizes, envelope=False, samples=1000, seed=0, offset=0):
    """Two channels of 12-bit counts: `samples` at each size in turn."""
    rng = np.random.default_rng(seed)
    size = np.repeat(sizes, samples)[:, None]
    if not envelope:
        return np.round(2048 + rng.normal(size=(len(size), 2)) * size).astype(np.int16)
    wobble = np.sin(np.arange(len(size))[:, None] / [50, 70] + rng.uniform(0, 6, 2))
    return np.round(offset + 4 * size * (1 + 0.15 * wobble)).astype(np.int16)


def corpus_of(samples, labels, test_from=None):
    whole = np.array([[0, len(samples)]])
    cut = test_from or len(samples)
    parts = {"train": [[0, cut]], "validation": [[cut, cut]], "test": [[cut, len(samples)]]}
    segments = {part: np.array(spans) for part, spans in parts.items()}
    return Corpus(samples, np.repeat(labels, 1000).astype(np.int16), whole, segments)


def fit(corpus, classes=("pinch", "fist"), window=WINDOW, **settings):
    return fit_decision(
        validate(DecisionSettings, settings, "test"),
        corpus,
        classes,
        RATE_HZ,
        window_samples=window,
        hop_samples=HOP,
        frontend=unfitted_frontend(corpus.samples.shape[1], ("sample",), 1, 0, "log"),
        outputs=len(classes),
    )


def gestures_only(envelope=False, offset=0, **settings):
    corpus = corpus_of(emg([WEAK, STRONG] * 3, envelope, offset=offset), [0, 1] * 3)
    return fit(corpus, sensor="envelope" if envelope else "raw", **settings)


def sure_of_first(rule, samples):
    return np.tile(np.int8([127, -128]), (len(rule.ends(len(samples))), 1))


@pytest.mark.parametrize(("envelope", "offset"), [(False, 0), (True, 0), (True, 1500)])
def test_a_model_with_no_rest_class_is_silent_at_rest(envelope, offset):
    rule = gestures_only(envelope, offset)
    samples = emg([REST, WEAK, REST], envelope, seed=1, offset=offset)
    verdicts = rule.decide(samples, sure_of_first(rule, samples))
    ends = rule.ends(len(samples))
    assert set(verdicts.states[(ends <= 1000) | (ends > 2300)]) == {State.QUIET}
    assert set(verdicts.gestures[(ends <= 1000) | (ends > 2300)]) == {NO_GESTURE}
    assert set(verdicts.gestures[(ends > 1300) & (ends <= 2000)]) == {0}


def test_the_gate_can_be_turned_off():
    rule = gestures_only(gate=False)
    samples = emg([REST])
    assert rule.decide(samples, sure_of_first(rule, samples)).gestures[-1] == 0


def test_one_odd_hop_changes_nothing_and_doubt_begins_no_gesture():
    rule = gestures_only()
    samples = emg([STRONG], seed=2)
    scores = sure_of_first(rule, samples)
    scores[10] = [-128, 127]
    assert set(rule.decide(samples, scores).gestures[5:]) == {0}
    scores[:] = [-30, -30]
    assert set(rule.decide(samples, scores).states) == {State.UNSURE}


@pytest.mark.parametrize(
    ("envelope", "stuck"),
    [(False, [0]), (False, [4095]), (False, [0] * 10 + [4095] * 10), (True, [4095])],
    ids=["ground", "supply", "clipped hum", "envelope"],
)
def test_a_railed_channel_gives_no_gesture_until_it_has_left_the_window(envelope, stuck):
    rule = gestures_only(envelope)
    samples = emg([STRONG] * 3, envelope, seed=3)
    samples[1000:2000, 1] = np.resize(stuck, 1000)
    verdicts = rule.decide(samples, sure_of_first(rule, samples))
    ends = rule.ends(len(samples))
    spoiled = (ends >= 1080) & (ends < 2000 + WINDOW)
    assert set(verdicts.states[spoiled]) == {State.RAILED}
    assert set(verdicts.gestures[spoiled]) == {NO_GESTURE}
    assert set(verdicts.gestures[(ends > 400) & (ends <= 1000) | (ends > 2400)]) == {0}


@pytest.mark.parametrize("envelope", [False, True])
def test_twice_the_strongest_training_contraction_is_not_a_rail(envelope):
    rule = gestures_only(envelope)
    samples = emg([2 * STRONG], envelope)
    assert State.RAILED not in rule.decide(samples, sure_of_first(rule, samples)).states


def test_an_input_that_was_never_wired_does_not_silence_the_model():
    samples = emg([WEAK, STRONG])
    samples[:, 1] = 0
    rule = fit(corpus_of(samples, [0, 1]))
    assert rule.decide(samples, sure_of_first(rule, samples)).gestures[-1] == 0


def test_the_test_part_has_no_say_in_the_constants():
    samples, labels = emg([WEAK, STRONG, WEAK, STRONG]), [0, 1, 0, 1]
    other = np.vstack([samples[:2000], emg([1, 900])])
    for trigger in ("hop", "onset"):
        rules = [fit(corpus_of(s, labels, 2000), trigger=trigger) for s in (samples, other)]
        assert rules[0] == rules[1]


@pytest.mark.parametrize(
    ("classes", "sizes", "settings", "rest"),
    [
        (("fist", "No_Motion"), [STRONG, REST], {}, 1),
        (("0", "1"), [REST, STRONG], {}, 0),
        (("0", "1"), [STRONG, WEAK], {}, NO_GESTURE),
        (("Faust", "Ruhe"), [STRONG, REST], {"rest_class": "Ruhe"}, 1),
    ],
)
def test_the_rest_class_is_found(classes, sizes, settings, rest):
    assert fit(corpus_of(emg(sizes), [0, 1]), classes, **settings).rest_class == rest


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"rest_class": "fits"}, "Did you mean 'fist'"),
        ({"trigger": "onset", "onset": {"channels": [3]}}, "from 1 to 2"),
        ({"trigger": "onset", "window": 300}, "at most 225 ms"),
        ({"onset": {"begin_ms": 300}}, "below span_ms"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, words):
    with pytest.raises(MyoliteError, match=words):
        gestures_only(**settings)


def test_binary_codes_and_their_two_conditions():
    assert binary_codes(4).tolist() == [[1, 1], [1, 0], [0, 1], [0, 0]]
    outputs = np.stack(np.meshgrid(range(256), range(256)), axis=-1).reshape(-1, 2)
    errors = np.abs(outputs[:, None] / 256 - binary_codes(4)).max(axis=-1)
    support = class_support((outputs - 128).astype(np.int8), 4)
    np.testing.assert_array_equal(support >= steps_above(0.5), errors < 0.5)
    np.testing.assert_array_equal(support >= steps_above(0.7), errors <= 0.3)


def triggered(**onset):
    corpus = corpus_of(emg([REST, STRONG] * 3), [0, 1] * 3)
    return corpus, fit(corpus, ("rest", "fist"), trigger="onset", onset=onset)


def test_the_onset_threshold_is_two_deviations_above_rectified_rest():
    _, rule = triggered()
    rectified = REST * (np.sqrt(2 / np.pi) + 2 * np.sqrt(1 - 2 / np.pi))
    assert np.divide(rule.onset.thresholds, 25 * 4) == pytest.approx([rectified] * 2, rel=0.06)


def test_a_contraction_triggers_once_and_a_burst_does_not():
    _, rule = triggered()
    sizes = [REST] * 5 + [STRONG] + [REST] * 4 + [STRONG] * 10 + [REST] * 5
    (found,) = rule.onset.contractions(emg(sizes, samples=100, seed=4))
    assert found.detected == pytest.approx(1175, abs=5)
    assert found.onset == found.detected - 199
    assert found.window_start == found.onset - 25
    assert found.ended == pytest.approx(2000 + 25 + 150, abs=15)


def test_only_the_watched_channels_trigger():
    samples = emg([REST, STRONG])
    samples[:, 0] = emg([REST, REST])[:, 0]
    assert len(triggered(channels=[2])[1].onset.contractions(samples)) == 1
    assert triggered(channels=[1])[1].onset.contractions(samples) == []


def test_training_windows_come_from_the_onsets_of_one_part():
    _, rule = triggered()
    corpus = corpus_of(emg([REST, STRONG] * 3), [0, 1] * 3, test_from=4000)
    train, test = (rule.onset.windows(corpus, part) for part in ("train", "test"))
    assert train.starts == pytest.approx([950, 2950], abs=5)
    assert test.starts == pytest.approx([4950], abs=5)
    assert [*train.labels, *test.labels] == [1, 1, 1]


def decisions(*stretches):
    """What is decided at the end of each stretch of (rest, pinch, fist, point) probabilities."""
    classes = ("rest", "pinch", "fist", "point")
    rule = fit(corpus_of(emg([REST, WEAK, STRONG, STRONG]), [0, 1, 2, 3]), classes)
    scores = (np.repeat(stretches, 5, axis=0) * 256 - 128).astype(np.int8)
    samples = emg([STRONG], samples=WINDOW + (len(scores) - 1) * HOP)
    return [[*classes, None][gesture] for gesture in rule.decide(samples, scores).gestures[4::5]]


def test_a_gesture_does_not_begin_while_rest_is_plausible():
    assert decisions([0.2, 0.6, 0.1, 0.1], [0.05, 0.6, 0.2, 0.15]) == [None, "pinch"]


def test_a_held_gesture_yields_only_to_a_clear_one_or_once_it_fades():
    pinch, narrow, clear = [0, 0.9, 0.1, 0], [0, 0.35, 0.65, 0], [0, 0.1, 0.9, 0]
    assert decisions(pinch, narrow, clear) == ["pinch", "pinch", "fist"]
    assert decisions(pinch, [0, 0.1, 0.45, 0.45]) == ["pinch", None]
