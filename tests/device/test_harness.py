"""`myolite emulate` and tools/bench_serial.py, as a user runs them."""

import json
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from myolite.device import emulator
from myolite.device.bench import bench, find_run, store_bench, stored_benches
from myolite.device.build import compiler, has_m4_tools
from myolite.device.link import connect
from myolite.errors import MyoliteError
from myolite.run import Run, open_run
from serial.tools import list_ports

HARNESS = Path(__file__).parents[2] / "tools" / "bench_serial.py"
needs_m4 = pytest.mark.skipif(not has_m4_tools(), reason="needs arm-none-eabi-gcc and QEMU")


@pytest.fixture
def copy(trained_run, tmp_path, monkeypatch):
    """A run to write to, under the working folder, with no other emulator in sight."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return shutil.copytree(trained_run, tmp_path / "runs" / "my arm, left")


@contextmanager
def emulating(*arguments):
    command = [sys.executable, "-m", "myolite", "emulate", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            port = process.stdout.readline().strip()
            assert port.startswith("socket://127.0.0.1:") or Path(port).is_char_device()
            yield port
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
        finally:
            process.kill()


def harness(*arguments, status=0):
    command = [sys.executable, "-X", "importtime", HARNESS, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=600)
    imports = [line for line in result.stderr.splitlines(True) if line.startswith("import time")]
    assert not {line.split()[-1] for line in imports} & {"tensorflow", "tf_keras", "sklearn"}
    result.stderr = "".join(line for line in result.stderr.splitlines(True) if line not in imports)
    assert "Traceback" not in result.stderr
    assert result.returncode == status, result.stderr
    return result


@needs_m4
def test_the_emulated_m4_answers_500_windows_as_the_desktop_does(copy):
    with emulating(copy) as port:
        windows = json.loads(harness("--port", port, "--windows", 500, "--json").stdout)
        hops = json.loads(harness("--port", port, "--stream", "--windows", 300, "--json").stdout)
    run = open_run(copy)
    assert (windows["windows"], windows["mismatches"]) == (500, 0)
    assert (hops["windows"], hops["mismatches"]) == (300, 0)
    assert windows["accuracy"] == pytest.approx(run.quantized().int8["accuracy"], abs=0.05)
    latency = windows["latency"]
    assert latency["unit"] == "instructions"
    assert run.quantized().macs / 2 < latency["median"] <= latency["p99"] <= latency["max"]
    assert stored_benches(run) == [windows, hops]


@pytest.mark.skipif(sys.platform != "linux", reason="isolates the emulator by XDG_CACHE_HOME")
def test_the_only_port_and_its_run_are_found(copy):
    if any(port.vid for port in list_ports.comports()):
        pytest.skip("a USB serial port is plugged in")
    shutil.copytree(copy, copy.with_name("a stale run"), ignore=shutil.ignore_patterns("*.tflite"))
    with emulating(copy, "--target", "host"):
        said = harness("--windows", 20).stdout
    assert all(words in said for words in (copy.name, "mismatches  0", "not from a board"))
    assert "no board was found" in harness(status=1).stderr


def test_a_taught_board_answers_as_the_taught_run_after_a_restart(copy, myolite, run, tape):
    for number, name in enumerate(run.classes):
        Path("takes", name).mkdir(parents=True)
        take = tape.samples[tape.labels == number][:800]
        np.savetxt(Path("takes", name, "1.csv"), take, "%d", ",")
    taught, serving = copy.with_name("taught"), (copy, "--target", "host", "--flash", "flash.bin")
    with emulating(*serving) as port:
        myolite("teach", copy, "takes", "--rate", run.rate_hz, "--out", taught, "--port", port)
    with emulating(*serving, "--socket") as port:
        assert taught.name in harness("--port", port, "--stream", "--windows", 200).stdout
        assert "holds a lesson" in harness("--port", port, "--run", copy, status=1).stderr


def test_a_mismatch_is_shown_and_fails(copy, source, tmp_path):
    """The board has the run's model, but another decision rule."""
    own, rule = shutil.copytree(source, tmp_path / "src"), open_run(copy).rule
    header = replace(rule, vote_hops=rule.vote_hops + 2).c_header()
    (own / "model" / "decision_config.h").write_text(header)
    with emulator.start_firmware(emulator.build_firmware(own, "host", ["-O0"]), "host") as host:
        result = harness("--port", host.port, "--run", copy, "--stream", "--json", status=1)
    assert json.loads(result.stdout)["mismatches"] > 0
    assert "differ from the desktop's" in result.stderr


def test_one_wrong_byte_is_one_mismatch(board, run, monkeypatch):
    expected = run.expected_outputs().copy()
    expected[7, -1] ^= 64
    monkeypatch.setattr(Run, "expected_outputs", lambda _: expected)
    result = bench(board.start().connect(), run)
    assert (result["windows"], result["mismatches"]) == (len(expected), 1)
    assert result["first_mismatches"][0].startswith("window 7:")


def test_a_wrong_model_is_named(board, copy):
    link = board.start().connect()
    link.info = replace(link.info, model_sha256="ab" * 32)
    with pytest.raises(MyoliteError, match="wrong model: abababababab"):
        bench(link, find_run(link))
    shutil.copytree(copy, copy.with_name("second"))
    with pytest.raises(MyoliteError, match=r"none of .*second has the model abababababab"):
        find_run(link)


def test_a_result_replaces_only_its_own_kind_and_spares_a_newer_file(board, copy):
    run, link = open_run(copy), board.start().connect()
    for stream, limit in [(False, 3), (True, 4), (False, 5)]:
        store_bench(run, result := bench(link, run, stream, limit))
    assert [(r["mode"], r["windows"]) for r in stored_benches(run)] == [
        ("stream", 4),
        ("windows", 5),
    ]
    (copy / "bench.json").write_text('{"format": 99}')
    with pytest.raises(MyoliteError, match="Upgrade"):
        store_bench(run, result)


def test_the_recorder_plays_simulated_emg_and_has_no_model(copy):
    with emulating("--target", "host") as port:
        assert "has no model" in harness("--port", port, status=1).stderr
        with connect(port) as link:
            link.listen(samples=True)
            assert link.read(30)[0].values.shape[1] == link.info.channels
            assert link.info.origin == "simulated"


@needs_m4
def test_a_program_that_was_built_elsewhere_is_served(copy, elf, run):
    with emulating(copy, "--elf", elf) as port, connect(port) as link:
        link.listen(decisions=True)
        while (decision := link.read(30)[-1]).end < run.window_samples:
            pass
        assert decision.state_name in ("active", "quiet", "unsure")


@needs_m4
def test_the_firmware_has_no_heap(elf):
    nm = compiler("m4")[0].removesuffix("gcc") + "nm"
    symbols = subprocess.run([nm, elf], capture_output=True, text=True, check=True).stdout
    assert "myo_app_poll" in symbols
    assert "malloc" not in symbols
    assert "sbrk" not in symbols


def test_a_file_that_is_no_program_is_refused(run):
    with pytest.raises(MyoliteError, match="not a program for a Cortex-M4"):
        emulator.describe_elf(run.path / "model.tflite")
