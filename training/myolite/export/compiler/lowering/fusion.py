"""Joins a convolution with the constant that is added to it, or multiplied in, straight after.

The converter leaves a dilated convolution's bias so, with a rounding of its own. For one filter
that is a function of 256 codes, and nearly always one straight line gives them all exactly.
"""

from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from myolite.export.compiler.fixed_point import shift_right
from myolite.export.compiler.layers import Arithmetic, Layer, Line, Scale, Value, Weighted

_LINE_BITS = 20  # MYO_LINE_BITS in requantize.h

_Numbers = NDArray[np.int64]


def fused(layers: list[Layer], outputs: list[Value]) -> list[Layer]:
    readers = Counter([*outputs, *(read.value for layer in layers for read in layer.reads)])
    makers = {layer.output: layer for layer in layers}
    kept = []
    for layer in layers:
        computed = [read.value for read in layer.reads if read.value.constant is None]
        maker = makers.get(computed[0]) if len(computed) == 1 == readers[computed[0]] else None
        if (
            isinstance(layer, Arithmetic)
            and isinstance(maker, Weighted)
            and (line := _line(maker, layer))
        ):
            maker.filters = replace(maker.filters, line=line)
            maker.limits, maker.output = layer.limits, layer.output
        else:
            kept.append(layer)
    return kept


def _rescale(values: _Numbers, scale: Scale) -> _Numbers:
    multiplier, shift = scale
    product = ((values << max(-shift, 0)) * multiplier + 2**30) >> 31
    return shift_right(product, max(shift, 0))  # type: ignore[return-value]


def _line(conv: Weighted, layer: Arithmetic) -> Line | None:
    count = conv.filters.count
    by_filter = all(
        tensor
        and (tensor.size == 1 or tensor.shape[-1] == count)
        and (tensor.data is None or tensor.size <= count)
        for tensor in layer.op.inputs
    )
    fitting = by_filter and layer.output.size == conv.output.size and layer.scales[2][1] >= 0
    rescales = layer.operation in ("ADD", "SUB", "MUL")
    if not (fitting and rescales and conv.kernel in ("conv", "depthwise")):
        return None
    low, high = (limit - conv.output.zero for limit in conv.limits)
    inputs = np.arange(low, high + 1)
    a, b = (
        np.broadcast_to(inputs, (count, len(inputs)))
        if value.constant is None
        else value.constant.astype(np.int64)[:, None] - value.zero
        for value in (read.value for read in layer.reads)
    )
    real = [multiplier * 2.0 ** (-31 - shift) for multiplier, shift in layer.scales]
    if layer.operation == "MUL":
        sums, smooth = a * b, a * b * real[2]
    else:
        sign = 1 if layer.operation == "ADD" else -1
        sums = _rescale(a << 20, layer.scales[0]) + sign * _rescale(b << 20, layer.scales[1])
        smooth = (a * real[0] + sign * b * real[1]) * 2**20 * real[2]
    codes = np.clip(_rescale(sums, layer.scales[2]) + layer.output.zero, *layer.limits)
    slopes = np.rint((smooth[:, -1] - smooth[:, 0]) / max(high - low, 1) * 2**_LINE_BITS)
    products = slopes.astype(np.int64)[:, None] * (inputs - low)
    # The offsets that give each code, as its distance from -128. A limit leaves one side open.
    least = ((codes + 128) << _LINE_BITS) - products
    most = least + 2**_LINE_BITS - 1
    least = np.where(codes > layer.limits[0], least, -(2**30)).max(axis=1)
    most = np.where(codes < layer.limits[1], most, 2**30).min(axis=1)
    if (least > most).any() or np.abs(products).max() >= 2**30 or np.abs(least).max() > 2**30:
        return None
    return Line(low, high, np.column_stack([slopes, least]).astype(np.int32))
