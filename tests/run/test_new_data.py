"""New recordings are brought to a run's terms, and those that it has seen are noticed."""

from dataclasses import replace

import numpy as np
import pytest
from myolite import api
from myolite.data.corpus import Corpus
from myolite.errors import MyoliteError
from myolite.run.conform import conform, conversions
from myolite.run.overlap import count_seen, fingerprints
from myolite.steps.prepare import prepare


def test_faster_data_is_resampled_and_slower_data_is_refused(band, band_run):
    result = api.evaluate(band_run.path, band(takes=1, seed=1, rate_hz=220))
    assert result["int8"]["accuracy"] > 0.9
    with pytest.raises(MyoliteError, match="at 100 Hz, but the model takes 200 Hz"):
        api.evaluate(band_run.path, band(takes=1, rate_hz=100))


@pytest.mark.parametrize("gain", [0.001, 16, 1000])
def test_data_at_another_scale_is_refused(band, band_run, gain):
    with pytest.raises(MyoliteError, match="unit, gain or ADC width"):
        api.evaluate(band_run.path, band(takes=1, seed=1, gain=gain))


@pytest.mark.parametrize(("unit", "gain"), [("mV", 0.001), ("nV", 1000)])
def test_a_named_unit_is_converted(band, band_run, unit, gain):
    data = band_run.record.data.model_copy(update={"unit": "uV"})
    run = replace(band_run, record=band_run.record.model_copy(update={"data": data}))
    other = replace(band(gain=gain), unit=unit)
    assert (conform(other, run).samples == run.corpus().samples).all()
    assert f"from {unit} to uV" in conversions(other, run)[0]


def reordered(dataset, order):
    takes = tuple(replace(r, samples=r.samples[:, order]) for r in dataset.recordings)
    names = tuple(dataset.channel_names[place] for place in order)
    return replace(dataset, recordings=takes, channel_names=names)


@pytest.mark.parametrize("channels", ["all", [4, 1, 2]])
def test_named_channels_are_matched_wherever_two_sources_meet(band, band_run, quick, channels):
    test, recipe = band(takes=1, seed=1), quick.changed({"data.channels": channels})
    turned = reordered(test, [2, 0, 1, 5, 3, 4])
    straight, matched = (prepare(band(), recipe, given) for given in (test, turned))
    assert (straight.raw.samples == matched.raw.samples).all()
    run = replace(band_run, record=band_run.record.model_copy(update=dict(straight.record)))
    assert (conform(turned, run).samples == conform(test, run).samples).all()


def test_a_score_says_how_much_of_it_was_trained_on(band, band_run):
    known = band()
    cut = tuple(replace(r.part(7, 390), name=f"new {r.name}") for r in known.recordings)
    again = api.evaluate(band_run.path, replace(known, recordings=cut))
    assert again["overlap"] == 9 / 12
    assert any("was trained on" in warning for warning in again["warnings"])
    for fresh in (api.evaluate(band_run.path, band(seed=1)), api.evaluate(band_run.path)):
        assert fresh["overlap"] == 0
        assert not any("trained on" in warning for warning in fresh["warnings"])


def test_what_an_earlier_run_was_trained_on_is_remembered(band, band_run, tmp_path):
    taught = api.teach(band_run.path, band(takes=1, seed=1), tmp_path / "taught")
    assert api.stress(taught, band())["warnings"][0].startswith("The model was trained on")


def test_a_quiet_signal_that_repeats_by_chance_is_not_taken_for_a_copy():
    samples = (np.random.default_rng(0).random((40_000, 1)) < 0.02).astype(np.int16)
    halves = np.array([[[0, 20_000]], [[20_000, 40_000]]])
    segments = {"train": halves[0], "validation": halves[0][:0], "test": halves[1]}
    corpus = Corpus(samples, np.zeros(40_000, np.int16), halves[:, 0], segments)
    assert count_seen(corpus.windows("test", 40, 8), fingerprints(corpus)) == 0
