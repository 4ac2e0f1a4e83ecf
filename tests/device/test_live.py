"""What on_gesture() and a listener are told, as samples come, go missing or go wrong."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from device.fake_board import EngineFault, FakeBoard, Gesture, build_library
from myolite.device.protocol import Decision, Outcome, Samples, SelfTest
from myolite.device.teaching import read_lesson
from myolite.errors import MyoliteError
from myolite.run.stream import Player
from myolite.signal.decision import NO_GESTURE
from myolite.signal.onset import OnsetDetector, rectify

FAULT = Gesture(NO_GESTURE, "", 0, changed=True, fault=True)


@pytest.fixture(scope="module")
def rule(run):
    return run.rule


@pytest.fixture(scope="module")
def desktop(run):
    def decide(samples):
        verdicts = run.player().play(samples).verdicts
        return list(zip(verdicts.gestures.tolist(), verdicts.confidences.tolist(), strict=True))

    return decide


@pytest.fixture(scope="module")
def held(tape, rule, desktop):
    """Samples that end in the middle of a gesture, on a decision."""
    decisions = desktop(tape.samples[:3000])
    active = [hop for hop, (g, _) in enumerate(decisions) if g not in (NO_GESTURE, rule.rest_class)]
    return tape.samples[: rule.ends(3000)[active[5]]]


def told(gestures):
    return [(gesture.index, gesture.confidence) for gesture in gestures]


def states(link):
    return [event.state_name for event in link.read(0) if isinstance(event, Decision)]


def rebuilt(source, folder, headers):
    shutil.copytree(source, folder / "src")
    for name, text in headers.items():
        (folder / "src" / "model" / name).write_text(text)
    return FakeBoard(build_library(folder / "src"), folder).start()


def test_with_no_host_it_decides_as_the_desktop_does(board, run, tape, desktop):
    board.port_blocked = True
    board.start().sample(tape.samples[:8000])
    at_boot, *hops = board.gestures
    assert at_boot == Gesture(NO_GESTURE, "", 0, changed=True, fault=False)
    assert told(hops) == desktop(tape.samples[:8000])
    assert board.strengths[1:] == run.player().play(tape.samples[:8000]).verdicts.strengths.tolist()
    assert len({hop.index for hop in hops}) > 2
    for before, hop in zip(board.gestures, hops, strict=False):
        assert hop.name == (run.classes[hop.index] if hop.index >= 0 else "")
        assert hop.changed == (hop.index != before.index)


def test_one_lost_sample_withdraws_the_gesture_and_no_window_spans_it(board, held, desktop):
    board.start().sample(held)
    board.gestures.clear()
    board.c.myo_samples_missed(1)
    board.sample(held)
    assert board.gestures[0] == FAULT
    assert told(board.gestures[1:]) == desktop(held)
    assert board.connect().status().lost_samples == 1


def test_a_main_loop_that_stalls_loses_samples_only_after_a_quarter_second(board, run, tape):
    link = board.start().connect()
    link.listen(decisions=True)
    board.sample(tape.samples[: int(run.rate_hz / 4)], polling=False)
    assert link.status().lost_samples == 0
    board.sample(tape.samples[:5000], polling=False)
    board.poll()
    board.sample(tape.samples[:1])
    assert 4000 < link.status().lost_samples < 5000
    assert states(link)[-1] == "lost samples"
    assert board.gestures[-1].fault


def test_an_adc_that_stops_withdraws_the_gesture(board, held):
    board.start().sample(held)
    board.wait(100)
    assert board.gestures[-1].index >= 0
    board.wait(200)
    assert board.gestures[-1] == FAULT


def test_an_external_adcs_fault_gives_no_gesture_until_it_ends(board, held, desktop):
    link = board.start().connect()
    board.sample(held)
    board.gestures.clear()
    link.listen(decisions=True)
    board.c.myo_samples_fault(2)
    board.sample(held)
    board.wait(1000)
    assert board.gestures == [FAULT]
    assert (states(link)[-1], link.health().adc_fault) == ("adc fault", "bad status")
    board.c.myo_samples_fault(0)
    board.sample(held)
    assert told(board.gestures[1:]) == desktop(held)


def test_a_railed_input_gives_no_gesture(board, run, held):
    board.start().sample(held)
    stuck = held[-run.window_samples :].copy()
    stuck[:, 0] = 4095
    board.sample(stuck)
    assert (board.gestures[-1].index, board.gestures[-1].fault) == (NO_GESTURE, True)


@pytest.mark.parametrize("fault", list(EngineFault)[1:], ids=lambda fault: fault.name)
def test_a_failed_self_test_gives_no_gesture_but_still_records(board, run, held, fault):
    board.break_engine(fault)
    link = board.start().connect()
    board.break_engine(EngineFault.WORKING)
    wrong = fault.name.endswith("WRONG")
    assert link.info.self_test == (SelfTest.WRONG_SCORES if wrong else SelfTest.ENGINE_FAULT)
    link.listen(samples=True)
    board.sample(held)
    assert board.gestures == [FAULT]
    assert sum(len(event.values) for event in link.read(0)) > len(held) - 20
    with pytest.raises(MyoliteError, match="failed its self-test"):
        link.infer(held[: run.window_samples])


def test_an_engine_that_fails_later_withdraws_the_gesture(board, run, held):
    board.start().sample(held)
    board.gestures.clear()
    board.break_engine(EngineFault.PUSH_FAILS)
    board.sample(held)
    assert board.gestures == [FAULT]


def test_samples_from_a_host_never_reach_on_gesture(board, held, desktop):
    link = board.start().connect()
    board.gestures.clear()
    assert link.stream(held)[-1].gesture >= 0
    board.sample(held)
    assert told(board.gestures) == [(NO_GESTURE, 0)]

    board.wait(2001)  # the host has gone without a word
    board.gestures.clear()
    board.sample(held)
    assert told(board.gestures) == desktop(held)


def test_a_listener_that_stalls_costs_no_decision_and_is_told_what_it_missed(board, tape, desktop):
    link = board.start().connect()
    link.listen(samples=True, decisions=True)
    board.gestures.clear()
    board.port_blocked = True
    board.sample(tape.samples[:3000])
    board.port_blocked = False
    board.sample(tape.samples[3000:4000])
    assert told(board.gestures) == desktop(tape.samples[:4000])

    batches = [event for event in link.read(0) if isinstance(event, Samples)]
    for batch in batches:
        assert np.array_equal(batch.values, tape.samples[batch.first :][: len(batch.values)])
    status = link.status()
    heard = sum(len(batch.values) for batch in batches)
    assert status.lost_samples == 0
    assert status.unsent_samples == batches[-1].first + len(batches[-1].values) - heard > 0


def test_a_model_for_another_scale_decides_only_on_a_hosts_samples(source, tmp_path, held):
    board = rebuilt(source, tmp_path, {"board_config.h": "#define MYO_ADC_SCORED 0\n"})
    link = board.connect()
    assert link.stream(held)[-1].gesture >= 0
    link.listen(decisions=True)
    board.sample(held)
    assert states(link) == ["serial only"]
    assert board.c.myolite_teach(b"fist", 1500) == Outcome.CANNOT_LEARN
    assert {gesture.index for gesture in board.gestures} == {NO_GESTURE}


def test_a_triggered_model_runs_once_a_contraction(source, tmp_path, run, tape, rule):
    samples = tape.samples[:9000]
    filtered = run.frontend.filtered(samples)
    resting = tape.labels[:9000] == run.classes.index("rest")
    thresholds = tuple(int(2 * 12 * np.median(rectify(c, 16)[resting])) for c in filtered.T)
    onset = OnsetDetector(16, 12, 100, 85, 75, run.window_samples, 10, thresholds)
    triggered = replace(rule, onset=onset)
    headless = (source / "model" / "model.h").read_text().replace("TEACHABLE 1", "TEACHABLE 0")
    headers = {"decision_config.h": triggered.c_header(), "model.h": headless}
    board = rebuilt(source, tmp_path, headers)
    board.sample(samples)
    expected = Player(run.model_bytes(), run.frontend, triggered).play(samples)
    verdicts = expected.verdicts
    assert told(board.gestures[1:]) == list(
        zip(verdicts.gestures, verdicts.confidences, strict=True)
    )
    assert board.c.myolite_teach(b"fist", 1500) == Outcome.CANNOT_LEARN
    with pytest.raises(MyoliteError, match="has a model that cannot be taught"):
        read_lesson(board.connect())

    results = board.connect().stream(samples)
    assert np.array_equal([result.scores for result in results], expected.scores)
    inferences = sum(result.engine_time > 0 for result in results)
    assert inferences == len(onset.contractions(filtered)) >= 3
