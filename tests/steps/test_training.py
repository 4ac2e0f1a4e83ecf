import json

import numpy as np
import pytest
from myolite import api
from myolite.errors import MyoliteError
from myolite.models.feed import Feed
from myolite.signal.frontend import INPUT_SCALE
from myolite.steps.adapt import adapt_run
from myolite.steps.prepare import prepare
from myolite.steps.train import train_run


def test_the_same_seed_gives_the_same_model(band, quick, band_run, tmp_path):
    again = train_run(band(), tmp_path / "again", quick)
    assert api.quantize(again.path).read_bytes() == band_run.model_bytes()


def test_removing_filters_shrinks_the_model_and_keeps_its_accuracy(band_run):
    whole, pruned = band_run.record.stages
    assert pruned.macs < whole.macs and pruned.bytes < whole.bytes
    assert band_run.quantized().macs == pruned.macs
    assert band_run.quantized().int8["accuracy"] > 0.95


def test_magnitude_pruning_leaves_zeros_that_adapting_keeps(band, quick, tmp_path):
    recipe = quick.changed({"prune.kind": "magnitude", "prune.amount": 0.7, "network.width": 1})
    run = train_run(band(), tmp_path / "run", recipe)
    api.quantize(run.path)
    for each in (run, adapt_run(run, band(takes=1, seed=1), tmp_path / "adapted")):
        assert np.mean(each.weights()[0] == 0) == pytest.approx(0.7, abs=0.01)


def test_training_stops_early_when_validation_stops_improving(quick, tmp_path):
    noise = np.random.default_rng(0).normal(0, 50, (12, 300, 4))
    dataset = api.from_arrays(noise, ["a", "b"] * 6, rate_hz=200)
    changes = {"training.steps": 2000, "training.patience": 2, "prune.kind": "none"}
    (stage,) = train_run(dataset, tmp_path / "run", quick.changed(changes)).record.stages
    assert stage.curve[-1]["step"] < 1000


@pytest.mark.parametrize(("channels", "rate_hz"), [(2, 500), (6, 200), (4, 1000)])
def test_training_sees_what_the_integer_front_end_gives(band, quick, channels, rate_hz):
    recipe = quick.changed({"augment": dict.fromkeys(quick.augment.model_dump(), 0)})
    prepared = prepare(band(channels=channels, rate_hz=rate_hz), recipe)
    windows = prepared.windows("train").thinned(20)
    batch = Feed(prepared.corpus, prepared.design).batch(windows.starts).numpy()[:, 0]
    assert np.abs(batch / INPUT_SCALE - prepared.design.frontend.apply_to(windows)).max() < 3


def test_the_front_end_follows_the_signal(band, quick):
    def chosen(dataset):
        recipe = prepare(dataset, quick).design.recipe
        return recipe.frontend.features[0], recipe.decision.sensor

    swell = 200 + 150 * np.sin(np.arange(800) / 100)[:, None] * [1, 0.5]
    envelope = api.from_arrays([swell + n for n in range(8)], ["a", "b"] * 4, rate_hz=200)
    assert chosen(band(channels=2, rate_hz=1000)) == ("sample", "raw")
    assert chosen(band(channels=8)) == ("mav", "raw")
    assert chosen(envelope) == ("sample", "envelope")


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"window.ms": 1}, "too short"),
        ({"window.ms": 9000}, "as long as the window"),
        ({"data.channels": [7]}, "asks for channel 7"),
        ({"split.by": "day"}, "no day left to train on"),
    ],
)
def test_a_recipe_that_does_not_suit_the_data_is_refused(band, quick, changes, said):
    with pytest.raises(MyoliteError, match=said):
        prepare(band(), quick.changed(changes))


def test_evaluate_prints_one_json_value_with_the_promised_keys(myolite, trained_run):
    result = json.loads(myolite("evaluate", trained_run, "--json").stdout)
    assert result["windows"] > 500 and result["simulated"]
    for scores in (result["float"], result["int8"], *result["baselines"].values()):
        assert min(scores["accuracy"], scores["balanced_accuracy"]) > 0.8
    assert abs(result["int8"]["accuracy"] - result["float"]["accuracy"]) < 0.01


@pytest.mark.slow
def test_the_default_recipe_meets_its_figures_on_real_grasps(myolite, real_data, tmp_path):
    myolite("train", real_data / "uci-grasps/database1/female_1.mat", "--out", tmp_path / "run")
    myolite("quantize", tmp_path / "run")
    result = api.evaluate(tmp_path / "run")
    assert result["int8"]["accuracy"] >= max(0.85, result["float"]["accuracy"] - 0.01)
    assert (tmp_path / "run/model.tflite").stat().st_size <= 16_000
