"""`myolite doctor --port`, against emulated boards that have each fault."""

import json
import os
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from myolite.device import checkup
from myolite.device.checkup import Tick, examine, judge_rate, measured_rate
from myolite.device.emulator import build_firmware, emulate, start_firmware, write_sources
from myolite.device.link import LinkLost, connect
from myolite.device.rig import Rig

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the host build needs a POSIX system")

SPEED = 10  # so that a short check hears enough; the rate is then wrong, and is left out


def examined(emulator):
    with connect(emulator.port) as link:
        found = examine(link, seconds=1)
    checks = {check.name: check for check in found.checks}
    assert all(check.cure for check in found.checks if check.state == "failed")
    failed = {name for name, check in checks.items() if check.state == "failed"}
    return SimpleNamespace(checks=checks, failed=failed - {"rate"}, figures=found.figures)


@pytest.fixture
def check(source, tape):
    def check(*faults, tape=tape, speed=SPEED):
        program = source.parent / "firmware-host"
        with start_firmware(program, "host", tape, speed, Rig(faults=faults)) as emulator:
            return examined(emulator)

    return check


def test_a_sound_board_passes(check, tape):
    found = check()
    assert found.failed == set() and found.figures["lost_samples"] == 0
    assert found.figures["can_store_lesson"] and found.figures["free_stack_bytes"] != 0
    offsets = [channel["offset"] for channel in found.figures["channels"]]
    assert offsets == pytest.approx(tape.samples.mean(axis=0), abs=20)
    assert 0 < found.figures["inference_ms"] < found.figures["hop_ms"]


@pytest.mark.parametrize(
    ("fault", "name"),
    [("lost", "lost samples"), ("slow", "inference"), ("stack", "stack"), ("worn-flash", "lesson")],
)
def test_a_fault_of_the_board_fails_its_own_check(check, fault, name):
    assert check(fault).failed == {name}


def test_a_board_with_no_flash_is_told_that_a_lesson_will_not_last(check):
    found = check("no-flash")
    assert found.failed == set() and not found.figures["can_store_lesson"]
    assert "next reset" in found.checks["lesson"].detail


def test_a_failed_self_test_is_named(run):
    with emulate(run, "host", speed=SPEED, rig=Rig(faults=("self-test",))) as emulator:
        assert examined(emulator).failed == {"self-test"}


@pytest.mark.parametrize(
    ("fault", "spoil"),
    [
        ("flat", lambda x: 0 * x + 2000),
        ("railed", lambda x: x + 2100),
        ("humming", lambda x: x + 300 * np.sin(2 * np.pi * 60 * np.arange(len(x)) / 500)),
    ],
)
def test_a_bad_channel_is_named(check, tape, fault, spoil):
    samples = tape.samples.copy()
    samples[:, 1] = np.clip(spoil(samples[:, 1].astype(float)), 0, 4095)
    found = check(tape=replace(tape, samples=samples))
    assert found.failed == {"ch2"} and f"ch2 is {fault}" in found.checks["ch2"].cure


def test_a_silent_adc_fails_and_the_model_is_still_timed(check):
    found = check(tape=None)
    assert found.failed == {"ADC"} and found.figures["rate_hz"] == 0
    assert found.checks["inference"].state == "ok"


@pytest.mark.parametrize(("trouble", "cure"), [(1, "PWDN"), (2, "Shorten"), (3, "DRDY")])
def test_each_fault_of_an_external_adc_has_its_own_cure(tape, tmp_path, trouble, cure):
    write_sources(tmp_path / "src", None, tape.rate_hz, 2, "ads1299")
    flags = ["-O0", f"-DMYO_SIMULATED_ADS_TROUBLE={trouble}"]
    program = build_firmware(tmp_path / "src", "host", flags)
    with start_firmware(program, "host", tape, SPEED) as emulator:
        with connect(emulator.port) as link:
            assert any(link.read() or link.health().adc_fault for _ in range(600))
        found = examined(emulator)
    assert found.failed == {"ADC"} and cure in found.checks["ADC"].cure


def test_a_reset_during_the_check_is_reported(host, monkeypatch):
    with connect(host.port) as link, pytest.raises(LinkLost, match="was reset"):
        resets = [host.reset]
        monkeypatch.setattr(link, "health", lambda: resets.pop()() if resets else None)
        examine(link)


def test_the_command_measures_a_wrong_clock(myolite, source, tape):
    with start_firmware(source.parent / "firmware-host", "host", tape, speed=0.5) as emulator:
        result = myolite("doctor", "--port", emulator.port, "--json", check=False)
    found = json.loads(result.stdout)
    assert (result.returncode, found["ok"], found["lost_samples"]) == (1, False, 0)
    assert 0 < found["rate_hz"] < 0.6 * found["nominal_rate_hz"]
    assert [check["name"] for check in found["checks"] if check["state"] == "failed"] == ["rate"]


def test_a_port_that_is_not_there_is_an_error_in_json_too(myolite, tmp_path):
    result = myolite("doctor", "--port", tmp_path / "none", "--json", check=False)
    assert result.returncode == 1 and "none" in result.stderr
    assert json.loads(result.stdout)["ok"] is False


@pytest.mark.parametrize(
    ("true_hz", "state"), [(1000, "ok"), (1020, "note"), (960, "failed"), (1100, "failed")]
)
def test_the_rate_is_found_behind_late_answers_and_a_wrapping_count(true_hz, state):
    random = np.random.default_rng(0)
    ticks = []
    for asked_s in np.arange(0, checkup.LISTEN_S, 0.1):
        there_s, back_s = random.exponential(0.02, 2)
        count = (2**32 - 3000 + int(true_hz * (asked_s + there_s))) % 2**32
        ticks.append(Tick(asked_s, asked_s + there_s + back_s, count))
    rate_hz, doubt = measured_rate(ticks)
    assert abs(rate_hz / true_hz - 1) < doubt < 0.006
    assert judge_rate(SimpleNamespace(rate_hz=1000, origin="device"), rate_hz, doubt).state == state
