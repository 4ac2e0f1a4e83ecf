import itertools
import json
import os
import shutil
from dataclasses import replace

import pytest
from myolite import api
from myolite.boards import BOARDS_VARIABLE
from myolite.errors import MyoliteError
from myolite.run import check_destination, open_run, save_trained
from myolite.run.record import Trained


@pytest.fixture
def folder(band_run, tmp_path):
    return shutil.copytree(band_run.path, tmp_path / "run")


def retrain(run, folder):
    save_trained(
        folder, Trained(**dict(run.record)), run.corpus(), [weight + 1 for weight in run.weights()]
    )


def test_an_interruption_at_any_write_leaves_a_whole_run(band_run, tmp_path, monkeypatch):
    real = os.replace
    outcomes = set()
    for allowed in itertools.count():
        folder = shutil.copytree(band_run.path, tmp_path / str(allowed))
        calls = itertools.count()

        def dying(source, target, calls=calls, allowed=allowed):
            if next(calls) == allowed:
                raise KeyboardInterrupt
            real(source, target)

        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", dying)
            try:
                retrain(band_run, folder)
                break
            except KeyboardInterrupt:
                pass
        run = open_run(folder)
        assert len(run.weights()) == len(band_run.weights()) and len(run.windows("test"))
        outcomes.add(is_old := run.record.id == band_run.record.id)
        if is_old:
            assert run.model_bytes() == band_run.model_bytes()
        else:
            with pytest.raises(MyoliteError, match="trained again after it was quantized"):
                run.model_bytes()
    assert outcomes == {True, False}


def test_training_again_takes_the_old_model_away(band_run, folder):
    retrain(band_run, folder)
    assert not (folder / "model.tflite").exists()
    with pytest.raises(MyoliteError, match="not quantized"):
        api.evaluate(folder)


@pytest.mark.parametrize("pattern", ["run.json", "quantized.json", "model.tflite", "data-*"])
def test_a_cut_file_is_named(folder, pattern):
    (file,) = folder.glob(pattern)
    file.write_bytes(file.read_bytes()[:200])
    with pytest.raises(MyoliteError, match=file.name):
        api.evaluate(folder)


def test_a_run_from_a_later_release_is_neither_read_nor_overwritten(folder):
    stored = json.loads((folder / "run.json").read_text())
    (folder / "run.json").write_text(json.dumps(stored | {"format": 99}))
    for use in (open_run, check_destination):
        with pytest.raises(MyoliteError, match="Upgrade myolite"):
            use(folder)


def test_a_folder_of_other_things_is_not_written_to(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    with pytest.raises(MyoliteError, match="holds other files"):
        check_destination(tmp_path)


def test_a_model_that_overruns_the_board_is_refused_and_nothing_is_written(
    band_run, folder, tmp_path, monkeypatch
):
    retrain(band_run, folder)
    boards = tmp_path / "boards.yaml"
    boards.write_text("format: 1\nboards: {nano33ble: {flash_bytes: 900, reserved_flash_bytes: 0}}")
    monkeypatch.setenv(BOARDS_VARIABLE, str(boards))
    with pytest.raises(MyoliteError, match=r"B of flash, and nano33ble has 900 B"):
        api.quantize(folder)
    assert not (folder / "model.tflite").exists()


def test_faster_data_is_resampled_and_slower_data_is_refused(band, band_run):
    result = api.evaluate(band_run.path, band(takes=1, seed=1, rate_hz=220))
    assert result["int8"]["accuracy"] > 0.9
    with pytest.raises(MyoliteError, match="at 100 Hz, but the model takes 200 Hz"):
        api.evaluate(band_run.path, band(takes=1, rate_hz=100))


@pytest.mark.parametrize("gain", [0.001, 16, 1000])
def test_data_at_another_scale_is_refused(band, band_run, gain):
    with pytest.raises(MyoliteError, match="unit, gain or ADC width"):
        api.evaluate(band_run.path, band(takes=1, seed=1, gain=gain))


def test_a_named_unit_is_converted(band, band_run):
    from myolite.run.conform import conform, conversions

    data = band_run.record.data.model_copy(update={"unit": "uV"})
    run = replace(band_run, record=band_run.record.model_copy(update={"data": data}))
    in_millivolts = replace(band(gain=0.001), unit="mV")
    assert (conform(in_millivolts, run).samples == run.corpus().samples).all()
    assert "from mV to uV" in conversions(in_millivolts, run)[0]
