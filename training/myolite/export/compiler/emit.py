"""Writes a plan as C: tables, shapes and calls. The kernels are C files of their own."""

import re
from collections import Counter
from dataclasses import astuple, dataclass, field

import numpy as np

from myolite.export.c_text import c_float, c_function, c_indented, c_list
from myolite.export.compiler.kernels import Fields, form, input_names, kernel_for
from myolite.export.compiler.layers import Layer, Lstm, Pool, Sweep, Value
from myolite.export.compiler.plan import Plan
from myolite.export.compiler.streaming import Schedule, Step


@dataclass
class Source:
    """text: defines `memory`, myo_run_window() and, with a hop, myo_run_hop(). Both take the
    inputs and then the outputs. headers: the kernels that must come before it.
    """

    text: str = ""
    headers: set[str] = field(default_factory=set)
    table_bytes: Counter[Layer] = field(default_factory=Counter)


def function_name(plan: Plan, layer: Layer) -> str:
    """Functions that serve it add a word to this."""
    return f"layer_{plan.network.layers.index(layer)}"


def numbered(word: str, count: int) -> list[str]:
    return [word] if count == 1 else [f"{word}_{i}" for i in range(count)]


def emit(plan: Plan, keeps_state: bool) -> Source:
    """keeps_state: an LSTM goes on from one call to the next, until `memory` is cleared."""
    writer = _Writer(plan)
    for layer in plan.network.layers:
        writer.add_layer(layer)
    for name, schedule in (("myo_run_window", plan.window), ("myo_run_hop", plan.hop)):
        if schedule:
            writer.add_schedule(name, schedule, keeps_state)
    writer.source.text = "\n\n".join(writer.blocks) + "\n"
    return writer.source


def _function(head: str, parameters: list[str], body: list[str]) -> str:
    names = [parameter.rpartition(" ")[2].lstrip("*") for parameter in parameters]
    unused = [f"(void){name};" for name in names if not re.search(rf"\b{name}\b", "".join(body))]
    return c_function(f"{head}({', '.join(parameters)})", unused + body)


