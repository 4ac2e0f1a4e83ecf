"""boards.yaml, and a user's own file laid over it."""

import pytest
from myolite.boards import BOARDS_VARIABLE, load_boards
from myolite.errors import MyoliteError


@pytest.fixture
def own(tmp_path):
    def write(text):
        file = tmp_path / "my boards.yaml"
        file.write_text(text if text.startswith("format") else f"format: 1\n{text}")
        return file

    return write


def test_the_nano_is_the_default_of_four_shipped_boards():
    boards = load_boards()
    assert list(boards.boards) == ["nano33ble", "esp32", "esp32s3", "emulator"]
    assert boards.named(None).platformio_board == "nano33ble"


def test_a_new_board_is_one_entry_that_inherits_what_it_leaves_out(own):
    file = own(
        "boards:\n  feather: {like: esp32, platformio_board: featheresp32, adc: {pins: [34]}}"
    )
    boards = load_boards(file)
    feather = boards.named("feather")
    assert (feather.family, feather.platformio_board) == ("esp32", "featheresp32")
    assert (feather.adc.pins, feather.adc.bits) == (("34",), 12)
    assert len(boards.named("esp32").adc.pins) == 6


def test_an_entry_of_a_known_name_changes_only_its_keys(own, monkeypatch):
    file = own("default: esp32\nboards:\n  esp32: {adc: {sensor: envelope}}")
    monkeypatch.setenv(BOARDS_VARIABLE, str(file))
    board = load_boards().named(None)
    assert (board.adc.sensor, board.baud) == ("envelope", 921600)


@pytest.mark.parametrize(
    ("text", "key", "nearest"),
    [
        ("defualt: esp32", "defualt", "default"),
        ("boards:\n  esp32: {ram_byte: 1}", "boards.esp32.ram_byte", "ram_bytes"),
        ("boards:\n  esp32: {adc: {bitz: 10}}", "boards.esp32.adc.bitz", "bits"),
        ("boards:\n  mine: {liek: esp32}", "boards.mine.liek", "like"),
        ("boards:\n  mine: {like: esp32, buad: 9600}", "boards.mine.buad", "baud"),
        ("boards:\n  mine: {like: nano33}", "nano33", "nano33ble"),
        ("default: esp32s", "esp32s", "esp32s3"),
    ],
)
def test_a_mistyped_key_names_the_file_the_key_and_the_nearest(own, text, key, nearest):
    file = own(text)
    with pytest.raises(MyoliteError) as caught:
        load_boards(file)
    assert str(file) in caught.value.cause and f"'{key}'" in caught.value.cause
    assert f"Did you mean '{nearest}'?" in caught.value.cure


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("format: 2", "Upgrade myolite"),
        ("boards: [esp32]", "does not hold entries"),
        ("boards:\n  mine:", "boards.mine"),
        ("boards:\n  mine: {family: esp32}", "lacks the key"),
        ("boards:\n  My Board: {like: esp32}", "cannot name a board"),
        ("boards:\n  esp32_compiled: {like: esp32}", "cannot name a board"),
        ("boards:\n  esp32: {family: rp2040}", "'nano33ble', 'esp32' or 'emulator'"),
        ("boards:\n  esp32: {adc: {pins: [34, 34]}}", "each pin once"),
        ("boards:\n  esp32: {adc: {pins: [GPIO34]}}", "A pin is a number"),
        ("boards:\n  esp32: {adc: null}", "A real board needs"),
        ("boards:\n  esp32: {reserved_ram_bytes: 999999}", "must be less than"),
        ('boards:\n  esp32: {platform: "espressif32\\n"}', "boards.esp32.platform"),
        ("boards:\n  esp32: {adc: {chip: ads1298}}", "'ads1299' or 'ads1292'"),
        ("boards:\n  esp32: {adc: {chip: ads1299, spi: null}}", "needs adc.spi"),
        ("boards:\n  esp32: {adc: {spi: {ready: 5}}}", "each pin once"),
        ("boards:\n  esp32: {adc: {spi: {select: [1, 2, 3]}}}", "adc.spi.select"),
        ("boards:\n  esp32: {led_pin: '2; reset()'}", "boards.esp32.led_pin"),
        ("boards:\n  nano33ble: {baud: 1200}", "boards.nano33ble.baud"),
        ("boards:\n  nano33ble: {adc: {pins: [1, 2, 3, 4, 5, 6, 7, 8, 9]}}", "has 8 inputs"),
    ],
)
def test_a_value_that_no_board_can_have_is_refused(own, text, said):
    file = own(text)
    with pytest.raises(MyoliteError) as caught:
        load_boards(file)
    assert str(file) in str(caught.value) and said in str(caught.value)
