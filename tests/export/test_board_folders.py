"""The board folders and example sketches, run on this computer against a fake Arduino core.

This checks our own logic and that it is clean C++11. It says nothing about the real hardware.
"""

import shutil
import subprocess
from itertools import groupby
from pathlib import Path

import pytest
from myolite.boards import load_boards
from myolite.export.project import export_project
from myolite.resources import FIRMWARE_DIR

FAKES = Path(__file__).with_name("fake_boards")
CORE_HEADERS = [
    "Preferences.h",
    "SPI.h",
    "USB.h",
    "USBHIDKeyboard.h",
    "USBKeyboard.h",
    "esp_task.h",
    "mbed_rtos_storage.h",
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

STORED = [*["written 1"] * 3, "slot 0 1 4", "slot 1 1 2"]

pytestmark = pytest.mark.skipif(not shutil.which("c++"), reason="needs a C++ compiler")


@pytest.fixture(scope="module")
def drivers(tmp_path_factory):
    folder, source = tmp_path_factory.mktemp("drivers"), FIRMWARE_DIR / "src" / "drivers"
    command = ["cc", "-c", source / "ads.c", source / "simulated" / "chips.c"]
    subprocess.run(command, cwd=folder, check=True)
    return sorted(folder.glob("*.o"))


@pytest.fixture
def board(tmp_path, drivers):
    """Builds an Arduino library's sketch, and gives a function that runs it for its events."""

    def build(core, sketch="Gestures", adc="{}", flags=(), rate_hz=800, channels=3):
        name, flags = CORES[core][0], [*CORES[core][1], *flags]
        (tmp_path / "b.yaml").write_text(f"format: 1\nboards:\n  {name}: {{adc: {adc}}}")
        out, boards = tmp_path / "library", load_boards(tmp_path / "b.yaml")
        export_project(
            None, out, name, format="arduino", rate_hz=rate_hz, channels=channels, boards=boards
        )
        for header in (tmp_path / name for name in CORE_HEADERS):
            header.parent.mkdir(exist_ok=True)
            header.write_text("#include <Arduino.h>\n")
        command = ["c++", "-std=c++11", "-Wall", "-Wextra", "-Werror", "-DARDUINO", *flags]
        command += ["-DMYO_WATCHDOG", f"-I{FAKES}", f"-I{tmp_path}", f"-I{out / 'src'}"]
        command += [FAKES / "fake_board.cpp", *out.glob("src/boards/*/*.cpp"), *drivers]
        command += [f"-I{FIRMWARE_DIR / 'src'}"]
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
    assert events("written slot stack") == [*STORED, "stack 400"]
    assert events("erase") == ["erase DC000 DE000", "erase DE000 E0000", "erase DC000 DD000"]


@pytest.mark.parametrize("core", ["esp32 2", "esp32 3"])
def test_the_esp32_reads_its_pins_and_counts_every_tick_that_gave_no_sample(board, core):
    events = board(core, adc="{pins: [33, 36, 34], bits: 10, sensor: envelope}")
    sample = "sample 33 36 34"
    assert events("board rate") == ["board esp32 10 1", "rate 800"]
    assert events("sample missed", "1,0 1,0") == [sample] * 2
    assert events("sample missed", "1,0 4,0") == [sample, "missed 3", sample]
    assert events("sample missed", "1,2 1,0") == [sample, "missed 2", sample]
    # A flash write masks the timer, so that one interrupt stands for many ticks.
    assert events("sample missed", "1,0 80,0") == [sample, "missed 79", sample]
    assert events("priority") == ["priority 22"], "under the radio's controller, at 23"
    assert events("written slot stack buffer") == [*STORED, "stack 400"]


@pytest.mark.parametrize(("core", "ready"), [("nano", 2), ("esp32 2", 4)])
def test_two_ads1299_give_sixteen_channels(board, core, ready):
    events = board(core, adc="{chip: ads1299}", rate_hz=2000, channels=16)
    assert events("board interrupt") == [
        f"board {CORES[core][0]} 15 0",
        f"interrupt {ready} falling",
    ]
    assert events("sample missed fault", "1,0 1,200 3,100") == [
        "sample 16384 16384 16384",
        "sample 16484 16384 16384",
        "missed 2",
        "sample 16384 16384 16384",
    ]


def test_the_nano_keeps_no_lesson_where_its_program_lies(board):
    events = board("nano", flags=["-DFLASHIAP_APP_ROM_END_ADDR=0xDC004u"])
    assert events("erase written") == []


def test_the_s3_never_fills_a_usb_packet(board):
    events = board("esp32 2", flags=["-DARDUINO_USB_MODE=1", "-DARDUINO_USB_CDC_ON_BOOT=1"])
    assert events("buffer") == ["buffer 60"]


@pytest.mark.parametrize(("core", "pins"), [("nano", "[A0, 3, A1]"), ("esp32 2", "[32, 4, 33]")])
def test_a_pin_that_is_not_on_the_adc_gives_no_sample_rather_than_a_wrong_one(board, core, pins):
    assert board(core, adc=f"{{pins: {pins}}}")("rate sample", "1,40") == []


@pytest.mark.parametrize("core", CORES)
def test_the_servo_moves_by_strength_and_a_stalled_host_holds_nothing_up(board, core):
    events = board(core, "GestureServo")
    # Twice at full strength and once at a quarter; nothing on the fault; then back at half.
    pulses_us = [int(event.split()[1]) for event in events("pulse")]
    assert pulses_us == pytest.approx([1062.5, 1125, 1140.6, 1109.4], abs=2)
    assert events("sent") == ["sent 0", "sent 25", "sent 40"]


@pytest.mark.parametrize("core", ["nano", "esp32 2"])
def test_the_keyboard_releases_its_key_on_a_fault_though_the_host_is_busy(board, core):
    assert board(core, "GestureKeyboard")("key") == ["key 44", "key 0", "key 82"]


def test_the_led_goes_out_on_a_fault(board):
    assert board("nano", "GestureLed")("pin") == ["pin 13 1", "pin 13 0", "pin 13 1"]


def test_the_button_example_builds_and_lights_the_boards_own_led(board):
    changes = [event for event, _ in groupby(board("esp32 2", "GestureButton")("pin"))]
    assert changes[-3:] == ["pin 2 1", "pin 2 0", "pin 2 1"]
