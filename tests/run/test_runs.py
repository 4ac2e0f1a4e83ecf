import itertools
import json
import os
import shutil
import sys
import threading
from types import SimpleNamespace

import pytest
from myolite import api
from myolite.boards import BOARDS_VARIABLE
from myolite.errors import MyoliteError
from myolite.run import check_destination, open_run, save_trained
from myolite.run.record import Trained
from myolite.run.storage import locked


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


@pytest.mark.parametrize("release", [False, True])
@pytest.mark.parametrize("name", ["run.json", "quantized.json"])
def test_a_changed_rule_or_a_missing_key_is_refused(folder, released_run, name, release):
    folder = released_run if release else folder
    stored = json.loads((folder / name).read_text("utf-8"))
    edits = [stored | {"decision": stored["decision"] | {"enter": 1}}, stored | {"decision": {}}]
    optional = {"published", "adapted"} if release else set()
    edits += [{k: v for k, v in stored.items() if k != key} for key in stored.keys() - optional]
    edits += [] if release else [stored | {"macs": 1, "training_s": 1}]
    for edited in edits:
        (folder / name).write_text(json.dumps(edited))
        with pytest.raises(MyoliteError, match=name):
            open_run(folder).quantized()


def test_a_quantize_that_a_new_training_overtakes_leaves_that_training_whole(
    band_run, folder, monkeypatch
):
    def overtaken(run, weights):
        retrain(band_run, folder)
        return band_run.model_bytes("float.tflite"), band_run.model_bytes()

    monkeypatch.setitem(sys.modules, "myolite.models.convert", SimpleNamespace(convert=overtaken))
    with pytest.raises(MyoliteError, match="trained again while"):
        api.quantize(folder)
    assert (open_run(folder).weights()[0] == band_run.weights()[0] + 1).all()
    assert not (folder / "model.tflite").exists()


def test_a_writer_waits_for_the_folders_lock(band_run, folder):
    writer = threading.Thread(target=retrain, args=(band_run, folder))
    with locked(folder):
        writer.start()
        writer.join(0.5)
        assert open_run(folder).record.id == band_run.record.id
    writer.join()
    assert open_run(folder).record.id != band_run.record.id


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
