"""Spends memory on speed, up to what TFLite Micro would need, and settles all else with it."""

from collections import Counter
from dataclasses import dataclass

from myolite.export.compiler import memory, streaming, tables, tiling
from myolite.export.compiler.layers import Arithmetic, Layer, Lstm, Network, Value, Weighted
from myolite.export.compiler.memory import Choices, Layout
from myolite.export.compiler.streaming import Schedule

_HOPS_PER_WINDOW = 4  # how much more a hop's cycles count, when code is shared out
_MOST_TRIES = 100  # a very large graph has its wishes tried several at a time
# Kernels read a little past a wide input, and multiply what they find there by zero.
_SLACK_BYTES = 2 * tables.BLOCK_WEIGHTS


@dataclass(frozen=True, eq=False)
class Plan:
    """hop: None if there are only whole windows. layouts: each starts after the LSTMs' states.
    states: where each of those is.
    """

    network: Network
    choices: Choices
    window: Schedule
    hop: Schedule | None
    layouts: dict[Schedule, Layout]
    states: dict[Lstm, int]
    state_bytes: int
    tilings: dict[Weighted, tiling.Tiling]

    @property
    def memory_bytes(self) -> int:
        return self.state_bytes + max(one.size for one in self.layouts.values()) + _SLACK_BYTES


def make_plan(network: Network, hop_values: int | None, budget_bytes: int) -> Plan:
    window = streaming.for_window(network)
    hop = streaming.for_hop(network, hop_values) if hop_values else None
    schedules = [window, hop] if hop else [window]
    states, state_bytes = {}, 0
    for layer in network.layers:
        if isinstance(layer, Lstm):
            states[layer] = state_bytes
            state_bytes += 4 * layer.cells * layer.images
    choices = _choose(network, schedules, budget_bytes - state_bytes - _SLACK_BYTES)
    calls: dict[Weighted, Counter[int]] = {}
    for schedule, weight in zip(schedules, (1, _HOPS_PER_WINDOW), strict=False):
        for step in schedule.steps:
            if isinstance(step.layer, Weighted) and step.layer.kernel in ("conv", "depthwise"):
                counts = calls.setdefault(step.layer, Counter())
                for columns, times in _cuts(step.layer, step.lines, choices):
                    counts[columns] += times * weight
    return Plan(
        network=network,
        choices=choices,
        window=window,
        hop=hop,
        layouts={one: memory.lay_out(network, one, choices) for one in schedules},
        states=states,
        state_bytes=state_bytes,
        tilings=tiling.choose_tilings(calls),
    )


def _cuts(layer: Weighted, lines: int, choices: Choices) -> list[tuple[int, int]]:
    """(columns, how often) of what one call cuts into tiles."""
    if layer.columns.outputs > 1:
        return [(layer.columns.outputs, lines)]
    band, lines = choices.band(layer), lines // layer.images
    at_once = min(band.lines, lines) if band else lines
    cuts = [(at_once, layer.images * (lines // at_once)), (lines % at_once, layer.images)]
    return [cut for cut in cuts if cut[0]]


def _wishes(network: Network) -> list[Value | Layer]:
    """All that would be faster with more memory, the least missed first."""
    made = {layer.output for layer in network.layers}.difference(network.outputs)
    multiplying = [x for x in network.layers if isinstance(x, Weighted | Lstm | Arithmetic)]
    values = dict.fromkeys(r.value for x in multiplying for r in x.reads if r.value in made)
    readers = Counter(read.value for layer in network.layers for read in layer.reads)
    banded = [layer for layer in network.layers if isinstance(layer, Weighted)]
    return [*banded, *sorted(values, key=lambda value: (-value.size, -readers[value]))]


def _choose(network: Network, schedules: list[Schedule], budget_bytes: int) -> Choices:
    """Give up wishes until the rest fit, and then take back those that fit after all. If the
    budget cannot be met, the least memory that was found takes its place.
    """

    def size(given: list[Value | Layer]) -> int:
        choices = Choices(frozenset(given))
        return max(memory.lay_out(network, one, choices).size for one in schedules)

    wishes, sizes = _wishes(network), {}
    step = len(wishes) // _MOST_TRIES + 1
    for count in range(0, len(wishes) + step, step):
        sizes[count] = size(wishes[count:])
        if sizes[count] <= budget_bytes:
            break
    count = min(sizes, key=lambda count: sizes[count])
    given, budget_bytes = wishes[count:], max(budget_bytes, sizes[count])
    for first in reversed(range(0, count, step)):
        if size(more := wishes[first : first + step] + given) <= budget_bytes:
            given = more
    return Choices(frozenset(given))
