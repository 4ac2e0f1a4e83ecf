"""What was written against a release, or stored with it, keeps working.

Each folder beside this file is one release, made by make.py.
"""

import json
import os
import shutil
import tarfile
from importlib.util import find_spec
from pathlib import Path

import pytest
from myolite import api
from releases import probes

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob(f"*/{probes.SEEN}"))
M4_TOOLS = ("arm-none-eabi-gcc", "qemu-system-arm")

needs_posix = pytest.mark.skipif(os.name == "nt", reason="the host build needs a POSIX system")
needs_exact = pytest.mark.skipif(not find_spec("tflite_micro"), reason="LiteRT is not byte-equal")
each_run = pytest.mark.parametrize("run", probes.RUNS)


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def seen(request, tmp_path, monkeypatch):
    """What the release answered. Its stored files are in the working folder."""
    with tarfile.open(request.param / probes.ARCHIVE) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(tmp_path / "work")
    monkeypatch.chdir(tmp_path / "work")
    return json.loads((request.param / probes.SEEN).read_text())


@needs_exact
@each_run
def test_a_run_gives_the_same_decisions_on_the_desktop(seen, run):
    released = [line.split(",") for line in seen["predict"][run]]
    assert len({row[1] for row in released[1:]}) > 2
    assert [row[: len(released[0])] for row in probes.predictions(run)] == released
    assert [row["gesture"] for row in api.predict(run, probes.TAKE)] == [r[1] for r in released[1:]]


@needs_posix
@each_run
def test_a_project_exported_again_keeps_its_users_code_and_decisions(seen, run, tmp_path):
    project = Path(f"{run}-project")
    own = (project / "src/on_gesture.cpp").read_bytes()
    probes.myolite("export", run, "--out", project)
    assert (project / "src/on_gesture.cpp").read_bytes() == own
    assert not list(project.rglob("*.bak*"))
    assert probes.firmware_decisions(project, tmp_path / "build") == seen["firmware"][run]


@needs_posix
def test_the_harness_finds_no_mismatch_and_keeps_its_keys(seen):
    with probes.emulated("run") as port:
        words = ("bench-serial", "--port", port, "--run", "run", "--windows", 50, "--json")
        results = [json.loads(probes.command(*words, *mode)) for mode in ([], ["--stream"])]
    assert [result["mismatches"] for result in results] == [0, 0]
    assert set(seen["bench-serial"]) - probes.keys(results[0]) == set()


@needs_posix
def test_new_firmware_answers_a_released_host_as_before(seen, tmp_path):
    probes.myolite("export", "run", "--out", "run-project")
    replies = probes.replies("run-project", tmp_path / "build")
    start = len("0 81 ") + 2 * 28  # of the engine's RAM in HELLO's reply, which may change
    for hello in (replies, seen["replies"]):
        hello[0] = hello[0][:start] + hello[0][start + 8 :]
    for reply, released in zip(replies, seen["replies"], strict=True):
        assert reply.startswith(released)  # a host ignores fields that were added at the end


@needs_posix
def test_a_new_host_works_with_released_firmware(seen, tmp_path):
    with probes.plugged_in(probes.build("run-project", "wired_port.c", tmp_path / "build")) as port:
        assert "Held: " in probes.command("monitor", "--port", port, "--seconds", 1)
        words = ("bench-serial", "--port", port, "--run", "run", "--windows", 50, "--stream")
        assert json.loads(probes.command(*words, "--json"))["mismatches"] == 0


@needs_posix
def test_doctor_examines_released_firmware(seen, tmp_path):
    with probes.plugged_in(probes.build("run-project", "wired_port.c", tmp_path / "build")) as port:
        found = probes.answer(f"doctor --port {port}")
    checks = {check["name"]: check for check in found["checks"]}
    assert found["rate_hz"] > 0 and found["inference_ms"] > 0 and len(found["channels"]) == 2
    assert checks["self-test"]["state"] == "ok"
    for name in ("stack", "lesson"):
        assert checks[name]["state"] == "note"


def test_a_search_goes_on_from_its_study(seen):
    study = json.loads(probes.myolite(*probes.SEARCH.split()))
    assert (study["scored_here"], study["study"]) == (0, seen["study"]["study"])
    assert probes.keys(seen["study"]) - probes.keys(study) == set()


@needs_exact
def test_a_run_keeps_its_scores_and_gets_a_report(seen):
    scores = api.evaluate("run")["int8"]
    assert {key: scores[key] for key in seen["int8"]} == seen["int8"]
    probes.myolite("report", "run")
    assert "pinch" in Path("run/report.html").read_text(encoding="utf-8")


def test_a_recipe_and_takes_train_and_a_run_adapts(seen):
    quick = {"training.steps": 20, "prune.steps": 10}
    api.train("takes", "again", recipe="run/recipe.yaml", settings=quick)
    api.adapt("run", "takes", "adapted")
    assert {"fist", "open", "pinch"} <= {r["gesture"] for r in api.predict("adapted", probes.TAKE)}


def test_a_boards_file_still_exports(seen):
    probes.myolite("export", "run", "--out", "new", "--boards", "boards.yaml", "--board", "esp32")
    assert "default_envs = esp32" in Path("new/platformio.ini").read_text()


def test_a_complete_session_is_recognised(seen):
    assert "already complete" in probes.command(*probes.RECORD.split())


def test_the_api_takes_the_same_calls(seen):
    today = probes.signatures()
    for name, released in seen["api"].items():
        by_position = [argument for argument in released if argument[1].startswith("POSITIONAL")]
        arguments = {argument[0]: argument for argument in today[name]}
        assert [a[0] for a in today[name][: len(by_position)]] == [a[0] for a in by_position], name
        for argument, kind, default in released:
            _, kind_today, default_today = arguments.pop(argument)
            assert kind_today in (kind, "POSITIONAL_OR_KEYWORD"), (name, argument)
            assert default in (None, default_today), (name, argument)
        assert all(a[2] or a[1].startswith("VAR") for a in arguments.values()), name


def test_the_commands_take_the_same_flags(seen):
    for name, released in seen["flags"].items():
        assert set(released) - set(probes.flags(name)) == set(), name


def test_the_json_has_the_same_keys(seen):
    for words, released in seen["json"].items():
        if words.startswith("profile") and not all(map(shutil.which, M4_TOOLS)):
            continue
        assert set(released) - probes.keys(probes.answer(words)) == set(), words
