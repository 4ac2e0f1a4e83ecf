"""What `myolite export` writes, says and refuses."""

import os
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from myolite.boards import load_boards
from myolite.data.counts import Scale
from myolite.device.build import compile_program
from myolite.errors import MyoliteError
from myolite.export import model_sources
from myolite.export.origin import exported_run
from myolite.export.platformio_ini import chosen_environment
from myolite.export.project import export_project
from myolite.resources import FIRMWARE_DIR, LICENSE_FILE
from myolite.run import Run, open_run


def changed(run, **fields):
    other = replace(run, record=run.record.model_copy(update=fields))
    vars(other)["_quantized"] = run.quantized()
    return other


@pytest.fixture(scope="module")
def run(trained_run):
    return open_run(trained_run)


@pytest.fixture
def boards_with(tmp_path):
    def load(entry):
        (tmp_path / "boards.yaml").write_text(f"format: 1\nboards:\n  {entry}\n")
        return load_boards(tmp_path / "boards.yaml")

    return load


def test_the_command_writes_a_whole_project_and_keeps_the_users_code(myolite, run, tmp_path):
    out = tmp_path / "my project"
    said = myolite("export", run.path, "--board", "esp32", "--out", out)
    assert "on pins 36, 39" in said.stdout and "engine streams" in said.stdout
    assert "SIMULATED" in said.stderr
    assert "\ndefault_envs = esp32\n" in (out / "platformio.ini").read_text()

    shutil.copy(out / "examples/led.cpp", out / "src/on_gesture.cpp")
    export_project(run, out, "nano33ble")
    assert (out / "src/on_gesture.cpp").read_text() == (out / "examples/led.cpp").read_text()
    assert chosen_environment(out) == "nano33ble"


@pytest.mark.parametrize("board", [None, "esp32s3"])
def test_exporting_over_the_checkouts_firmware_changes_only_the_ignored_folder(
    run, tmp_path, board
):
    ignored = shutil.ignore_patterns("model", ".pio", "__pycache__")
    out = shutil.copytree(FIRMWARE_DIR, tmp_path / "firmware", ignore=ignored)

    def tracked():
        files = (file for file in out.rglob("*.*") if file.parent != out / "src" / "model")
        return {file: file.read_bytes() for file in files}

    before = tracked()
    export_project(None, out, board, rate_hz=1000, channels=2)
    export_project(run, out)
    assert tracked() == before
    assert (chosen_environment(out) or None) == board
    assert "MYO_HAS_MODEL 1" in (out / "src/model/model.h").read_text()


def test_a_model_exported_over_a_recorder_keeps_its_board(run, tmp_path):
    recorder = export_project(None, tmp_path, "esp32", rate_hz=1000, channels=2)
    assert (recorder.environment, recorder.live, recorder.scored) == ("esp32_compiled", True, False)
    assert export_project(run, tmp_path).environment == "esp32"


def test_the_default_that_the_user_wrote_in_platformio_ini_stays(run, tmp_path):
    export_project(run, tmp_path)
    ini = tmp_path / "platformio.ini"
    ini.write_text(ini.read_text().replace("envs = nano33ble", "envs = esp32s3_compiled"))
    assert export_project(run, tmp_path).board == "esp32s3"
    assert chosen_environment(tmp_path) == "esp32s3_compiled"


@pytest.mark.parametrize(
    ("board", "rate_hz", "channels", "said"),
    [
        ("nano33ble", 1000, 9, "8 analog inputs, not 9"),
        ("esp32", 500, 7, "(?s)6 analog inputs.*--board nano33ble or esp32s3"),
        (None, 2001, 1, "1 to 2000 Hz, not 2001"),
        ("esp32s3", 2000, 5, "5 channels at up to 1600 Hz"),
        (None, float("nan"), 1, "no recorder can take"),
        (None, 1000, 0, "no recorder can take"),
        (None, None, 2, "needs a rate and a channel count"),
        ("esp", 1000, 2, "Did you mean 'esp32'"),
    ],
)
def test_a_recorder_that_the_board_cannot_hold_is_refused(tmp_path, board, rate_hz, channels, said):
    with pytest.raises(MyoliteError, match=said):
        export_project(None, tmp_path / "out", board, rate_hz=rate_hz, channels=channels)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("board", "rate_hz", "channels"),
    [("nano33ble", 2000, 8), ("esp32", 2000, 4), ("esp32s3", 800, 10)],
)
def test_a_recorder_at_the_boards_limit_is_accepted(tmp_path, board, rate_hz, channels):
    assert export_project(None, tmp_path, board, rate_hz=rate_hz, channels=channels).live


