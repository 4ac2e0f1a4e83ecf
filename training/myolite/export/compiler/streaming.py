"""Which lines each layer computes, and which values are remembered, for a window and for a hop."""

from dataclasses import dataclass, field

from myolite.export.compiler.layers import Layer, Network, Pool, Value, Weighted


@dataclass(frozen=True)
class Step:
    """One call of a layer, for its last `lines`. running: a mean that keeps totals, see mean.h."""

    layer: Layer
    lines: int
    running: bool = False


@dataclass(frozen=True, eq=False)
class Schedule:
    """fresh: how many values a hop adds, for what is not computed whole.
    held: how many of its last values are in memory, for the same.
    why_not: a clause that says why no layer streams, or empty.
    """

    steps: tuple[Step, ...]
    fresh: dict[Value, int] = field(default_factory=dict)
    held: dict[Value, int] = field(default_factory=dict)
    why_not: str = ""

    def read_values(self, step: Step, which: int) -> int:
        """How far before the end of one of its inputs a step begins to read."""
        read = step.layer.reads[which]
        if step.running:
            return self.fresh[read.value]
        return read.value.size - (step.layer.lines - step.lines) * read.advance


def for_window(network: Network) -> Schedule:
    return Schedule(tuple(Step(layer, layer.lines) for layer in network.layers))


def for_hop(network: Network, hop_values: int) -> Schedule:
    """A layer whose inputs all move on by the same whole number of lines computes only those.
    Any other keeps all of its inputs, and it and the layers after it run as for a window.

    A line depends on nothing but the frames under it, so whatever the buffers held at a reset has
    left them by the first full window.
    """
    fresh, steps, reasons = {network.inputs[0]: hop_values}, [], []
    for layer in network.layers:
        lines, reason = _fresh_lines(layer, fresh, network)
        if lines:
            fresh[layer.output] = lines * layer.line_values
        reasons.append(reason)
        steps.append(Step(layer, lines or layer.lines, _keeps_totals(layer, fresh)))
    schedule = Schedule(tuple(steps), fresh)
    if not any(
        s.running or (isinstance(s.layer, Weighted) and s.layer.output in fresh) for s in steps
    ):
        shares_none = "one window shares no convolution's columns with the next"
        why_not = next(filter(None, reasons), shares_none)
        schedule = Schedule(for_window(network).steps, {network.inputs[0]: hop_values}, {}, why_not)
    schedule.held.update(schedule.fresh)
    for step in schedule.steps:
        for which, read in enumerate(step.layer.reads):
            if read.value in schedule.held:
                needed = schedule.read_values(step, which)
                schedule.held[read.value] = max(schedule.held[read.value], needed)
    return schedule


def _fresh_lines(layer: Layer, fresh: dict[Value, int], network: Network) -> tuple[int, str]:
    """0 if the layer does not stream, and then perhaps a reason that a user can act on."""
    reads = [read for read in layer.reads if read.value.constant is None or read.advance]
    if layer.lines == 1 or not reads or not all(r.advance and r.value in fresh for r in reads):
        return 0, ""
    if layer.obstacle:
        return 0, f"{layer.label} {layer.obstacle}"
    if layer.output in network.outputs:
        return 0, "the model gives scores for each column, not for the window"
    (lines, left_over), *others = {divmod(fresh[read.value], read.advance) for read in reads}
    if left_over or others:
        return 0, f"the hop is not a multiple of the total stride at {layer.label}"
    return lines if lines < layer.lines else 0, ""


def _keeps_totals(layer: Layer, fresh: dict[Value, int]) -> bool:
    if not isinstance(layer, Pool) or layer.kind == "MAXIMUM" or layer.input not in fresh:
        return False
    whole = layer.lines == layer.columns.size == layer.columns.outputs == 1 and not layer.obstacle
    covers = layer.rows.kernel * layer.channels == layer.input.size
    lines, left_over = divmod(fresh[layer.input], layer.channels)
    # Per channel, totals take about 10 instructions and 2 per new line, and a whole sum 1 per line.
    return whole and covers and not left_over and 10 + 2 * lines < layer.rows.kernel
