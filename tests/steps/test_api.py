import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from myolite import api

ROOT = Path(__file__).parents[2]


def examples(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S))


PAGES = [page for page in sorted(ROOT.glob("docs/*.md")) if "import api" in examples(page)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_docs_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(compile(examples(page), str(page), "exec"), names)
    assert names["api"] is api


def test_every_public_name_is_in_an_example():
    code = examples(ROOT / "docs/api.md")
    assert [name for name in api.__all__ if f"api.{name}" not in code] == []


def test_neither_the_api_nor_the_command_line_loads_tensorflow_unasked():
    code = "import sys, myolite.api, myolite.cli.main as m; m.build_app(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"tensorflow", "sklearn", "optuna"} & set(loaded)


@pytest.mark.parametrize(
    ("takes", "labels", "said"),
    [
        ([np.zeros((2, 500))], None, r"take 1 has the shape \(2, 500\)"),
        ([[["a"]]], None, "not an array of numbers"),
        ([np.zeros(50)], ["a", "b"], "1 takes and 2 labels"),
        ([np.zeros((50, 2)), np.zeros((50, 3))], None, "channels"),
    ],
)
def test_arrays_of_the_wrong_form_are_refused(takes, labels, said):
    with pytest.raises(api.MyoliteError, match=said):
        api.from_arrays(takes, labels, rate_hz=200)


def test_a_mistyped_option_gets_the_nearest_one():
    with pytest.raises(api.MyoliteError, match="Did you mean 'rate_hz'"):
        api.load("simulated", rate=200)


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: api.load("simulated", rate_hz="500"), "rate_hz '500'.*\nGive a number"),
        (lambda: api.load(None), "paths None"),
        (lambda: api.load("simulated", time_unit="h"), "Give 's' or 'ms'"),
        (lambda: api.from_arrays([np.zeros((99, 1))], rate_hz="500"), "rate_hz '500'"),
        (lambda: api.train("simulated", "run", settings=["seed=1"]), "Give a dictionary"),
        (lambda: api.evaluate(3), "run 3"),
        (lambda: api.export("run", "out", format="zip"), "'platformio' or 'arduino'"),
        (lambda: api.check("nope"), "nope"),
        (lambda: api.check("."), "folder"),
    ],
)
def test_a_mistaken_argument_raises_the_one_exception(call, said, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(api.MyoliteError, match=said):
        call()


def test_numbers_may_be_numpys_and_columns_may_be_numbered(tmp_path):
    np.savetxt(tmp_path / "a.csv", np.c_[np.arange(600) % 7, np.arange(600) // 300], "%d", ",")
    data = api.load(tmp_path / "a.csv", rate_hz=np.float32(200), label_column=2, channels=1)
    assert (data.rate_hz, data.channels, len(data.classes)) == (200, 1, 2)


def test_check_gives_what_the_command_gives(band_run, myolite, tmp_path, monkeypatch):
    boards = tmp_path / "boards.yaml"
    boards.write_text("format: 1\nboards: {nano33ble: {flash_bytes: 90, reserved_flash_bytes: 0}}")
    monkeypatch.setenv("MYOLITE_BOARDS", str(boards))
    model = band_run.path / "model.tflite"
    printed = json.loads(myolite("check", model, "--json", check=False).stdout)
    assert json.loads(json.dumps(api.check(model))) == printed
    assert printed["ok"] is False
