"""Places every buffer in one array. Places and sizes count int16 values, and places are even."""

from bisect import bisect_left
from dataclasses import dataclass

from myolite.export.compiler.layers import Conv, LookUp, Pool, Softmax
from myolite.export.compiler.streaming import Step
from myolite.export.compiler.tiling import WIDEST_TILE


@dataclass(frozen=True)
class Layout:
    """buffers: the place of each step's input, and last of the scores.
    running_state: the place of the running mean's state, if there is one.
    """

    buffers: tuple[int, ...]
    running_state: int
    size: int


def even(count: int) -> int:
    return count + count % 2


def state_values(step: Step) -> int:
    """What a step holds from one hop to the next."""
    if step.running:  # see mean.h
        return even(2 + (2 + step.layer.columns.kernel) * step.layer.channels)
    return even(step.kept + step.fresh) if step.kept else 0


def lay_out(steps: list[Step], holds_output: bool = True) -> Layout:
    """Buffers that outlive a hop get places of their own, and the rest share a work area."""
    sizes = [0 if step.kept else even(step.fresh) for step in steps]
    sizes.append(even(steps[-1].output_values) if holds_output else 0)
    leads = [even(_lead(step)) for step in steps]
    rooms = range(max(sizes), sum(sizes) + 2, 2)
    size = rooms[bisect_left(rooms, True, key=lambda room: min(_chain(sizes, leads, room)) >= 0)]
    buffers = _chain(sizes, leads, size)
    running_state = 0
    for i, step in enumerate(steps):
        if step.running:
            running_state = size
        elif step.kept:
            buffers[i] = size
        size += state_values(step)
    return Layout(tuple(buffers), running_state, size)


def _lead(step: Step) -> int:
    """How far below its input a step's output must start, so as to overwrite only what is read."""
    layer = step.layer
    if isinstance(layer, LookUp | Softmax) or step.running:
        return 0
    if layer.obstacle:
        return step.output_values
    if isinstance(layer, Pool):
        return 0
    assert isinstance(layer, Conv)
    advance = layer.columns.stride * layer.channels
    return max(
        min(first + WIDEST_TILE, step.columns) * layer.filters - first * advance
        for first in range(step.columns)
    )


def _chain(sizes: list[int], leads: list[int], room: int) -> list[int]:
    """Each buffer as high as it can go. A place below 0 means that there is too little room."""
    places = [room - sizes[0]]
    for before, size, lead in zip(sizes, sizes[1:], leads, strict=False):
        top = room - size
        clear = not before or not size or top >= places[-1] + before
        places.append(top if clear else min(top, places[-1] - min(lead, size)))
    return places
