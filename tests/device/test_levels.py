from types import SimpleNamespace

import numpy as np
import pytest
from myolite.device.levels import measure, samples_between

TIME_S = np.arange(1000) / 1000
NOISE = np.random.default_rng(0).normal(size=1000)


def level(signal, sensor="raw", bits=12, active=False):
    board = SimpleNamespace(sensor=sensor, adc_bits=bits, channels=1, rate_hz=1000)
    samples = np.clip(np.round(signal), 0, 4095).astype(np.int16)[:, None]
    return measure(samples, board, active)[0]


@pytest.mark.parametrize(
    ("signal", "fault"),
    [
        (2048 + 100 * NOISE, ""),
        (2048 + 0 * NOISE, "flat"),
        (0 * NOISE, "flat"),
        (2048 + 2000 * NOISE, "railed"),
        (2048 + 10 * NOISE + 200 * np.sin(2 * np.pi * 50 * TIME_S), "humming"),
        (2048 + 10 * NOISE + 200 * np.sin(2 * np.pi * 60 * TIME_S), "humming"),
        (2048 + NOISE + 5 * np.sin(2 * np.pi * 50 * TIME_S), ""),
    ],
    ids=["sound", "flat", "grounded", "railed", "50 Hz", "60 Hz", "a trace of hum"],
)
def test_a_raw_channel_is_judged(signal, fault):
    assert level(signal).fault == fault


def test_an_envelope_may_lie_on_its_floor_only_at_rest():
    assert level(3 * NOISE, "envelope").fault == ""
    assert level(0 * NOISE, "envelope").fault == ""
    assert level(0 * NOISE, "envelope", active=True).fault == "flat"
    assert level(4090 + 20 * NOISE, "envelope").fault == "railed"


def test_a_level_is_the_deviation_of_raw_emg_and_the_mean_of_an_envelope():
    assert level(2048 + 100 * NOISE).counts == pytest.approx(100, rel=0.2)
    assert level(1024 + 10 * NOISE, "envelope").share == pytest.approx(0.25, abs=0.01)
    assert 0 < level(300 + 5 * NOISE, bits=0).share < level(300 + 50 * NOISE, bits=0).share <= 1


def test_hum_and_sway_are_measured_apart_from_the_level():
    waves = 100 * np.sin(2 * np.pi * 60 * TIME_S) + 200 * np.sin(2 * np.pi * 1.5 * TIME_S)
    found = level(2048 + 20 * NOISE + waves)
    assert (found.counts, found.hum_counts) == pytest.approx((20, 100 / 2**0.5), rel=0.15)
    assert "of hum at 60 Hz" in found.warning and "reference electrode" in found.warning


def test_a_channel_that_stays_near_rest_is_weak():
    effort = np.repeat([1, 8], 500)
    assert level(2048 + 10 * effort * NOISE).times_rest > 4
    assert level(2048 + 10 * effort * NOISE).weak_warning == ""
    assert "is weak" in level(2048 + 10 * NOISE).weak_warning


def test_a_few_samples_are_not_judged():
    assert level(np.zeros(20)).fault == level(np.zeros(0)).fault == ""


def test_sample_numbers_wrap():
    assert samples_between(2**32 - 3, 4) == 7
    assert samples_between(4, 2**32 - 3) == -7
