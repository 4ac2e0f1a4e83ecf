import json
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from myolite.boards import load_boards
from myolite.errors import MyoliteError
from myolite.recipe import load_recipe
from myolite.steps.prepare import prepare
from myolite.steps.search.front import front_of
from myolite.steps.search.study import run_search
from myolite.steps.search.trial import Budget, Space


def test_a_search_keeps_to_its_budget_and_resumes(band, quick, tmp_path):
    budget = {"max_flash_bytes": 6000, "max_delay_ms": 180}
    first = run_search(band(), quick, tmp_path, trials=1, **budget)
    second = run_search(band(), quick, tmp_path, trials=2, **budget)
    assert second["scored_here"] == 1 and second["trials"][0] == first["trials"][0]
    assert second["trials"][1]["changes"] != second["trials"][0]["changes"]
    assert second["best"]["bytes"] <= 6000 and second["best"]["delay_ms"] <= 180
    best = load_recipe(tmp_path / "best.yaml")
    assert best.window.ms == second["best"]["changes"]["window.ms"]
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_candidates_score_does_not_depend_on_the_test_part(band, quick):
    dataset = band()
    corpus = prepare(dataset, quick).corpus
    tested = set(corpus.segments["test"][:, 0])
    spoilt = tuple(
        replace(recording, samples=recording.samples[:, ::-1]) if start in tested else recording
        for recording, (start, _) in zip(dataset.recordings, corpus.recordings, strict=True)
    )
    budget = Budget("nano33ble", 100_000, None)
    space = Space(replace(dataset, recordings=spoilt), quick, budget, load_boards())
    assert space.score({})["balanced_accuracy"] > 0.95


def test_an_impossible_budget_is_told_without_training(band, quick, tmp_path):
    with pytest.raises(MyoliteError, match=r"B of weights\.\nRaise --max-flash"):
        run_search(band(), quick, tmp_path, max_flash_bytes=10, trials=1)


def test_the_front_holds_only_what_nothing_smaller_equals():
    points = [(5, 0.9, True), (3, 0.8, True), (4, 0.8, True), (6, 0.7, True), (9, 1.0, False)]
    keys = ("bytes", "balanced_accuracy", "within_budget")
    rows = [dict(zip(keys, point, strict=True)) for point in points]
    assert [row["bytes"] for row in front_of(rows)] == [3, 5]


def test_a_database_that_is_down_is_named_without_its_password(band, quick, tmp_path):
    url = f"postgresql://me:secret@/study?host={tmp_path}"
    with pytest.raises(MyoliteError, match="cannot be used") as refusal:
        run_search(band(), quick, tmp_path, storage=url)
    assert "secret" not in str(refusal.value)


@pytest.fixture
def postgres():
    """A server of our own that listens on a socket in its folder, and on no port."""
    found = shutil.which("pg_ctl") or next(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"), None)
    if not found:
        pytest.skip("PostgreSQL is not installed")
    user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def control(*arguments):
            command = [found, "-D", f"{folder}/data", "--silent", *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, timeout=120)

        control("initdb", "-o", "--auth=trust --username=myolite --no-sync --encoding=UTF8")
        control("start", "-l", f"{folder}/log", "-o", f"-k {folder} -c listen_addresses=''")
        yield f"postgresql://myolite@/postgres?host={folder}"
        control("stop", "-m", "immediate")


@pytest.mark.slow
def test_two_workers_share_one_study_on_postgresql(band, postgres, tmp_path):
    dataset = band()
    for number, recording in enumerate(dataset.recordings):
        folder = tmp_path / "takes" / dataset.classes[recording.labels[0]]
        folder.mkdir(parents=True, exist_ok=True)
        np.savetxt(folder / f"{number}.csv", recording.samples, "%d", ",")
    command = [sys.executable, "-m", "myolite", "search", tmp_path / "takes", "--rate", "200"]
    command += ["--set", "training.steps=40", "--set", "prune.steps=20", "--trials", "3"]
    workers = [
        subprocess.Popen(
            [*command, "--storage", postgres, "--out", tmp_path / name, "--json"],
            stdout=subprocess.PIPE,
        )
        for name in ("one", "two")
    ]
    one, two = (json.loads(worker.communicate(timeout=400)[0]) for worker in workers)
    assert one["study"] == two["study"] and one["scored_here"] and two["scored_here"]
    trials = max(one["trials"], two["trials"], key=len)
    assert len(trials) == one["scored_here"] + two["scored_here"]
    assert len({json.dumps(trial["changes"]) for trial in trials}) == len(trials)
