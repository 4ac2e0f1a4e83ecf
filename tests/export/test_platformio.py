"""The exported project as PlatformIO reads it. Only the emulator builds with no download."""

import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress

import pytest
from myolite.boards import load_boards
from myolite.device.build import has_m4_tools
from myolite.export import platformio_ini
from myolite.export.project import export_project
from myolite.resources import FIRMWARE_DIR
from myolite.run import open_run
from platformio.project.config import ProjectConfig


@pytest.fixture(autouse=True)
def private_platformio(tmp_path, monkeypatch):
    monkeypatch.setenv("PLATFORMIO_CORE_DIR", str(tmp_path / "platformio"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


@pytest.fixture
def read_project(tmp_path, monkeypatch):
    def export_and_read(board=None, boards=None):
        export_project(None, tmp_path / "out", board, rate_hz=1000, channels=1, boards=boards)
        monkeypatch.chdir(tmp_path / "out")
        config = ProjectConfig(str(tmp_path / "out" / "platformio.ini"))
        config.validate(silent=True)
        assert not config.warnings
        return config

    return export_and_read


def test_the_shipped_platformio_ini_agrees_with_boards_yaml():
    ini, boards = FIRMWARE_DIR / "platformio.ini", load_boards()
    assert "[" not in platformio_ini.overrides(ini.read_text(), boards, None)
    assert platformio_ini.default_in(ini) == boards.default


@pytest.mark.parametrize("name", ["nano33ble", "esp32", "esp32s3"])
def test_each_board_has_tflite_micro_by_default_and_a_compiled_twin(read_project, name):
    config, board = read_project(), load_boards().named(name)
    tflm, compiled = (config.items(env=env, as_dict=True) for env in (name, f"{name}_compiled"))
    assert tflm["lib_deps"] == ["spaziochirale/Chirale_TensorFLowLite@2.0.0"]
    assert compiled["lib_deps"] == []
    for options in (tflm, compiled):
        flags = " ".join(options["build_flags"]).split()
        assert ("-DMYO_ENGINE_TFLM" in flags) == (options is tflm)
        assert {"-O2", f"-DMYO_ON_{name.upper()}", *board.build_flags} <= set(flags)
        assert (options["platform"], options["board"]) == (board.platform, board.platformio_board)
        assert f"+<boards/{board.family}/>" in " ".join(options["build_src_filter"])
        unflags = " ".join(options["build_unflags"]).split()
        assert "-Os" in unflags and ("-mfloat-abi=soft" in unflags) == (name == "nano33ble")


def test_the_s3s_keyboard_takes_the_usb_socket_from_serial(read_project):
    options = read_project().items(env="esp32s3_keyboard", as_dict=True)
    assert "-DMYO_ON_ESP32S3" in " ".join(options["build_flags"])
    unflags = {"-Os", "-DARDUINO_USB_MODE=1", "-DARDUINO_USB_CDC_ON_BOOT=1"}
    assert set(" ".join(options["build_unflags"]).split()) == unflags


def test_one_entry_in_boards_yaml_gives_a_board_its_environments(read_project, tmp_path):
    (tmp_path / "boards.yaml").write_text(
        "format: 1\nboards:\n  feather: {like: esp32, platformio_board: featheresp32}\n"
    )
    config = read_project("feather", load_boards(tmp_path / "boards.yaml"))
    assert config.default_envs() == ["feather_compiled"]
    options = config.items(env="feather", as_dict=True)
    assert (options["board"], options["framework"]) == ("featheresp32", ["arduino"])
    assert {"-DMYO_ON_FEATHER", "-DMYO_ENGINE_TFLM"} <= set(options["build_flags"][0].split())
    assert '"feather"' in (tmp_path / "out/src/model/board_config.h").read_text()


@pytest.mark.skipif(not has_m4_tools(), reason="needs arm-none-eabi-gcc and qemu-system-arm")
def test_upload_to_the_emulator_downloads_nothing_and_serves_the_run(
    myolite, trained_run, tmp_path
):
    project = tmp_path / "my project"
    run = shutil.copytree(trained_run, tmp_path / "my run")
    export_project(open_run(run), project)
    shutil.copy(project / "examples/servo.cpp", project / "src/on_gesture.cpp")
    with subprocess.Popen(
        [sys.executable, "-m", "platformio", "run", "-e", "emulator", "-t", "upload"],
        cwd=project,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as upload:
        try:
            said = []
            while (line := upload.stdout.readline()) and not line.startswith("/dev/"):
                said.append(line)
            assert line and "warning" not in "".join(said), "".join(said)
            bench = myolite("bench-serial", "--port", line.strip(), "--windows", 20, "--json")
            os.killpg(upload.pid, signal.SIGINT)  # as a terminal does on Ctrl-C
            end = upload.stdout.read()
            upload.wait()
        finally:
            with suppress(ProcessLookupError):
                os.killpg(upload.pid, signal.SIGTERM)
    assert upload.returncode == 0 and "SUCCESS" in end and "FAILED" not in end, end
    assert "simulated EMG" in end, "it plays the run's recordings"
    result = json.loads(bench.stdout)
    assert (result["windows"], result["mismatches"], result["engine"]) == (20, 0, "compiled")
    assert not list(tmp_path.glob("platformio/packages/*"))
