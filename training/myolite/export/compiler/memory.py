"""Places every buffer of a schedule in one array. Places and sizes count bytes."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np

from myolite.export.compiler.bands import WIDEST_TILE, Band, band_for
from myolite.export.compiler.layers import Copy, Layer, Lstm, Network, Pool, Read, Value, Weighted
from myolite.export.compiler.streaming import Schedule, Step


@dataclass(frozen=True)
class Choices:
    """What is given memory for the sake of speed: values that are int16, and roomy bands."""

    given: frozenset[Value | Layer]

    def wide(self, value: Value) -> bool:
        return value in self.given

    def value_bytes(self, value: Value) -> int:
        return 4 if value.dtype == "float32" else 2 if self.wide(value) else 1

    def band(self, layer: Layer) -> Band | None:
        return band_for(layer, self.wide(layer.input), layer in self.given)

    def scratch_bytes(self, layer: Layer) -> int:
        band = self.band(layer)
        return 16 * layer.cells if isinstance(layer, Lstm) else band.size_bytes if band else 0


@dataclass(frozen=True)
class Layout:
    """places: of each value, of each layer's scratch memory, and of each step's running totals."""

    places: dict[Hashable, int]
    size: int


@dataclass
class _Buffer:
    size: int
    first: int  # the steps from its writing to its last reading
    last: int


def words(size_bytes: int) -> int:
    return -(-size_bytes // 4) * 4


def totals_bytes(step: Step, schedule: Schedule) -> int:
    """See mean.h."""
    layer = step.layer
    if not step.running or not isinstance(layer, Pool):
        return 0
    hops = -(-layer.input.size // schedule.fresh[layer.input])
    return 4 + (2 if layer.rows.kernel <= 128 else 4) * hops * layer.channels


def lay_out(network: Network, schedule: Schedule, choices: Choices) -> Layout:
    """Buffers share memory unless they are in use at the same step. Even then an output may
    overlap an input that nothing reads afterwards, if it starts far enough below it.
    """
    buffers = _buffers(network, schedule, choices)
    # For two buffers in use together, the first's places that clash, counted from the second's.
    near: dict[Hashable, dict[Hashable, tuple[int, int]]] = {key: {} for key in buffers}
    in_use: list[Hashable] = []
    for key, one in sorted(buffers.items(), key=lambda item: item[1].first):
        in_use = [other for other in in_use if buffers[other].last >= one.first]
        for other in in_use:
            near[key][other] = (-one.size, buffers[other].size)
            near[other][key] = (-buffers[other].size, one.size)
        in_use.append(key)
    for time, step in enumerate(schedule.steps):
        result, reads = step.layer.output, step.layer.reads
        for value in {read.value for read in reads}:
            if value in buffers and result in buffers and buffers[value].last == time:
                lead = max(_lead(step, read, choices) for read in reads if read.value is value)
                if buffers[result].first == time and lead < buffers[result].size:
                    near[result][value] = (-words(lead), buffers[value].size)
                    near[value][result] = (-buffers[value].size, words(lead))
    orders: list[Callable[[Hashable], tuple[int, ...]]] = [
        lambda key: (buffers[key].first >= 0, not isinstance(key, Value), -buffers[key].first),
        lambda key: (buffers[key].first >= 0, -buffers[key].size, -buffers[key].first),
        lambda key: (buffers[key].first >= 0, not isinstance(key, Value), -buffers[key].last),
        lambda key: (buffers[key].first - buffers[key].last, -buffers[key].first),
    ]
    layouts = [_lowest_first(sorted(buffers, key=order), buffers, near) for order in orders]
    return min(layouts, key=lambda layout: layout.size)


def _buffers(network: Network, schedule: Schedule, choices: Choices) -> dict[Hashable, _Buffer]:
    end = len(schedule.steps)
    buffers: dict[Hashable, _Buffer] = {}

    def add(value: Value, time: int) -> None:
        held = schedule.held.get(value, value.size)
        lasting = held > schedule.fresh.get(value, held)
        size = words(held * choices.value_bytes(value))
        buffers[value] = _Buffer(size, -1, end) if lasting else _Buffer(size, time, time)

    if (source := network.inputs[0]) in schedule.held:
        add(source, 0)
    for time, step in enumerate(schedule.steps):
        layer = step.layer
        for read in layer.reads:
            if read.value in buffers:
                buffers[read.value].last = max(buffers[read.value].last, time)
        if layer.output not in network.outputs:
            add(layer.output, time)
        if size := choices.scratch_bytes(layer):
            buffers[layer] = _Buffer(words(size), time, time)
        if size := totals_bytes(step, schedule):
            buffers[step] = _Buffer(words(size), -1, end)
    return buffers


def _lead(step: Step, read: Read, choices: Choices) -> int:
    """How far below an input a step's output must start, so as to overwrite only what is read."""
    layer, band = step.layer, choices.band(step.layer)
    line_bytes = layer.line_values * choices.value_bytes(layer.output)
    value_bytes = choices.value_bytes(read.value)
    if getattr(layer, "images", 1) > 1 or (isinstance(layer, Copy) and len(layer.reads) > 1):
        return step.lines * line_bytes
    if band:  # by the time that a band's lines are written, all that they read is in the band
        written = np.arange(band.lines, step.lines, band.lines)
        unread = written * read.advance + max(read.span - read.advance, 0) - read.padding
    else:
        tiled = isinstance(layer, Weighted) and layer.columns.outputs == 1
        at_once = min(WIDEST_TILE if tiled else 1, step.lines)
        unpadded = min(-(-read.padding // max(read.advance, 1)), step.lines - at_once)
        firsts = np.array([0, max(unpadded - 1, 0), unpadded, step.lines - at_once])
        written, unread = firsts + at_once, firsts * read.advance - read.padding
    leads = written * line_bytes - np.maximum(unread, 0) * value_bytes
    return int(leads.max(initial=-read.value.size * value_bytes))


def _lowest_first(
    order: list[Hashable],
    buffers: dict[Hashable, _Buffer],
    near: dict[Hashable, dict[Hashable, tuple[int, int]]],
) -> Layout:
    places: dict[Hashable, int] = {}
    for key in order:
        place = 0
        for low, high in sorted(
            (places[other] + low, places[other] + high)
            for other, (low, high) in near[key].items()
            if other in places
        ):
            place = high if low < place < high else place
        places[key] = place
    return Layout(places, max((places[key] + buffers[key].size for key in places), default=0))
