"""The filter takes out hum, sway and offsets and little else, alike in Python and in C."""

import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from myolite.device.build import compile_program
from myolite.resources import FIRMWARE_DIR
from myolite.signal.filter import filter_for
from myolite.signal.fitting import unfitted_frontend

FLAGS = ["-O1", "-Wpedantic", "-Werror"]
if sys.platform == "linux":
    FLAGS += ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
RATES_HZ = [200, 250, 377, 500, 1000, 2000]


def counts(values):
    return np.clip(np.rint(values), -32768, 32767).astype(np.int16)


def wave(rate_hz, samples, hz, rms, channels=8):
    phases = np.random.default_rng(round(10 * hz)).uniform(0, 7, channels)
    return rms * 2**0.5 * np.sin(2 * np.pi * hz * np.arange(samples)[:, None] / rate_hz + phases)


def emg(samples, rms, channels=8):
    return np.random.default_rng(0).normal(0, rms, (samples, channels))


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize("mains_hz", [49.8, 50.1, 59.9, 60.2])
def test_hum_six_times_the_signal_hardly_raises_its_level_even_in_the_first_window(
    rate_hz, mains_hz
):
    stage, n = filter_for(rate_hz, rate_hz // 5), 3 * rate_hz
    hum = sum(wave(rate_hz, n, k * mains_hz, rms) for k, rms in ((1, 60), (2, 6), (3, 12), (5, 4)))
    clean, humming = stage.apply_each([counts(emg(n, 10)), counts(emg(n, 10) + hum + 2048)])
    first, later = slice(rate_hz // 5), slice(rate_hz, None)
    assert humming[later].std() < 1.5 * clean[later].std()
    assert np.abs(humming[first]).mean() < 2 * np.abs(clean[first]).mean()


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_hum_that_starts_later_is_gone_within_a_second(rate_hz):
    stage, n = filter_for(rate_hz, rate_hz // 5), 8 * rate_hz
    hum = wave(rate_hz, n, 50.1, 60) * (np.arange(n)[:, None] > 6 * rate_hz)
    clean, humming = stage.apply_each([counts(emg(n, 10)), counts(emg(n, 10) + hum)])
    assert humming[7 * rate_hz :].std() < 1.2 * clean[7 * rate_hz :].std()


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_sway_and_an_offset_are_taken_out(rate_hz):
    stage, n = filter_for(rate_hz, rate_hz // 5), 2 * rate_hz
    assert stage.apply(counts(wave(rate_hz, n, 3, 120) + 9000))[rate_hz // 10 :].std() < 5
    assert not stage.apply(np.full((n, 2), -32768, np.int16)).any()


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_a_clean_signal_loses_almost_nothing_to_the_hum_canceller(rate_hz):
    stage, signal = filter_for(rate_hz, rate_hz // 5), counts(emg(4 * rate_hz, 60))
    high_pass = replace(stage, turns=(0,), pulls=(0,), haste=(0,))
    difference = (stage.apply(signal) - high_pass.apply(signal))[rate_hz:]
    assert difference.var() < 0.03 * signal.var()


def test_takes_filtered_together_come_out_as_they_do_alone():
    stage = filter_for(500, 150)
    takes = [counts(emg(n, 50, 2) + wave(500, n, 50, 90, 2)) for n in (700, 0, 3, 401, 655, 100)]
    for take, together in zip(takes, stage.apply_each(takes), strict=True):
        np.testing.assert_array_equal(together, stage.apply(take))
    np.testing.assert_array_equal(stage.apply(takes[0])[:123], stage.apply(takes[0][:123]))


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize(
    ("rate_hz", "window", "channels"),
    [(125, 25, 1), (200, 52, 8), (500, 150, 2), (1259.26, 137, 3), (1000, 7, 1), (44100, 9000, 1)],
)
def test_c_gives_the_same_samples_after_each_reset(tmp_path, rate_hz, window, channels):
    stage = filter_for(rate_hz, window)
    frontend = replace(unfitted_frontend(channels, ("mav",), 1, 0, "log"), filter=stage)
    shutil.copytree(FIRMWARE_DIR / "src" / "core", tmp_path / "core")
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "frontend_config.h").write_text(frontend.c_header())
    (tmp_path / "model" / "model.h").write_text("#define MYO_HAS_MODEL 1\n")
    sources = [Path(__file__).with_name("filter_harness.c"), tmp_path / "core" / "filter.c"]
    program = compile_program("host", sources, tmp_path / "harness", [f"-I{tmp_path}", *FLAGS])
    values = st.sampled_from([-32768, 32767, 0]) | st.integers(-32768, 32767)

    @settings(max_examples=6)
    @given(st.lists(values, min_size=1, max_size=11), st.integers(1, 300), st.integers(0, 400))
    def check(pattern, hold, extra):
        n = window + 30 * stage.block_samples + extra
        takes = [
            np.resize(np.repeat(np.int16(pattern), hold), (n, channels)),
            np.resize(np.int16(pattern), (window, channels)),
            counts(emg(n, hold, channels) + wave(rate_hz, n, 59.9, extra, channels) + pattern[0]),
            counts(wave(rate_hz, n, 50.2, 10**6, channels)),
        ]
        records = np.concatenate([np.c_[np.arange(len(take)) == 0, take] for take in takes])
        script = records.astype(np.int16).tobytes()
        answer = subprocess.run([program], input=script, stdout=subprocess.PIPE, check=True).stdout
        expected = np.concatenate(stage.apply_each(takes)).ravel()
        np.testing.assert_array_equal(np.frombuffer(answer, np.int16), expected)

    check()
