"""The ADS1299 and ADS1292 driver against the simulated chips, which must be strict themselves."""

import ctypes
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from myolite import boards
from myolite.device.build import compile_program
from myolite.resources import FIRMWARE_DIR

SOURCE = FIRMWARE_DIR / "src"
IDS = {1299: 0x3E, 1292: 0x53}
ZERO, FULL_SCALE = 2**14, 2**23 - 1
NO_CHIP, BAD_STATUS, NOT_READY = 1, 2, 3  # both the chips' troubles and the core's faults


class Rig:
    def __init__(self, library):
        self.c = ctypes.CDLL(str(library))
        self.c.myo_chips_breach.restype = ctypes.c_char_p

    put = property(lambda self: ctypes.c_uint32.in_dll(self.c, "put").value)
    missed = property(lambda self: ctypes.c_uint32.in_dll(self.c, "missed").value)
    fault = property(lambda self: ctypes.c_uint32.in_dll(self.c, "fault").value)

    def begin(self, chip=1299, rate_hz=1000, channels=2, count=None, id=None, trouble=0):
        self.channels = channels
        needed = -(-channels // boards.ADS_INPUTS[f"ads{chip}"])
        self.c.myo_chips_trouble(trouble)
        self.c.myo_chips_power(IDS[chip] if id is None else id, count or needed)
        self.c.begin(chip, rate_hz, channels)
        return self

    def play(self, codes, heard=True):
        """The last sample after each row of codes. A number stands for so many rows of zeros."""
        codes = np.zeros((codes, 1), int) if isinstance(codes, int) else codes
        last = (ctypes.c_int16 * 16).in_dll(self.c, "last_sample")
        samples = []
        for row in np.asarray(codes, int).tolist():
            self.c.convert((ctypes.c_int32 * 16)(*row), heard)
            samples.append(last[: self.channels])
        return np.array(samples)

    def breach(self):
        return (self.c.myo_chips_breach() or b"").decode()


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    sources = [SOURCE / "drivers/ads.c", SOURCE / "drivers/simulated/chips.c"]
    flags = ["-Werror", "-shared", "-fPIC", f"-I{SOURCE}"]
    flags += ["-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"]
    library = tmp_path_factory.mktemp("ads") / "ads.so"
    sources.append(Path(__file__).with_name("ads_core.c"))
    return Rig(compile_program("host", sources, library, flags))


def test_python_and_the_driver_agree_on_the_width_of_a_count():
    header = (SOURCE / "drivers/ads.h").read_text()
    assert int(re.search(r"MYO_ADS_BITS (\d+)", header)[1]) == boards.ADS_BITS


@pytest.mark.parametrize("rate_hz", boards.ADS_RATES_HZ)
@pytest.mark.parametrize(
    ("chip", "channels"), [(1299, 1), (1299, 8), (1299, 12), (1299, 16), (1292, 2), (1292, 3)]
)
def test_each_channel_comes_through_without_its_offset(rig, chip, channels, rate_hz):
    rig.begin(chip, rate_hz, channels)
    time_s = np.arange(rate_hz)[:, None] / rate_hz
    emg = 2000 * np.sin(2 * np.pi * (60 + 3 * np.arange(channels)) * time_s)
    offsets = np.linspace(-8_000_000, 8_000_000, channels)  # up to 180 mV
    samples = rig.play(16 * emg + offsets)
    assert (rig.breach(), rig.put, rig.missed, rig.fault) == ("", rate_hz, 0, 0)
    assert np.abs(samples - ZERO - emg)[rate_hz // 2 :].max() < 40


@given(st.lists(st.integers(-FULL_SCALE - 1, FULL_SCALE), min_size=1, max_size=40))
def test_any_codes_give_their_distance_from_their_mean_so_far(rig, codes):
    samples = rig.begin(channels=1).play([[code] for code in codes])[:, 0]
    seen = []
    for code, sample in zip(codes, samples, strict=True):
        seen = [*seen, code] if abs(code) < FULL_SCALE else []
        expected = (code - np.mean(seen)) / 16 if seen else code
        assert abs(sample - np.clip(ZERO + expected, 0, 2 * ZERO - 1)) <= 1


def test_a_saturated_input_stays_on_the_rail_and_does_not_pass_for_rest(rig):
    samples = rig.begin().play([[FULL_SCALE, -FULL_SCALE - 1]] * 3000 + [[500_000, 0]])
    assert samples[-2:].tolist() == [[2 * ZERO - 1, 0], [ZERO, ZERO]]


@pytest.mark.parametrize(
    "wrong",
    [
        {"trouble": NO_CHIP},
        {"id": 0x00},
        {"id": IDS[1292]},
        {"chip": 1292, "id": IDS[1299]},
        {"channels": 9, "count": 1},
        {"channels": 5, "id": 0x3C},
    ],
)
def test_a_missing_or_a_wrong_chip_gives_a_fault_and_no_sample(rig, wrong):
    rig.begin(**wrong).play(20)
    assert (rig.fault, rig.put) == (NO_CHIP, 0)


@pytest.mark.parametrize(("chip", "id", "channels"), [(1299, 0x3C, 4), (1292, 0x73, 2)])
def test_the_smaller_ads1299_and_the_ads1292r_work_too(rig, chip, id, channels):
    rig.begin(chip, channels=channels, id=id).play(20)
    assert (rig.breach(), rig.fault, rig.put) == ("", 0, 20)


@pytest.mark.parametrize("channels", [2, 16])
@pytest.mark.parametrize("trouble", [NO_CHIP, BAD_STATUS, NOT_READY])
def test_a_trouble_is_a_fault_for_as_long_as_it_lasts(rig, trouble, channels):
    rig.begin(channels=channels).play(10)
    rig.c.myo_chips_trouble(trouble)
    rig.play(200)
    assert (rig.fault, rig.put) == (trouble, 10)
    rig.c.myo_chips_trouble(0)
    rig.play(10)
    assert (rig.breach(), rig.fault) == ("", 0) and rig.put > 10 and rig.missed >= 200


def test_one_bad_status_word_loses_one_sample(rig):
    rig.begin().play(5)
    rig.c.myo_chips_trouble(BAD_STATUS)
    rig.play(1)
    assert (rig.fault, rig.put, rig.missed) == (BAD_STATUS, 5, 1)
    rig.c.myo_chips_trouble(0)
    rig.play(1)
    assert (rig.fault, rig.put, rig.missed) == (0, 6, 1)


@pytest.mark.parametrize("masked", [1, 7, 170])
def test_conversions_that_pass_while_interrupts_are_masked_are_counted(rig, masked):
    rig.begin(rate_hz=2000).play(5)
    rig.play(masked, heard=False)
    rig.play(5)
    assert (rig.put, rig.missed, rig.fault) == (10, masked, 0)


def test_a_frame_that_is_overwritten_while_it_is_read_is_dropped(rig):
    rig.begin().play(5)
    ctypes.c_int.in_dll(rig.c, "tear").value = 1
    rig.play(1)
    assert rig.put == 5
    rig.play(1)
    assert (rig.put, rig.missed) == (6, 2)


def test_a_chip_that_lost_its_settings_is_started_again(rig):
    rig.begin().play(5)
    rig.c.myo_chips_power(IDS[1299], 1)  # a dip in the supply: 250 Hz, with shorted inputs
    rig.c.wait_us(200_000)
    rig.play(32)
    assert rig.fault == NOT_READY
    samples = rig.play([[0, 0]] * 500 + [[1600, 0]])
    assert (rig.fault, samples[-1].tolist()) == (0, [ZERO + 100, ZERO])


@pytest.mark.parametrize(
    ("script", "rule"),
    [
        ("11", "during power-up"),
        ("wait 200000", "SDATAC comes first"),
        ("wait 11 06 11", "a reset"),
        ("wait 11 06 wait 200000", "SDATAC comes first"),
        ("wait 11 410094", "RESET comes before"),
        ("wait 11 06 wait 11 410004", "reserved bits"),
        ("wait 11 4100", "CS stays low"),
        ("wait 11 06 wait 11 4300E0 start", "reference settles"),
        ("wait 11 second 11", "CLK_EN"),
        ("wait hurry 11", "CS rises"),
        ("wait 11 06 wait 11 4300E0 wait start", ""),
    ],
)
def test_the_simulated_chip_holds_its_caller_to_the_data_sheet(rig, script, rule):
    """The ADS1292 is the slower, so it shows the waits that are too short."""
    slow = rule in ("a reset", "CS rises")
    rig.c.myo_chips_trouble(0)
    rig.c.myo_chips_power(IDS[1292 if slow else 1299], 2 if "second" in script else 1)
    chip, gap_us = 0, 10
    for step in script.split():
        if step == "wait":
            rig.c.wait_us(150_000)
        elif step == "start":
            rig.c.start()
        elif step in ("second", "hurry"):
            chip, gap_us = (1, gap_us) if step == "second" else (chip, 0)
        else:
            rig.c.send(chip, bytes.fromhex(step), ctypes.c_size_t(len(step) // 2), gap_us)
    assert rule in rig.breach() if rule else rig.breach() == ""
