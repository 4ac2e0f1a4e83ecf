from types import SimpleNamespace

import numpy as np
import pytest
from myolite.scoring.delay import Played, describe_delay, score_decisions, unknown_warning
from myolite.signal.decision import State

# 100 Hz, a decision every 100 ms on the last 200 ms; class 0 is rest.
RULE = SimpleNamespace(
    rest_class=0, window_samples=20, hop_samples=10, ends=lambda n: np.arange(20, n + 1, 10)
)


def score(truth, decided, scored=None):
    """One character for each 100 ms. A decision is made at the end of its 100 ms."""
    labels = np.repeat([-1 if c == "." else int(c) for c in truth], 10)
    gestures = np.array([-1 if c == "." else int(c) for c in decided[1:]])
    in_part = np.repeat([c == "x" for c in scored or "x" * len(truth)], 10)
    states = np.select([gestures < 0, gestures == 0], [State.UNKNOWN, State.QUIET], State.ACTIVE)
    return score_decisions([Played(labels, in_part, gestures, states)], RULE, 100)


def test_the_delay_ends_at_the_first_decision_that_lasts():
    figures = score("000011111111", "000001.11111")
    assert (figures["median_delay_ms"], figures["flips_per_hold"]) == (400, 0)


def test_flips_count_after_the_decision_has_settled():
    figures = score("0001111111111", "0002111.11211")
    assert (figures["flips_per_hold"], figures["wrong_flips_per_hold"]) == (4, 1)


def test_missed_onsets_weigh_on_the_median():
    figures = score("001111001111001111", "001111000011002222")
    assert (figures["missed_onsets"], figures["median_delay_ms"]) == (1, 300)
    assert score("001111", "002222")["median_delay_ms"] is None


def test_a_gesture_that_lingers_into_rest_is_no_false_activation():
    figures = score("11100000000000", "11111100220000")
    assert figures["rest_minutes"] == pytest.approx(1 / 60)
    assert figures["false_activations_per_minute"] == pytest.approx(60)


def test_only_the_chosen_part_is_scored_though_its_rest_lies_outside():
    figures = score("0011110000222200", "0000001100022200", "..........xxxxxx")
    assert (figures["onsets"], figures["median_delay_ms"]) == (1, 200)
    assert figures["false_activations_per_minute"] == 0


def test_an_onset_whose_moment_is_unknown_gives_no_delay():
    figures = score("000..1111", "000001111")
    assert (figures["onsets"], figures["holds"]) == (0, 1)
    assert "no delay figure" in describe_delay(figures)


def test_no_gesture_is_right_at_rest_and_a_silenced_hold_is_told():
    figures = score("000011111", "0.000...1")
    assert (figures["share_right"], figures["unknown_share"]) == (4 / 8, 4 / 5)
    assert "80% of the activity in new.csv" in unknown_warning(0.8, "new.csv")[0]
    assert unknown_warning(0.2, "new.csv") == []
