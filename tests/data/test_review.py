"""Warnings of bad channels, copies and thin classes, and none where all is well."""

import numpy as np
import pytest
from data.signals import read, warned
from myolite.data.simulate import ADC_BITS, CLASSES, simulate
from myolite.data.summary import summarize

RATE_HZ = 500
NOISE = np.random.default_rng(0).normal(2048, 100, (3000, 2)).round()
HUM = 300 * np.sin(2 * np.pi * 60 * np.arange(3000) / RATE_HZ)
EVEN = np.arange(3000) // 250 % 3


def reviewed(folder, emg, labels=EVEN):
    np.savez(folder / "a.npz", emg=emg, labels=labels, fs=RATE_HZ)
    return read(folder)


def test_good_recording_has_no_warnings(tmp_path):
    assert reviewed(tmp_path, NOISE).warnings == ()


@pytest.mark.parametrize(
    ("second", "warning"),
    [
        (np.full(3000, 7), "ch2 is flat at 7"),
        (np.minimum(NOISE[:, 1] + 2047, 4095), "ch2 is railed 5"),
        (NOISE[:, 1] + HUM.round(), "at 60 Hz"),
        (NOISE[:, 0] * 4 - 100, "ch2 is the same signal as ch1"),
        (np.where(np.arange(3000) == 9, np.nan, NOISE[:, 1]), "NaN"),
    ],
    ids=["flat", "railed", "hum", "twin", "NaN"],
)
def test_bad_channel_gets_one_warning(tmp_path, second, warning):
    (found,) = reviewed(tmp_path, np.column_stack([NOISE[:, 0], second])).warnings
    assert warning in found


def test_envelope_that_rests_at_zero_is_not_railed(tmp_path):
    assert reviewed(tmp_path, np.maximum(NOISE - 2048, 0)).warnings == ()


def test_trimmed_copy_of_a_take_is_found(tmp_path):
    np.savez(tmp_path / "b.npz", emg=NOISE[:2500], labels=EVEN[:2500], fs=RATE_HZ)
    assert warned(reviewed(tmp_path, NOISE), "b.npz is a duplicate of", "a.npz")


def test_thin_class_and_shuffled_rows(tmp_path):
    assert warned(reviewed(tmp_path, NOISE, np.where(np.arange(3000) < 50, 9, EVEN)), "'9' is thin")
    assert warned(reviewed(tmp_path, NOISE, np.random.default_rng(0).permutation(EVEN)), "shuffled")


def test_simulated_signals_are_marked_and_raise_no_warning():
    dataset = read("simulated")
    assert (dataset.simulated, dataset.classes, dataset.warnings) == (True, CLASSES, ())


def test_simulator_repeats_by_seed_and_has_rest_offset_hum_and_bursts():
    first, again, other = (simulate(seed=seed, repetitions=1).recordings[0] for seed in (1, 1, 2))
    np.testing.assert_array_equal(first.samples, again.samples)
    assert not np.array_equal(first.samples, other.samples)
    rest, held = first.samples[:250, 0], first.samples[first.labels > 0, 0]
    assert abs(rest.mean() - 2 ** (ADC_BITS - 1)) < 200
    assert held.std() > 5 * rest.std() > 0
    above_10_hz = np.abs(np.fft.rfft(rest))[5:]
    assert 2 * (5 + above_10_hz.argmax()) == 50


def test_each_channel_has_its_hum_and_its_signal_over_rest(tmp_path):
    labels = np.where(np.arange(3000) // 1000 == 1, "fist", "rest")
    effort = np.where(labels[:, None] == "fist", (5, 1.2), 1)
    dataset = reviewed(tmp_path, (NOISE - 2048) * effort + HUM[:, None] * (0, 1), labels)
    good, bad = summarize(dataset)["channel_quality"]
    assert (good["signal_over_rest"], good["emg_rms"]) == pytest.approx((5, 500), rel=0.1)
    assert (good["hum_rms"], bad["mains_hz"]) == (0, 60)
    assert (bad["signal_over_rest"], bad["hum_rms"]) == pytest.approx((1.2, 212), rel=0.1)
    assert warned(dataset, "ch2 is weak", "Move the electrodes")
    assert warned(dataset, "ch2 has mains hum at 60 Hz", "reference electrode")
    assert not warned(dataset, "ch1")


def test_real_hum_is_warned_of(real_data):
    assert warned(read(real_data / "effort/person1/medium"), "ch1 has mains hum at 60 Hz")
    assert not warned(read(real_data / "long-term/person1/day01"), "hum")
