from dataclasses import replace

import pytest
from myolite import api
from myolite.errors import MyoliteError
from myolite.run import open_run


def test_one_take_a_gesture_mends_a_turned_band(band, band_run, tmp_path):
    model = band_run.model_bytes()
    adapted = api.adapt(band_run.path, band(takes=1, turn=2, seed=1), tmp_path / "adapted")
    later = band(takes=2, turn=2, seed=2)
    assert api.evaluate(band_run.path, later)["int8"]["accuracy"] < 0.5
    assert api.evaluate(adapted, later)["int8"]["accuracy"] > 0.95
    assert open_run(adapted).record.adapted["turn_electrodes"] == 2
    assert "will flatter" in api.evaluate(adapted)["warnings"][0]
    assert open_run(band_run.path).model_bytes() == model


def test_takes_that_would_spoil_the_model_are_refused(band, band_run, tmp_path):
    new = band(takes=1, seed=1)
    for dataset, out, said in [
        (replace(new, recordings=new.recordings[:2]), tmp_path, "no take of pinch"),
        (replace(new, classes=("fist", "open", "wave")), tmp_path, "does not know: wave"),
        (band(takes=1, channels=4), tmp_path, "has 4 channels"),
        (band(takes=1, gain=100), tmp_path, "unit, gain or ADC width"),
        (new, band_run.path, "would be lost"),
    ]:
        with pytest.raises(MyoliteError, match=said):
            api.adapt(band_run.path, dataset, out)
    assert not any(tmp_path.iterdir())
