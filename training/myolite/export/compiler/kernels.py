"""Each layer as its kernel wants it: the tables, the constant that describes it, and the call."""

from collections.abc import Callable
from dataclasses import astuple, dataclass, field
from typing import Any

import numpy as np

from myolite.export.compiler import activations, layers, tables
from myolite.export.compiler.bands import runs_of, taps_of
from myolite.export.compiler.layers import Filters, Layer, Limits, Scale, Value, Walk
from myolite.export.compiler.plan import Plan
from myolite.export.compiler.tables import Table, Words
from myolite.export.compiler.tiling import dense_unroll

Fields = dict[str, Any]
_INT8, _INT16 = (-128, 127), (-32768, 32767)


@dataclass(frozen=True, eq=False)
class Kernel:
    """kind: names the header, and with myo_ before it the function and its constant's type.
    shapes: a constant for each call. Among their fields, an array becomes a table of its own.
    arguments: of each call, after that constant.
    """

    kind: str
    shapes: list[Fields]
    arguments: list[str] = field(default_factory=lambda: ["in, out, lines"])
    function: str = ""


def form(value: Value, plan: Plan) -> Fields:
    return {"wide": plan.choices.wide(value), "zero": value.zero}


def input_names(layer: Layer) -> list[str]:
    return ["in", *(f"in_{i}" for i in range(1, len(layer.reads)))]


def _output(stored: Fields, limits: Limits, scale: Scale, table: Table | None = None) -> Fields:
    low, high = (limit - stored["zero"] for limit in limits)
    fields = {"form": stored, "low": low, "high": high}
    if table and table.scaling != "ONE_SCALE":
        return fields | {"scaling": f"MYO_{table.scaling}"}
    return fields | {"scaling": "MYO_ONE_SCALE", "scale": scale}


def _dense(filters: Filters, source: Fields, stored: Fields, limits: Limits, calls: int) -> Fields:
    table = tables.dense(filters, source["zero"], source["wide"])
    return {
        "table": table.words,
        "inputs": filters.depth,
        "filters": filters.count,
        "unroll": dense_unroll(filters.depth, calls * filters.count),
        "blended": table.blended,
        "in_parts": table.in_parts,
        "aligned": calls == 1 or filters.depth % 2 == 0,
        "input": source,
        "output": _output(stored, limits, filters.scales[0], table),
    }


