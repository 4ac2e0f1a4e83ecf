"""Runs a window's first layers a strip of columns at a time, when their outputs would be large.

Values take two bytes here and one in TFLite Micro, so a wide early layer, held whole, would need
more RAM than its arena. Neighbouring strips compute the columns that they share twice.
"""

from dataclasses import dataclass, replace

from myolite.export.compiler import memory
from myolite.export.compiler.layers import Conv, Layer
from myolite.export.compiler.memory import Layout
from myolite.export.compiler.streaming import Step, window_steps

_STRIP_COLUMNS = (128, 64, 32, 16, 12, 8, 6, 4, 3, 2, 1)
_MOST_EXTRA_WORK = 0.1
# Less than TFLite Micro keeps in its arena besides the tensors.
_ARENA_BYTES_A_LAYER, _ARENA_BYTES_A_FILTER = 150, 8


@dataclass(frozen=True)
class WindowPlan:
    """strip: the first layers' steps for one strip, or none. They fill the input of `rest`.
    last_strip: the same for the columns that are left at the end, if they are fewer.
    """

    strip: list[Step]
    last_strip: list[Step]
    strip_layout: Layout | None
    rest: list[Step]
    layout: Layout

    @property
    def calls(self) -> list[Step]:
        """Every step that a window takes."""
        if not self.strip:
            return self.rest
        last = self.strip[-1]
        return (
            self.strip * (last.layer.columns.outputs // last.columns) + self.last_strip + self.rest
        )


def plan_window(layers: list[Layer]) -> WindowPlan:
    """The least work within TFLite Micro's RAM, or else the least RAM for little more work."""
    whole = window_steps(layers)
    plans = [WindowPlan([], [], None, whole, memory.lay_out(whole))]
    room_values = _least_arena_bytes(whole) // 2
    if plans[0].layout.size <= room_values:
        return plans[0]
    for count, layer in enumerate(layers[:-1], 1):
        if layer.obstacle or (count > 1 and not layer.follows(layers[count - 2])):
            break
        narrower = [width for width in _STRIP_COLUMNS if width < layer.columns.outputs]
        plans += [_in_strips(layers[:count], whole[count:], width) for width in narrower]
    most_work = (1 + _MOST_EXTRA_WORK) * _work(plans[0])
    cheap = [plan for plan in plans if _work(plan) <= most_work]
    return min(cheap, key=lambda plan: (max(plan.layout.size, room_values), _work(plan)))


def _least_arena_bytes(whole: list[Step]) -> int:
    filters = sum(step.layer.filters for step in whole if step.layer.op.kind == "CONV_2D")
    tensors = max(step.fresh + step.output_values for step in whole)
    return tensors + _ARENA_BYTES_A_LAYER * len(whole) + _ARENA_BYTES_A_FILTER * filters


def _strip(layers: list[Layer], columns: int) -> list[Step]:
    steps: list[Step] = []
    for layer in reversed(layers):
        read = replace(layer.columns, outputs=columns).reach
        steps.insert(0, Step(layer, columns, read * layer.channels))
        columns = read
    return steps


def _in_strips(first: list[Layer], rest: list[Step], columns: int) -> WindowPlan:
    strip, left = _strip(first, columns), first[-1].columns.outputs % columns
    strip_layout, layout = memory.lay_out(strip, holds_output=False), memory.lay_out(rest)
    lift = max(strip_layout.size - layout.buffers[0], 0)  # a strip works below what it fills
    layout = Layout(tuple(at + lift for at in layout.buffers), 0, layout.size + lift)
    return WindowPlan(strip, _strip(first, left) if left else [], strip_layout, rest, layout)


def _work(plan: WindowPlan) -> int:
    """Roughly, in multiply-accumulates. Each call costs about half a column more."""
    return sum(
        (step.output_values + step.layer.filters // 2)
        * (8 + (step.layer.depth if isinstance(step.layer, Conv) else 0))
        for step in plan.calls
    )
