"""What "auto" makes of a signal, and the families of networks that it may choose from."""

from dataclasses import replace

import numpy as np
import pytest
from myolite import api
from myolite.data.corpus import Windows
from myolite.data.troubles import add_trouble
from myolite.errors import MyoliteError
from myolite.models.baselines import BANDS, expert_features
from myolite.recipe import load_recipe
from myolite.run import open_run
from myolite.steps.prepare import prepare
from myolite.steps.quantize import quantize_run
from myolite.steps.train import train_run
from myolite.tflite.graph import read_graph
from scipy.signal import lfilter

RATE_HZ = 200


def takes_of(change, rate_hz=RATE_HZ):
    """Twelve takes of raw EMG at three levels, each passed through `change(take, random)`."""
    random = np.random.default_rng(0)
    takes = [random.normal(0, 20 * 2 ** (n % 3), (3 * rate_hz, 4)) for n in range(12)]
    takes = [np.rint(change(take, random)) for take in takes]
    return api.from_arrays(takes, ["a", "b", "c"] * 4, rate_hz=rate_hz)


def smoothed(take, _):
    return np.stack([np.convolve(np.abs(x), np.ones(10) / 10, "valid") for x in take.T], 1)


@pytest.mark.parametrize(
    ("change", "rate_hz", "sensor"),
    [
        (lambda take, random: take + random.uniform(-3000, 3000, 4), 200, "raw"),
        (lambda take, random: add_trouble("sway", take, 200, 50, random.integers(99)), 200, "raw"),
        (lambda take, _: take + 500, 48, "raw"),
        (lambda take, _: np.abs(take), 200, "envelope"),
        (smoothed, 200, "envelope"),
        (lambda take, random: take.std() + 300 + random.normal(0, 3, take.shape), 50, "envelope"),
    ],
    ids=["offset by take", "sway", "slow raw", "rectified", "smoothed", "steady level"],
)
def test_raw_emg_is_told_from_an_envelope_and_only_it_is_filtered(quick, change, rate_hz, sensor):
    design = prepare(takes_of(change, rate_hz), quick).design
    assert design.recipe.decision.sensor == sensor
    assert (design.frontend.filter is not None) == (sensor == "raw" and rate_hz == 200)


def test_a_guess_is_told_only_for_a_key_that_was_left_open(band, quick):
    prepared = prepare(band(), quick)
    told = " ".join(prepared.record.guesses)
    assert "taken for raw EMG" in told and "(decision.sensor)" in told and "(window.ms)" in told
    assert prepare(band(), prepared.design.recipe).record.guesses == ()


def test_a_filter_is_refused_where_the_rate_is_too_low(quick):
    with pytest.raises(MyoliteError, match="needs 125 Hz or more"):
        prepare(takes_of(lambda take, _: take, 48), quick.changed({"frontend.filter": True}))


def test_a_model_trained_without_hum_is_as_good_with_it(band, band_run):
    later = band(takes=2, seed=5)
    for trouble in ("hum50", "hum60", "sway", "offset"):
        takes = tuple(
            replace(take, samples=add_trouble(trouble, take.samples, RATE_HZ, 55, number))
            for number, take in enumerate(later.recordings)
        )
        result = api.evaluate(band_run.path, replace(later, recordings=takes))
        assert result["int8"]["accuracy"] > 0.97, trouble


def test_very_little_data_gets_a_linear_model_that_can_be_adapted(band, tmp_path):
    recipe = load_recipe("default", ["training.steps=40"])
    run = quantize_run(train_run(band(rate_hz=1000), tmp_path / "run", recipe))
    assert [stage.name for stage in run.record.stages] == ["unpruned", "linear"]
    assert "The linear model was taken" in run.record.guesses[-1]
    assert run.quantized().int8["accuracy"] > 0.98 and run.quantized().bytes < 2000
    adapted = api.adapt(run.path, band(takes=1, turn=2, seed=1, rate_hz=1000), tmp_path / "new")
    assert open_run(adapted).record.adapted["turn_electrodes"] == 2
    later = band(takes=1, turn=2, seed=2, rate_hz=1000)
    assert api.evaluate(adapted, later)["int8"]["accuracy"] > 0.98


def test_a_linear_model_of_a_waveform_is_refused(band, quick):
    with pytest.raises(MyoliteError, match="choose levels such as mav"):
        prepare(
            band(), quick.changed({"network.family": "linear", "frontend.features": ["sample"]})
        )


@pytest.mark.parametrize("family", ["depthwise", "dilated"])
def test_each_family_has_its_layers(band, quick, family):
    dataset = band(channels=2, rate_hz=500)
    layers = prepare(dataset, quick.changed({"network.family": family})).design.layers
    assert any(layer.kind == "depthwise" for layer in layers) == (family == "depthwise")
    assert any(layer.dilation > 1 for layer in layers) == (family == "dilated")


def test_depthwise_and_dilated_layers_are_pruned_and_become_plain_operators(band, quick, tmp_path):
    layers = [
        {"kind": "depthwise", "kernel": 2, "activation": "linear"},
        {"kind": "conv", "filters": 16, "kernel": 2, "dilation": 3, "batch_norm": True},
        {"kind": "depthwise", "kernel": 3, "dilation": 2, "batch_norm": True},
        {"kind": "depthwise", "kernel": 2, "stride": 2},
        {"kind": "local_average", "kernel": 2},
        {"kind": "average_pool"},
    ]
    recipe = quick.changed({"network.layers": layers, "frontend.frame_ms": 10})
    run = quantize_run(train_run(band(), tmp_path / "run", recipe))
    names = [op.kind for op in read_graph(run.model_bytes()).ops]
    assert names.count("DEPTHWISE_CONV_2D") == 3 and not any("BATCH" in name for name in names)
    whole, pruned = run.record.stages
    assert run.quantized().macs == pruned.macs < whole.macs
    assert run.quantized().int8["accuracy"] > 0.95


def test_the_baselines_features_recover_a_known_spectrum():
    noise = np.random.default_rng(0).normal(0, 100, 20_000)
    samples = np.int16(lfilter([1], [1, -0.9, 0.5], noise))[:, None]
    whole = Windows(samples, np.zeros(1, np.int64), np.zeros(1, np.int16), len(samples))
    (features,) = expert_features(whole, np.zeros(1, np.float32))
    assert features[7:11] == pytest.approx([0.9, -0.5, 0, 0], abs=0.03)
    assert features[-BANDS:].argmax() == 2  # it resonates at 0.28 of the highest frequency
