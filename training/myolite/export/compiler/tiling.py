"""Chooses each convolution's tiles and unrolling: the least work within a budget of code."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

from myolite.export.compiler.layers import Conv

WIDEST_TILE = 4
_CODE_BUDGET_BYTES = 6000  # for all tiles, which leaves 2 kB of 8 for the rest
_LONGEST_UNROLL = 16
_LEAST_GAIN = 0.03  # cycles that a byte of code must save
_TURN_CYCLES, _TILE_CYCLES, _PAIR_CYCLES = 7, 12, 8  # the last two: moving on, biases and scales


@dataclass(frozen=True)
class Tiling:
    widths: tuple[int, ...]  # widest first
    unroll: int


@dataclass(frozen=True)
class _Option:
    tiling: Tiling
    cycles: float
    code_bytes: int


def choose_tilings(calls: dict[Conv, Counter[int]]) -> dict[Conv, Tiling]:
    """`calls`: how often a layer is called with each number of columns.

    Code goes, a little at a time, to the layer where a byte saves the most cycles.
    """
    options = {layer: list(_options(layer, counts)) for layer, counts in calls.items()}
    chosen = {layer: min(some, key=lambda o: o.code_bytes) for layer, some in options.items()}
    while True:
        room = _CODE_BUDGET_BYTES - sum(option.code_bytes for option in chosen.values())
        gains = {
            (layer, new): (old.cycles - new.cycles) / max(new.code_bytes - old.code_bytes, 1)
            for layer, old in chosen.items()
            for new in options[layer]
            if new.code_bytes - old.code_bytes <= room
        }
        if max(gains.values(), default=0) < _LEAST_GAIN:
            return {layer: option.tiling for layer, option in chosen.items()}
        layer, best = max(gains, key=lambda key: gains[key])
        chosen[layer] = best


def _options(layer: Conv, counts: Counter[int]) -> Iterator[_Option]:
    every = range(WIDEST_TILE, 0, -1)
    for widths in [*combinations(every, 1), *combinations(every, 2)]:
        columns = _columns_by_width(counts, widths)
        for unroll in range(1, min(_steps(layer), _LONGEST_UNROLL) + 1) if columns else ():
            cycles = sum(n * _column_cycles(layer, width, unroll) for width, n in columns.items())
            code_bytes = sum(_code_bytes(layer, width, unroll) for width in widths)
            yield _Option(Tiling(widths, unroll), cycles, code_bytes)


def _columns_by_width(counts: Counter[int], widths: tuple[int, ...]) -> Counter[int]:
    """Empty if these widths would leave columns over."""
    columns: Counter[int] = Counter()
    for left, calls in counts.items():
        for width in widths:
            columns[width] += calls * (left - left % width)
            left %= width
        if left:
            return Counter()
    return columns


def _steps(layer: Conv) -> int:
    return (layer.depth + 1) // 2


def _pairs(layer: Conv, width: int) -> int:
    """Of filters in one tile, as in conv.h."""
    return 2 if width <= 2 and (layer.filters + 1) // 2 % 2 == 0 else 1


def _step_instructions(layer: Conv, width: int) -> int:
    return width + _pairs(layer, width) * (2 + 2 * width)


def _column_cycles(layer: Conv, width: int, unroll: int) -> float:
    """On a Cortex-M4, less the requantizing, which no choice changes."""
    pairs, turns = _pairs(layer, width), _steps(layer) // unroll
    load_runs = 2 if width * pairs == 4 else 1
    cycles = _steps(layer) * (_step_instructions(layer, width) + load_runs)
    cycles += _TURN_CYCLES * turns * (turns > 1) + _TILE_CYCLES + _PAIR_CYCLES * pairs
    return cycles * layer.filters / (2 * pairs * width)


def _code_bytes(layer: Conv, width: int, unroll: int) -> int:
    written = unroll + _steps(layer) % unroll
    outputs = 2 * width * _pairs(layer, width)
    return 110 + 26 * outputs + 4 * written * _step_instructions(layer, width)
