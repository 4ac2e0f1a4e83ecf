"""Which columns each layer computes, and which it remembers, for a window and for a hop."""

from dataclasses import dataclass

from myolite.export.compiler.layers import Conv, Layer, Pool


@dataclass(frozen=True)
class Step:
    """One call of a layer. Its input is `kept` values from earlier hops and then `fresh` ones.

    skipped: leading input values that a stride steps over.
    running: a mean that keeps its own columns and their sum.
    """

    layer: Layer
    columns: int
    fresh: int
    kept: int = 0
    skipped: int = 0
    running: bool = False

    @property
    def output_values(self) -> int:
        return self.layer.rows.outputs * self.columns * self.layer.filters


class CannotStreamError(Exception):
    """Says why, as a clause."""


def window_steps(layers: list[Layer]) -> list[Step]:
    return [Step(layer, layer.columns.outputs, layer.input_values) for layer in layers]


def hop_steps(layers: list[Layer], hop_values: int) -> list[Step]:
    """Leading layers compute only their new columns. The first that has none to reuse, usually
    the pooling, keeps all of its input, and those after it run as for a window.

    A column depends on nothing but the frames under it, so whatever the buffers held at a reset
    has left them by the first full window.
    """
    steps: list[Step] = []
    fresh = hop_values
    whole = window_steps(layers)
    for layer in layers:
        axis = layer.columns
        if layer.rows.outputs * axis.outputs == 1:
            break
        if layer.obstacle:
            raise CannotStreamError(f"{layer.label} {layer.obstacle}")
        columns, left_over = divmod(fresh, axis.stride * layer.channels)
        if left_over:
            raise CannotStreamError(
                f"the hop is not a multiple of the total stride at {layer.label}"
            )
        if columns >= axis.outputs:
            break
        behind = (axis.size - axis.outputs * axis.stride) * layer.channels
        steps.append(Step(layer, columns, fresh, max(behind, 0), max(-behind, 0)))
        fresh = columns * layer.filters
    if len(steps) == len(layers):
        raise CannotStreamError("the model gives scores for each column, not for the window")
    if not any(isinstance(step.layer, Conv) for step in steps):
        raise CannotStreamError("one window shares no convolution's columns with the next")
    last, *rest = whole[len(steps) :]
    layer = last.layer
    summed = isinstance(layer, Pool) and layer.is_mean and layer.follows(steps[-1].layer)
    if summed and layer.columns.kernel == layer.columns.size:
        return [*steps, Step(layer, 1, fresh, running=True), *rest]
    return [*steps, Step(layer, last.columns, fresh, last.fresh - fresh), *rest]