def _weighted(layer: layers.Weighted, plan: Plan) -> Kernel:
    filters, stored, taps = layer.filters, form(layer.output, plan), taps_of(layer)
    if layer.kernel == "dense":
        shape = _dense(filters, form(layer.input, plan), stored, layer.limits, 1)
        return Kernel("dense", [shape], ["in, out"])
    if layer.kernel == "sparse":
        table = tables.sparse(filters)
        shape = {"inputs": filters.depth, "outputs": filters.count}
    else:
        chosen = plan.tilings[layer]
        shape = {"filters": filters.count, "rows": taps.rows, "row_pitch": taps.row_pitch}
        shape["tiling"] = {
            "columns": layer.columns.outputs,
            "line_advance": taps.line_advance,
            "advance": taps.advance,
            "widths": (*chosen.widths, 0)[:2],
        }
        if layer.kernel == "depthwise":
            multiplier = filters.count // layer.channels
            table = tables.depthwise(filters, multiplier)
            shape |= {"multiplier": multiplier, "taps": taps.columns}
            shape |= {"tap_pitch": taps.column_pitch}
        else:
            values, runs = runs_of(layer)
            table = tables.conv(filters, values, layer.input.zero)
            shape |= {"run_steps": (values + 1) // 2, "runs": runs, "run_pitch": taps.column_pitch}
            shape |= {"unroll": chosen.unroll, "blended": table.blended}
    output = _output(stored, layer.limits, filters.scales[0], table)
    if filters.line:
        output["line"] = {"used": True, "low": filters.line.low, "high": filters.line.high}
    return Kernel(layer.kernel, [{"table": table.words, **shape, "output": output}])


def _pool(layer: layers.Pool, plan: Plan) -> Kernel:
    shape = {
        "kind": f"MYO_{layer.kind}",
        "rows": astuple(layer.rows),
        "columns": astuple(layer.columns),
        "channels": layer.channels,
        "input": form(layer.input, plan),
        "output": _output(form(layer.output, plan), layer.limits, layer.scale),
    }
    return Kernel("pool", [shape])


def _copy(layer: layers.Copy, plan: Plan) -> Kernel:
    def shape(value: Value, path: Walk) -> Fields:
        views = {"from": path.views[0], "to": path.views[1]}
        forms = {"input": form(value, plan), "output": form(layer.output, plan)}
        return {"sizes": path.sizes, **views, **forms}

    shapes = [shape(read.value, path) for read, path in zip(layer.reads, layer.pieces, strict=True)]
    return Kernel("copy", shapes, [f"{name}, out, lines" for name in input_names(layer)])


def _arithmetic(layer: layers.Arithmetic, plan: Plan) -> Kernel:
    shape: Fields = {"operation": f"MYO_{layer.operation}", "sizes": layer.walk.sizes}
    for i, (name, read) in enumerate(zip("ab", layer.reads, strict=True)):
        view, scale = layer.walk.views[i], layer.scales[i]
        shape[name] = {"form": form(read.value, plan), "view": view, "scale": scale}
    shape["output"] = _output(form(layer.output, plan), layer.limits, layer.scales[2])
    return Kernel("arithmetic", [shape], ["in, in_1, out, lines"])


def _forms(layer: Layer, plan: Plan) -> Fields:
    return {"input": form(layer.input, plan), "output": form(layer.output, plan)}


def _words(values: Any, dtype: str) -> Words:
    return np.array(values, dtype).view("<u4")


def _look_up(layer: layers.LookUp, plan: Plan) -> Kernel:
    return Kernel("look_up", [{"table": _words(layer.codes, "i1"), **_forms(layer, plan)}])


def _softmax(layer: layers.Softmax, plan: Plan) -> Kernel:
    table = _words(layer.exponentials, "<u4")
    shape = {"exponentials": table, "last": len(table) - 1, "classes": layer.line_values}
    return Kernel("softmax", [shape | _forms(layer, plan)])


def _floats(layer: layers.Floats, plan: Plan) -> Kernel:
    leaving = layer.output.dtype == "float32"
    shape = {"scale": layer.scale, "form": form(layer.input if leaving else layer.output, plan)}
    return Kernel("floats", [shape], function="dequantize" if leaving else "quantize")


def _lstm(layer: layers.Lstm, plan: Plan) -> Kernel:
    share, state = {"wide": True, "zero": 0}, {"wide": True, "zero": layer.output.zero}
    source = form(layer.input, plan)
    shape: Fields = {
        "from_input": _dense(layer.from_input, source, share, _INT16, layer.lines),
        "from_output": _dense(layer.from_output, state, share, _INT16, layer.lines),
        "sigmoid": _words(activations.gate_sigmoid(), "<u2"),
        "cells": layer.cells,
        "cell_shift": layer.cell_shift,
        "cell_low": layer.cell_limits[0],
        "cell_high": layer.cell_limits[1],
        "kept": layer.kept,
        "admitted": layer.admitted,
        "output": _output(form(layer.output, plan), _INT8, layer.shown),
    }
    shape["from_output"]["aligned"] = True
    return Kernel("lstm", [shape], ["in, out, lines, scratch, state"])


_KERNELS: dict[type, Callable[[Any, Plan], Kernel]] = {
    layers.Arithmetic: _arithmetic,
    layers.Copy: _copy,
    layers.Floats: _floats,
    layers.LookUp: _look_up,
    layers.Lstm: _lstm,
    layers.Pool: _pool,
    layers.Softmax: _softmax,
    layers.Weighted: _weighted,
}


def kernel_for(layer: Layer, plan: Plan) -> Kernel:
    return _KERNELS[type(layer)](layer, plan)
