"""`myolite monitor`, for a person and for another program."""

import json
import os
from dataclasses import replace

import numpy as np
import pytest
from myolite.device import levels
from myolite.device.emulator import start_firmware
from myolite.device.link import connect
from myolite.device.monitor import Activity, Said, watch
from myolite.errors import MyoliteError

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the host build needs a POSIX system")


@pytest.fixture
def monitor(myolite, source):
    def monitor(tape, *flags):
        with start_firmware(source.parent / "firmware-host", "host", tape, speed=20) as emulator:
            return myolite("monitor", "--port", emulator.port, *flags)

    return monitor


def test_json_is_one_line_for_each_decision(monitor, run, tape):
    lines = monitor(tape, "--json", "--seconds", 20).stdout.splitlines()
    said = [json.loads(line) for line in lines]
    assert list(said[0]) == ["time_s", "gesture", "confidence", "state", "strength"]
    times = [each["time_s"] for each in said if each["time_s"]]
    assert np.diff(times) == pytest.approx(run.hop_samples / run.rate_hz) and times[-1] > 19
    assert len({each["gesture"] for each in said} & set(run.classes)) > 2
    strengths = [each["strength"] for each in said if each["gesture"] not in ("", "rest")]
    assert 0.4 < np.median(strengths) < 1.2
    assert {each["strength"] for each in said if each["state"] == "quiet"} == {0}


def test_a_movement_that_was_never_taught_is_unknown_and_the_cure_is_given(monitor, tape):
    steps = np.random.default_rng(0).normal(size=len(tape.samples))
    samples = (2048 + np.outer(steps, [400, 4])).astype(np.int16)
    result = monitor(replace(tape, samples=samples), "--seconds", 8)
    assert "no gesture: this movement is unknown" in result.stdout
    assert result.stderr.count("myolite teach") == 1 and "decision.reject" in result.stderr


def test_hum_and_a_weak_channel_are_reported_with_their_cures(monitor, tape):
    samples = tape.samples.copy()
    hum = 100 * np.sin(2 * np.pi * 50 * np.arange(len(samples)) / tape.rate_hz)
    samples[:, 1] = np.random.default_rng(0).normal(2048, 10, len(samples)) + hum
    result = monitor(replace(tape, samples=samples), "--seconds", 10)
    assert "ch2 is humming" in result.stderr and "reference electrode" in result.stderr
    assert "ch2 is weak" in result.stderr and "ch1" not in result.stderr
    assert result.stdout.count("times rest") == 2


def test_a_silent_adc_gives_no_gesture_and_then_an_error(source, monkeypatch):
    monkeypatch.setattr(levels, "SILENCE_S", 1)
    with (
        start_firmware(source.parent / "firmware-host", "host") as emulator,
        connect(emulator.port) as link,
        pytest.raises(MyoliteError, match="gives no samples"),
    ):
        for reading in watch(link):
            assert {said.gesture for said in reading.said} == {""}


@pytest.mark.parametrize(
    ("unknown", "known", "told"), [(200, 0, True), (70, 60, True), (60, 70, False), (50, 0, False)]
)
def test_activity_is_mostly_unknown_only_when_there_was_enough_of_it(unknown, known, told):
    activity = Activity(("rest", "fist"), hop_s=0.04)
    kinds = [("", "unknown")] * unknown + [("fist", "active")] * known
    for gesture, state in kinds + [("rest", "quiet"), ("rest", "active")] * 300:
        activity.add(Said(0, gesture, 0, state))
    assert activity.mostly_unknown == told