class _Writer:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.source = plan, Source(headers={"values"})
        self.blocks = [f"static int8_t memory[{plan.memory_bytes}] __attribute__((aligned(4)));"]
        self.tables: dict[bytes, str] = {}
        network = plan.network
        ends = numbered("input", len(network.inputs)) + numbered("output", len(network.outputs))
        self.outside = dict(zip(network.inputs + network.outputs, ends, strict=True))

    def _table(self, layer: Layer, content: bytes) -> str:
        if content not in self.tables:
            name = self.tables[content] = f"table_{len(self.tables)}"
            words = np.frombuffer(content + bytes(-len(content) % 4), "<u4").tolist()
            values = c_list((f"0x{word:08x}" for word in words), 8)
            self.blocks.append(f"static const uint32_t {name}[{len(words)}] = {values};")
            self.source.table_bytes[layer] += 4 * len(words)
        return self.tables[content]

    def _initializer(self, layer: Layer, value: object) -> str:
        if isinstance(value, np.ndarray):
            return self._table(layer, value.astype("<u4").tobytes())
        if isinstance(value, dict):
            parts = [f".{key} = {self._initializer(layer, one)}" for key, one in value.items()]
            return "{" + ", ".join(parts) + "}"
        if isinstance(value, tuple):
            return "{" + ", ".join(self._initializer(layer, one) for one in value) + "}"
        if isinstance(value, float):
            return c_float(value)
        return str(value).lower() if isinstance(value, bool) else str(value)

    def _constant(self, layer: Layer, kind: str, name: str, fields: Fields) -> None:
        lines = [f".{key} = {self._initializer(layer, value)}," for key, value in fields.items()]
        head = f"static const myo_{kind}_t {name} = {{"
        self.blocks.append("\n".join([head, *c_indented(lines), "};"]))
        self.source.headers.add(kind)

    def _bytes(self, value: Value, count: int) -> int:
        return count * self.plan.choices.value_bytes(value)

    def add_layer(self, layer: Layer) -> None:
        plan, name = self.plan, function_name(self.plan, layer)
        kernel, shape = kernel_for(layer, plan), " x ".join(map(str, layer.op.outputs[0].shape))
        self.blocks.append(f"/* ---- {layer.label}, to {shape} */")
        body = []
        shapes = numbered(f"{name}_shape", len(kernel.shapes))
        for constant, fields, arguments in zip(
            shapes, kernel.shapes, kernel.arguments, strict=True
        ):
            self._constant(layer, kernel.kind, constant, fields)
            body.append(f"myo_{kernel.function or kernel.kind}(&{constant}, {arguments});")
        parameters = [*(f"const void *{one}" for one in input_names(layer)), "void *out"]
        parameters.append("int lines")
        if band := plan.choices.band(layer):
            assert isinstance(layer, Sweep)
            self.blocks.append(_function(f"MYO_LAYER void {name}_lines", parameters, body))
            fields = {"input": form(layer.input, plan), "rows": astuple(layer.rows)}
            fields |= {"lines": band.lines, "before": band.before, "after": band.after}
            self._constant(layer, "band", f"{name}_band", fields | {"values": layer.row_values})
            place = f"(int8_t *)out + {self._bytes(layer.output, layer.line_values)} * done"
            body = [
                f"for (int done = 0; done < lines; done += {band.lines}) {{",
                f"    const int count = myo_fill_band(&{name}_band, in, scratch, done, lines);",
                f"    {name}_lines(scratch, {place}, count);",
                "}",
            ]
        parameters += ["void *scratch"] * bool(plan.choices.scratch_bytes(layer))
        parameters += ["void *state"] * isinstance(layer, Lstm)
        self.blocks.append(_function(f"MYO_LAYER void {name}", parameters, body))

    def add_schedule(self, name: str, schedule: Schedule, keeps_state: bool) -> None:
        plan, body = self.plan, []
        if plan.state_bytes and not keeps_state:
            body.append(f"myo_clear((myo_half_t *)(void *)memory, {plan.state_bytes // 2});")
        if (source := plan.network.inputs[0]) in schedule.fresh:
            fresh, size = schedule.fresh[source], self._bytes(source, schedule.fresh[source])
            body.append(f"myo_move(input, {self._end(schedule, source, fresh)}, {size}, false);")
        for step in schedule.steps:
            body += self._calls(schedule, step)
        for value, held in schedule.held.items():
            if kept := held - schedule.fresh[value]:
                ends = f"{self._end(schedule, value, kept)}, {self._end(schedule, value, held)}"
                aligned = str(self._bytes(value, held - kept) % 4 == 0).lower()
                body.append(f"myo_move({ends}, {self._bytes(value, kept)}, {aligned});")
        inputs = plan.network.inputs
        parameters = [f"{'const ' * (v in inputs)}void *{n}" for v, n in self.outside.items()]
        self.blocks.append(_function(f"static void {name}", parameters, body))

    def _place(self, schedule: Schedule, key: object, offset: int = 0) -> str:
        return (
            f"memory + {self.plan.state_bytes + self.plan.layouts[schedule].places[key] + offset}"
        )

    def _end(self, schedule: Schedule, value: Value, count: int, user: Layer | None = None) -> str:
        """A pointer to the last `count` of a value."""
        offset = self._bytes(value, schedule.held.get(value, value.size) - count)
        if value in self.plan.layouts[schedule].places:
            return self._place(schedule, value, offset)
        if value.constant is None:
            start = self.outside[value]
        else:
            assert user
            start = self._table(user, value.constant.tobytes())
        return f"(int8_t *){start} + {offset}" if offset else start

    def _calls(self, schedule: Schedule, step: Step) -> list[str]:
        layer, name = step.layer, function_name(self.plan, step.layer)
        images, calls = getattr(layer, "images", 1), []
        for image in range(images):
            done = image * layer.input.size // images
            arguments = [
                self._end(schedule, read.value, schedule.read_values(step, which) - done, layer)
                for which, read in enumerate(layer.reads)
            ]
            lines = step.lines // images
            left = (step.lines - image * lines) * layer.line_values
            arguments.append(self._end(schedule, layer.output, left))
            if step.running:
                return [self._running(schedule, step, arguments)]
            arguments.append(str(lines))
            if self.plan.choices.scratch_bytes(layer):
                arguments.append(self._place(schedule, layer))
            if isinstance(layer, Lstm):
                arguments.append(f"memory + {self.plan.states[layer] + 4 * image * layer.cells}")
            calls.append(f"{name}({', '.join(arguments)});")
        return calls

    def _running(self, schedule: Schedule, step: Step, arguments: list[str]) -> str:
        layer, name = step.layer, function_name(self.plan, step.layer)
        assert isinstance(layer, Pool)
        fresh = schedule.fresh[layer.input] // layer.channels
        body = [f"myo_mean_push(&{name}_shape, in, out, {fresh}, state);"]
        parameters = ["const void *in", "void *out", "void *state"]
        self.blocks.append(_function(f"MYO_LAYER void {name}_push", parameters, body))
        self.source.headers.add("mean")
        return f"{name}_push({', '.join(arguments)}, {self._place(schedule, step)});"