def test_a_model_with_too_many_channels_can_only_be_fed_over_serial(run, boards_with, tmp_path):
    boards, out = boards_with("nano33ble: {adc: {pins: [A0]}}"), tmp_path / "out"
    with pytest.raises(MyoliteError, match=r"(?s)nano33ble cannot sample.*--input serial"):
        export_project(run, out, "nano33ble", boards=boards)
    assert not out.exists()
    assert not export_project(run, out, "nano33ble", source="serial", boards=boards).live
    unnamed = export_project(run, out, boards=boards)
    assert not unnamed.live and "These can: esp32, esp32s3" in unnamed.warnings[0]


def test_a_model_trained_on_volts_is_never_given_the_adcs_counts(run, tmp_path):
    volts = changed(run, scale=Scale((0.0, 0.0), 4000.0))
    result = export_project(volts, tmp_path)
    assert result.live and not result.scored and "not in ADC counts" in result.warnings[0]
    assert (tmp_path / "src/model/board_config.h").read_text().count("MYO_ADC_SCORED 0") == 3
    with pytest.raises(MyoliteError, match="cannot score its ADC"):
        export_project(volts, tmp_path, source="adc")


def test_a_model_trained_on_a_narrower_adc_is_scored_only_on_request(run, monkeypatch, tmp_path):
    ten_bits = replace(run.corpus(), samples=np.clip(run.corpus().samples // 4, 0, 1023))
    monkeypatch.setattr(Run, "corpus", lambda _: ten_bits)
    assert "set adc.bits" in export_project(run, tmp_path).warnings[0]
    assert export_project(run, tmp_path, source="adc").scored


def test_a_model_that_does_not_fit_the_named_board_is_refused(run, boards_with, tmp_path):
    boards = boards_with("tiny: {like: esp32, flash_bytes: 1000, reserved_flash_bytes: 0}")
    with pytest.raises(MyoliteError, match=r"tiny has 1,000 B"):
        export_project(run, tmp_path / "out", "tiny", boards=boards)
    assert not (tmp_path / "out").exists()


def test_a_board_too_slow_for_the_hop_gets_a_warning(run, boards_with, tmp_path):
    boards = boards_with("slow: {like: nano33ble, clock_hz: 100000}")
    result = export_project(run, tmp_path / "out", "slow", boards=boards)
    assert "would lose samples" in result.warnings[-1]


def test_a_graph_that_cannot_stream_says_why(run, tmp_path):
    result = export_project(changed(run, hop_frames=run.window_frames), tmp_path)
    assert not result.streams
    assert result.notes[-1].startswith("The compiled engine cannot stream")
    assert result.notes[-1].endswith("the hop is a whole window.")


def test_a_model_that_only_tflite_micro_runs_is_exported_for_that(run, monkeypatch, tmp_path):
    def refuse(*_, **__):
        raise MyoliteError("it has an LSTM.")

    monkeypatch.setattr(model_sources, "compile_model", refuse)
    assert "it has an LSTM" in export_project(run, tmp_path / "project").warnings[-1]
    assert '#error "it has an LSTM' in (tmp_path / "project/src/model/compiled_model.h").read_text()
    export_project(run, tmp_path / "library", format="arduino")
    assert "depends=Chirale" in (tmp_path / "library/library.properties").read_text()
    assert "#define MYO_ENGINE_TFLM" in (tmp_path / "library/src/model/model.h").read_text()
    with pytest.raises(MyoliteError, match="it has an LSTM"):
        export_project(run, tmp_path / "emulated", "emulator")


def test_class_names_stay_text_in_c(run, tmp_path):
    names = ('say "hi"\\', "кулак", "*/ int x; /*", "??/\n#error", "%n")
    names = tuple(names[i % len(names)] + str(i) for i in range(len(run.classes)))
    export_project(changed(run, classes=names), tmp_path)
    (tmp_path / "names.c").write_text(
        '#include <stdio.h>\n#include "src/Myolite.h"\n#include "src/model/model.h"\n'
        "int main(void) { for (int i = 0; i < MYO_CLASS_COUNT; i++) puts(myo_class_names[i]); }\n"
    )
    sources = [tmp_path / "names.c", tmp_path / "src/model/model.c"]
    program = compile_program("host", sources, tmp_path / "names", ["-Werror"])
    assert subprocess.check_output([program]).decode() == "".join(f"{name}\n" for name in names)


def test_an_arduino_library_holds_one_board_one_engine_and_the_sketches(run, tmp_path):
    result = export_project(run, tmp_path, "esp32", format="arduino")
    assert "architectures=esp32\n" in (tmp_path / "library.properties").read_text()
    folders = sorted(path.name for path in tmp_path.glob("src/[be]*/*"))
    assert folders == ["arduino", "compiled", "esp32"]
    sketches = sorted(tmp_path.glob("examples/*/*.ino"))
    assert {"GestureLed", "GestureServo", "Gestures"} <= {sketch.stem for sketch in sketches}
    assert (tmp_path / "src/drivers/ads.c").exists() and not list(tmp_path.rglob("simulated"))
    assert all(sketch.stem == sketch.parent.name for sketch in sketches)
    assert result.user_file in sketches


@pytest.mark.parametrize("kind", ["platformio", "arduino"])
def test_an_export_has_the_licence_and_no_path_of_this_computer(run, tmp_path, kind):
    export_project(run, tmp_path, format=kind)
    assert (tmp_path / "LICENSE").read_bytes() == LICENSE_FILE.read_bytes()
    paths = [os.fsencode(path) for path in (run.path.resolve(), tmp_path, FIRMWARE_DIR)]
    files = [file for file in tmp_path.rglob("*") if file.is_file()]
    assert not [file for file in files if any(path in file.read_bytes() for path in paths)]


def test_a_licence_of_the_users_own_stays(tmp_path):
    (tmp_path / "LICENSE").write_text("mine")
    for _ in range(2):
        assert not export_project(None, tmp_path, rate_hz=1000, channels=2).warnings
        assert (tmp_path / "LICENSE").read_text() == "mine"
        assert (tmp_path / "LICENSE.myolite").read_bytes() == LICENSE_FILE.read_bytes()


def test_a_model_leads_back_to_its_run_while_that_has_it(run, tmp_path, monkeypatch):
    monkeypatch.setattr("myolite.export.origin.user_cache_path", lambda _: tmp_path / "cache")
    copy = open_run(shutil.copytree(run.path, tmp_path / "my run"))
    assert exported_run(run.model_sha256()) is None
    export_project(copy, tmp_path / "project")
    assert exported_run(run.model_sha256()).path == copy.path.resolve()
    assert exported_run(run.model_sha256(), 2 * run.rate_hz) is None
    (copy.path / "model.tflite").write_bytes(b"another")
    assert exported_run(run.model_sha256()) is None


@pytest.mark.parametrize(
    ("board", "channels", "adc", "named"),
    [
        ("nano33ble", 4, None, None),
        ("nano33ble", 5, None, "samples A4."),
        (None, 8, None, "samples A4 and A5."),
        ("nano33ble", 8, "ads1299", None),
        ("esp32s3", 8, None, None),
    ],
)
def test_the_nanos_i2c_pins_get_a_warning(tmp_path, board, channels, adc, named):
    result = export_project(None, tmp_path, board, rate_hz=500, channels=channels, adc=adc)
    assert [named in warning for warning in result.warnings] == [True] * bool(named)


def test_a_teachable_export_needs_no_run_and_starts_from_the_button(myolite, run, tmp_path):
    said = myolite("export", "--teachable", "--rate", 1000, "--channels", 2, "--out", tmp_path)
    assert "pin 4 and ground" in said.stdout and not said.stderr
    assert open_run(tmp_path / "run").classes == ("rest",)
    assert chosen_environment(tmp_path) == "nano33ble_compiled"
    assert "MYO_ADC_SCORED 0" not in (tmp_path / "src/model/board_config.h").read_text()
    button = (tmp_path / "examples/button.cpp").read_text()
    assert (tmp_path / "src/on_gesture.cpp").read_text() == button
    export_project(run, tmp_path)
    assert (tmp_path / "src/on_gesture.cpp").read_text() == button


def test_a_refused_teachable_export_writes_nothing_and_replaces_no_run(myolite, run, tmp_path):
    command = ["export", "--teachable", "--rate", 1000, "--out", tmp_path, "--channels"]
    assert "8 analog inputs" in myolite(*command, 9, check=False).stderr
    assert not list(tmp_path.iterdir())
    shutil.copytree(run.path, tmp_path / "run")
    assert "is a trained run" in myolite(*command, 2, check=False).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["run"]
