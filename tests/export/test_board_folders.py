"""The board folders and example sketches, run on this computer against a fake Arduino core.

This checks our own logic and that it is clean C++11. It says nothing about the real hardware.
"""

import shutil
import subprocess
from pathlib import Path

import pytest
from myolite.boards import load_boards
from myolite.export.project import export_project

FAKES = Path(__file__).with_name("fake_boards")
CORE_HEADERS = [
    "USB/PluggableUSBSerial.h",
    "hal/us_ticker_api.h",
    "mbed.h",
    "nrfx_ppi.h",
    "pinDefinitions.h",
    "soc/soc_caps.h",
]
CORES = {
    "nano": ("nano33ble", ["-DARDUINO_ARCH_MBED"]),
    "esp32 2": ("esp32", ["-DARDUINO_ARCH_ESP32", "-DESP_ARDUINO_VERSION_MAJOR=2"]),
    "esp32 3": ("esp32", ["-DARDUINO_ARCH_ESP32", "-DESP_ARDUINO_VERSION_MAJOR=3"]),
}

pytestmark = pytest.mark.skipif(not shutil.which("c++"), reason="needs a C++ compiler")


@pytest.fixture
def board(tmp_path):
    """Builds an Arduino library's sketch, and gives a function that runs it for its events."""

    def build(core, sketch="Gestures", adc="{}"):
        name, flags = CORES[core]
        (tmp_path / "b.yaml").write_text(f"format: 1\nboards:\n  {name}: {{adc: {adc}}}")
        out, boards = tmp_path / "library", load_boards(tmp_path / "b.yaml")
        export_project(None, out, name, format="arduino", rate_hz=800, channels=3, boards=boards)
        for header in (tmp_path / name for name in CORE_HEADERS):
            header.parent.mkdir(exist_ok=True)
            header.write_text("#include <Arduino.h>\n")
        command = ["c++", "-std=c++11", "-Wall", "-Wextra", "-Werror", "-DARDUINO", *flags]
        command += ["-DMYO_WATCHDOG", f"-I{FAKES}", f"-I{tmp_path}", f"-I{out / 'src'}"]
        command += [FAKES / "fake_board.cpp", *out.glob("src/boards/*/*.cpp")]
        command += ["-x", "c++", out / "examples" / sketch / f"{sketch}.ino"]
        built = subprocess.run([*command, "-o", tmp_path / "board"], capture_output=True, text=True)
        assert built.returncode == 0, built.stderr

        def events(kinds, turns=""):
            lines = subprocess.check_output([tmp_path / "board", *turns.split()], text=True)
            return [line for line in lines.splitlines() if line.split()[0] in kinds.split()]

        return events

    return build


def test_the_nano_scans_its_pins_and_counts_every_tick_that_gave_no_sample(board):
    events, sample = board("nano"), "sample 2 3 6"
    assert events("board rate") == ["board nano33ble 12 0", "rate 800"]
    assert events("sample missed", "1,40 1,1200 1,40") == [sample] * 3
    assert events("sample missed", "1,40 4,900") == [sample, "missed 3", sample]
    # An interrupt so late that the next scan is half done must not mix the two.
    assert events("sample missed", "1,40 2,15 0,40") == [sample, "missed 1", sample]


@pytest.mark.parametrize("core", ["esp32 2", "esp32 3"])
def test_the_esp32_reads_its_pins_and_counts_every_tick_that_gave_no_sample(board, core):
    events = board(core, adc="{pins: [33, 36, 34], bits: 10, sensor: envelope}")
    sample = "sample 33 36 34"
    assert events("board rate") == ["board esp32 10 1", "rate 800"]
    assert events("sample missed", "1,0 1,0") == [sample] * 2
    assert events("sample missed", "1,0 4,0") == [sample, "missed 3", sample]
    assert events("sample missed", "1,2 1,0") == [sample, "missed 2", sample]


@pytest.mark.parametrize(("core", "pins"), [("nano", "[A0, 3, A1]"), ("esp32 2", "[32, 4, 33]")])
def test_a_pin_that_is_not_on_the_adc_gives_no_sample_rather_than_a_wrong_one(board, core, pins):
    assert board(core, adc=f"{{pins: {pins}}}")("rate sample", "1,40") == []


@pytest.mark.parametrize("core", CORES)
def test_the_servo_holds_through_a_fault_and_a_stalled_host_holds_nothing_up(board, core):
    events = board(core, "GestureServo")
    assert events("pulse") == ["pulse 2000", "pulse 1000"]
    assert events("sent") == ["sent 0", "sent 25", "sent 40"]


def test_the_led_goes_out_on_a_fault(board):
    assert board("nano", "GestureLed")("pin") == ["pin 13 1", "pin 13 0", "pin 13 1"]
