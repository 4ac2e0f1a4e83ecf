"""Chooses each layer's tiles and unrolling: the least work within a budget of code."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

from myolite.export.compiler.bands import WIDEST_TILE, runs_of, taps_of
from myolite.export.compiler.layers import Weighted

_CODE_BUDGET_BYTES = 6000  # for all tiles of a small model
_CODE_BYTES_PER_LAYER = 1500  # for those of a larger one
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


def choose_tilings(calls: dict[Weighted, Counter[int]]) -> dict[Weighted, Tiling]:
    """`calls`: how often a layer must cut each number of columns into tiles.

    Code goes, a little at a time, to the layer where a byte saves the most cycles.
    """
    options = {layer: list(_options(layer, counts)) for layer, counts in calls.items()}
    chosen = {layer: min(some, key=lambda o: o.code_bytes) for layer, some in options.items()}
    budget = max(_CODE_BUDGET_BYTES, _CODE_BYTES_PER_LAYER * len(calls))
    while True:
        room = budget - sum(option.code_bytes for option in chosen.values())
        gains = {
            (layer, new): (old.cycles - new.cycles) / max(new.code_bytes - old.code_bytes, 1)
            for layer, old in chosen.items()
            for new in options[layer]
            if new.cycles < old.cycles and new.code_bytes - old.code_bytes <= room
        }
        if max(gains.values(), default=0) < _LEAST_GAIN:
            return {layer: option.tiling for layer, option in chosen.items()}
        layer, best = max(gains, key=lambda key: gains[key])
        chosen[layer] = best


def dense_unroll(depth: int, uses: int) -> int:
    """Steps in one turn of dense.h's loop. uses: how many sums of that depth the layer takes."""
    steps, longest = max(depth // 4, 1), 8 if depth * uses >= 2048 else 4
    fitting = [n for n in range(longest // 2, longest + 1) if steps % n == 0]
    return min(steps, max(fitting, default=longest))


def _options(layer: Weighted, counts: Counter[int]) -> Iterator[_Option]:
    every = range(WIDEST_TILE, 0, -1)
    cost = _depthwise_cost if layer.kernel == "depthwise" else _conv_cost
    for widths in [*combinations(every, 1), *combinations(every, 2)]:
        columns = _columns_by_width(counts, widths)
        for unroll in _unrolls(layer) if columns else ():
            costs = {width: cost(layer, width, unroll) for width in widths}
            cycles = sum(n * costs[width][0] for width, n in columns.items())
            yield _Option(Tiling(widths, unroll), cycles, sum(code for _, code in costs.values()))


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


def _steps(layer: Weighted) -> tuple[int, int, int]:
    """In a run, in a row and in all: see conv.h."""
    values, runs = runs_of(layer)
    run = (values + 1) // 2
    return run, run * runs, run * runs * taps_of(layer).rows


def _unrolls(layer: Weighted) -> list[int]:
    if layer.kernel == "depthwise":
        return [1]
    run, row, whole = _steps(layer)
    return [
        n
        for n in range(1, _LONGEST_UNROLL + 1)
        if 2 * n <= run
        or run > _LONGEST_UNROLL
        or (n % run == 0 == row % n)
        or (n % row == 0 == whole % n)
    ]


def _conv_cost(layer: Weighted, width: int, unroll: int) -> tuple[float, int]:
    """Cycles per column on a Cortex-M4, less the requantizing, and bytes of code."""
    (run, row, whole), filters = _steps(layer), layer.filters.count
    pairs = 2 if width <= 2 and (filters + 1) // 2 % 2 == 0 else 1
    step_instructions = width + pairs * (2 + 2 * width)
    rest = run % unroll if unroll < run else 0
    loops = {(whole - rest * (whole // run)) // unroll}
    loops |= {whole // steps for steps in (run, row) if steps > unroll}
    cycles = whole * (step_instructions + (2 if width * pairs == 4 else 1))
    cycles += _TURN_CYCLES * sum(loops - {1}) + _TILE_CYCLES + _PAIR_CYCLES * pairs
    code_bytes = 110 + 52 * width * pairs + 4 * (unroll + rest) * step_instructions
    return cycles * filters / (2 * pairs * width), code_bytes


def _depthwise_cost(layer: Weighted, width: int, unroll: int) -> tuple[float, int]:
    tap_instructions, taps = 1 + 3 * width, layer.filters.depth
    cycles = taps * (tap_instructions + 2) + _TILE_CYCLES + _PAIR_CYCLES
    code_bytes = 110 + 52 * width + 4 * min(taps, 9) * tap_instructions
    return cycles * layer.filters.count / (2 * width), code_bytes
