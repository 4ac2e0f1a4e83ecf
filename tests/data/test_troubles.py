"""Troubles have their stated sizes, and the measures of quality see through them."""

import numpy as np
import pytest
from myolite.data import quality
from myolite.data.load import load_dataset
from myolite.data.troubles import TROUBLES, add_trouble
from myolite.errors import MyoliteError


def noise(count, rms=60.0, channels=4):
    return np.random.default_rng(0).normal(2048, rms, (count, channels)).round().astype(np.int16)


@pytest.mark.parametrize("name", TROUBLES)
def test_trouble_repeats_by_seed_and_leaves_its_input_alone(name):
    counts = noise(500)
    troubled = add_trouble(name, counts, 500, 60, 1)
    assert (troubled.dtype, troubled.shape) == (counts.dtype, counts.shape)
    np.testing.assert_array_equal(troubled, add_trouble(name, counts, 500, 60, 1))
    np.testing.assert_array_equal(counts, noise(500))
    assert not np.array_equal(troubled, counts)


@pytest.mark.parametrize(("name", "rms"), [("sway", 134), ("weak", 42), ("strong", 84)])
def test_sizes(name, rms):
    troubled = add_trouble(name, noise(10_000), 500, 60)
    np.testing.assert_allclose(troubled.std(axis=0), rms, rtol=0.04)
    np.testing.assert_allclose(troubled.mean(axis=0), 2048, atol=6)


@pytest.mark.parametrize("rate_hz", [200, 250, 500, 1000, 2000])
@pytest.mark.parametrize(("name", "mains_hz"), [("hum50", 50), ("hum60", 60)])
def test_hum_is_measured_and_does_not_pass_for_emg(rate_hz, name, mains_hz):
    clean = noise(2 * rate_hz, rms=10)
    humming = add_trouble(name, clean, rate_hz, 60)
    troubled = add_trouble("sway", humming, rate_hz, 60)
    found = quality.hum(troubled, rate_hz)
    assert found.mains_hz == mains_hz
    np.testing.assert_allclose(found.rms, (humming - clean).std(axis=0), rtol=0.1)
    np.testing.assert_allclose(quality.emg_rms(troubled, rate_hz), 10, rtol=0.2)
    assert quality.hum(clean, rate_hz).rms.max() < 4


def test_simulator_takes_troubles_by_name():
    dataset = load_dataset(["simulated:hum60,dead_channel"])
    flat = [quality.flat_channels(r.samples).tolist() for r in dataset.recordings]
    assert flat == [flat[0]] * len(flat)
    assert sum(flat[0]) == 1
    assert quality.hum(dataset.recordings[0].samples, dataset.rate_hz).mains_hz == 60
    with pytest.raises(MyoliteError, match="no trouble 'humm'"):
        load_dataset(["simulated:humm"])
