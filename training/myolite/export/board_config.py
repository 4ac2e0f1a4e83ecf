"""The firmware's src/model/board_config.h: how each board samples."""

from collections.abc import Mapping

from myolite.boards import Board, Boards, load_boards
from myolite.export.c_text import c_defines, c_file, c_string
from myolite.export.sampling import Sampling, plan_sampling
from myolite.run import Run


def default_board_config(run: Run | None, rate_hz: float, channels: int) -> str:
    """For a build outside an export, as on the emulator."""
    boards = load_boards()
    plans = {name: plan_sampling(b, rate_hz, channels, run) for name, b in boards.boards.items()}
    return board_config(boards, plans)


def board_macro(name: str) -> str:
    """Defined when building for that board."""
    return f"MYO_ON_{name.upper()}"


def board_config(boards: Boards, plans: Mapping[str, Sampling], chosen: str | None = None) -> str:
    """The text of board_config.h. `chosen` is for a build that cannot define a board's macro."""
    blocks = ["#pragma once", *([f"#define {board_macro(chosen)}"] if chosen else [])]
    keyword = "#if"
    for name, board in boards.boards.items():
        if board.adc and chosen in (None, name):
            defines = c_defines(_board_constants(name, board, plans[name]))
            blocks.append(f"{keyword} defined({board_macro(name)})\n{defines}")
            keyword = "#elif"
    blocks.append("#else /* the emulator and the host build */\n#define MYO_ADC_SCORED 1\n#endif")
    return c_file(*blocks)


def _board_constants(name: str, board: Board, plan: Sampling) -> dict[str, object]:
    assert board.adc
    return {
        "BOARD_NAME": c_string(name),
        f"FAMILY_{board.family.upper()}": 1,
        "BAUD": board.baud,
        "ADC_PINS": "{" + ", ".join(board.adc.pins) + "}",
        "ADC_BITS": board.adc.bits,
        "SENSOR_IS_ENVELOPE": int(board.adc.sensor == "envelope"),
        "ADC_LIVE": int(plan.live),
        "ADC_SCORED": int(plan.scored),
    }
