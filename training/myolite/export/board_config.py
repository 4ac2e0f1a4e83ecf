"""The firmware's src/model/board_config.h: how each board samples, and on which pins."""

from collections.abc import Iterable, Mapping

from myolite.boards import Board, Boards, Chip, load_boards
from myolite.export.c_text import c_defines, c_file, c_string
from myolite.export.sampling import ADS_ZERO, Sampling, plan_sampling, simulated_ads_zero
from myolite.run import Run

_NANO_POWER_LED = "25"


def default_board_config(
    run: Run | None, rate_hz: float, channels: int, adc: Chip = "internal"
) -> str:
    """For a build outside an export. With an `adc`, the emulator plays through simulated chips."""
    if run:
        rate_hz, channels = run.rate_hz, run.channels
    boards = load_boards()
    plans = {name: plan_sampling(b, rate_hz, channels, run) for name, b in boards.boards.items()}
    return board_config(boards, plans, emulated=emulated_constants(adc, rate_hz, channels, run))


def emulated_constants(adc: Chip, rate_hz: float, channels: int, run: Run | None) -> dict[str, int]:
    """Raises if the simulated chips cannot sample this."""
    if adc == "internal":
        return {}
    zero = simulated_ads_zero(adc, rate_hz, channels, run)
    return {"ADS_CHIP": _part_number(adc), "ADS_ZERO": zero}


def board_macro(name: str) -> str:
    """Defined when building for that board."""
    return f"MYO_ON_{name.upper()}"


def board_config(
    boards: Boards,
    plans: Mapping[str, Sampling],
    chosen: str | None = None,
    emulated: Mapping[str, int] | None = None,
) -> str:
    """The text of board_config.h. `chosen` is for a build that cannot define a board's macro."""
    blocks = ["#pragma once", *([f"#define {board_macro(chosen)}"] if chosen else [])]
    keyword = "#if"
    for name, board in boards.boards.items():
        if board.adc and chosen in (None, name):
            defines = c_defines(_board_constants(name, board, plans[name]))
            blocks.append(f"{keyword} defined({board_macro(name)})\n{defines}")
            keyword = "#elif"
    defines = c_defines({"ADC_SCORED": 1, "ADS_CHIP": 0, **(emulated or {})})
    blocks.append(f"#else /* the emulator and the host build */\n{defines}\n#endif")
    return c_file(*blocks)


def led_pin(board: Board) -> str:
    """The Nano's own LED is on its SPI clock, so beside an external ADC its power LED stands in."""
    taken = board.family == "nano33ble" and board.adc and board.adc.external
    return _NANO_POWER_LED if taken and board.led_pin in ("LED_BUILTIN", "13") else board.led_pin


def _board_constants(name: str, board: Board, plan: Sampling) -> dict[str, object]:
    adc = board.adc
    assert adc
    constants: dict[str, object] = {
        "BOARD_NAME": c_string(name),
        f"FAMILY_{board.family.upper()}": 1,
        "BAUD": board.baud,
        "LED_PIN": led_pin(board),
        "BUTTON_PIN": board.button_pin,
        "ADC_PINS": _braced(adc.pins),
        "ADC_BITS": adc.count_bits,
        "SENSOR_IS_ENVELOPE": int(adc.envelope),
        "ADC_LIVE": int(plan.live),
        "ADC_SCORED": int(plan.scored),
        "ADS_CHIP": 0,
    }
    if adc.external and adc.spi:
        constants |= {
            "ADS_CHIP": _part_number(adc.chip),
            "ADS_ZERO": ADS_ZERO,
            "ADS_SELECT_PINS": _braced(adc.spi.select),
            "ADS_READY_PIN": adc.spi.ready,
            "ADS_START_PIN": adc.spi.start,
        }
    return constants


def _part_number(chip: str) -> int:
    return int(chip.removeprefix("ads"))


def _braced(pins: Iterable[str]) -> str:
    return "{" + ", ".join(pins) + "}"
