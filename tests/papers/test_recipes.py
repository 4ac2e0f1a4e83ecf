from dataclasses import replace

import numpy as np
import pytest
from comparison.entries import ENTRIES
from comparison.tables import TABLES, Result
from myolite.config import read_yaml
from myolite.device.bench import bench
from myolite.device.emulator import emulate
from myolite.device.link import connect
from myolite.errors import MyoliteError
from myolite.papers import RECIPES, load_recipe
from myolite.run import open_run
from papers.steps import evaluate_run


@pytest.mark.parametrize("name", ["default", *RECIPES])
def test_a_recipe_survives_being_written_out(name, tmp_path):
    recipe = load_recipe(name)
    (tmp_path / "recipe.yaml").write_text(recipe.to_yaml())
    assert load_recipe(tmp_path / "recipe.yaml") == recipe


def test_no_augmentation_of_the_default_reaches_a_published_system():
    assert not any(load_recipe("plain").augment.model_dump().values())
    stated = read_yaml(RECIPES["plain"])
    for section in ("frontend", "network", "training"):
        left = load_recipe().to_dict()[section]
        inherited = {key for key, value in left.items() if value and key not in stated[section]}
        assert inherited <= {"batch_size", "threads"}


def test_a_key_of_another_system_is_refused_with_the_right_ones():
    with pytest.raises(MyoliteError, match=r"Leave out 'hidden'.*epochs, network, input"):
        load_recipe("lavin2019", ["published.hidden=5"])


@pytest.mark.parametrize(
    ("name", "stream"), [("reddy2021", False), ("lavin2019", True), ("santacruz", True)]
)
def test_the_firmware_answers_as_the_desktop_does(published_run, name, stream):
    run = published_run(name)
    with emulate(run, "host") as emulator, connect(emulator.port) as link:
        result = bench(link, run, stream, limit=60)
    assert result["windows"] == 60
    assert result["mismatches"] == 0


@pytest.mark.parametrize("name", ["reddy2021", "lavin2019", "santacruz"])
def test_new_recordings_get_the_papers_measures_too(published_run, sessions, name):
    some = replace(sessions, recordings=sessions.recordings[:8])
    result = evaluate_run(published_run(name), some)
    assert result["published"]["lines"]
    assert np.sum(result["int8"]["confusion"]) == result["windows"] >= 8


def test_the_comparisons_tables_hold_the_runs_figures(published_run, trained_run):
    made = {
        name: Result.of(published_run(name)) for name in ("reddy2021", "lavin2019", "santacruz")
    }
    made["deepconvlstm"] = Result.of(published_run("deepconvlstm-narrow"))
    made["default"] = Result.of(open_run(trained_run))
    results = {entry.name: made[entry.name.partition("-")[0]] for entry in ENTRIES}
    # The budgets at DB2's shape take a conversion, and have a test of their own.
    tables = {name: make(results) for name, make in TABLES.items() if name != "lstm-budgets"}
    for name, text in tables.items():
        assert len({line.count("|") for line in text.splitlines()}) == 1, name
    reddy = made["reddy2021"].run.quantized()
    first_rows = {name: text.splitlines()[2] for name, text in tables.items()}
    assert f"| {reddy.windows} | {reddy.int8['accuracy']:.3f} |" in first_rows["accuracy"]
    assert f"| {reddy.bytes:,} | {reddy.macs:,} | - |" in first_rows["cost"]
    assert len(tables["lavin-scores"].splitlines()) == 2 + 12
