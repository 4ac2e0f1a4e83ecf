"""Each layer's constants as 32-bit words, in the layouts that the kernels' headers describe."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myolite.export.compiler.layers import Conv, Layer, LookUp, Softmax

BLOCK_WEIGHTS = 8
_SPARSE_SHARE = 0.75  # of the dense bytes; a sparse weight takes about four times the work
_BLENDED_DEPTH = 16  # below it, parting the sums costs more than blending saves

Words = NDArray[np.uint32]


@dataclass(frozen=True, eq=False)
class Table:
    """shared_scale: a sparse layer's one scale is in the last two words. blended: see conv.h."""

    words: Words
    sparse: bool = False
    shared_scale: bool = False
    blended: bool = False


def pack(layer: Layer) -> Table:
    if isinstance(layer, Conv):
        if layer.op.kind == "FULLY_CONNECTED":
            sparse = _sparse(layer)
            if sparse.words.nbytes <= _SPARSE_SHARE * layer.weights.size:
                return sparse
        return _dense(layer)
    if isinstance(layer, LookUp):
        return Table(np.array(layer.codes, np.int8).view("<u4"))
    return Table(np.array(layer.exponentials if isinstance(layer, Softmax) else (), np.uint32))


def has_small_scales(layer: Conv) -> bool:
    return all(shift >= 2 or multiplier == 0 for multiplier, shift in layer.scales)


def _scale_words(layer: Conv) -> Words:
    """(filters, 2): see requantize.h."""
    scales = layer.scales
    if has_small_scales(layer):
        scales = tuple((2 * m - 2**32, 2 ** (32 - s)) if m else (0, 0) for m, s in scales)
    return np.array(scales, np.int64).astype(np.uint32)


def _dense(layer: Conv) -> Table:
    odd_filter = (0, layer.filters % 2)
    weights = np.pad(layer.weights, (odd_filter, (0, layer.depth % 2))).astype(np.int64)
    biases = np.pad(layer.biases, odd_filter).astype(np.int64)
    a, b = weights[::2], weights[1::2]
    blended = (
        layer.depth >= _BLENDED_DEPTH
        and bool((256 * b + a).min() >= -(2**15))
        and _largest_sum(b, biases[1::2], layer.input_zero) < 2**23
    )
    if blended:
        biases[1::2] = 256 * biases[1::2] + biases[::2]
    parts = [
        biases.astype(np.uint32).reshape(-1, 2),
        np.ascontiguousarray(256 * b + (a if blended else a % 256), "<i2").view("<u4"),
        np.pad(_scale_words(layer), (odd_filter, (0, 0))).reshape(-1, 4),
    ]
    return Table(np.hstack(parts).ravel(), blended=blended)


def _largest_sum(weights: NDArray[np.int64], biases: NDArray[np.int64], input_zero: int) -> int:
    """The largest magnitude that any input can give any filter."""
    ends = np.sort([weights * (-128 - input_zero), weights * (127 - input_zero)], axis=0)
    return int(np.abs(ends.sum(axis=2) + biases).max())


def _sparse(layer: Conv) -> Table:
    scales = _scale_words(layer)
    shared = len(set(layer.scales)) == 1
    parts = []
    for weights, bias, scale in zip(layer.weights, layer.biases, scales, strict=True):
        narrow, wide = _blocks(weights, 4), _blocks(weights, 8)
        blocks = wide if wide.size < narrow.size else narrow
        head = np.array([bias, 2 * len(blocks) + (blocks is wide)]).astype(np.uint32)
        parts += [head, scale[: 0 if shared else 2], blocks.ravel()]
    return Table(np.concatenate([*parts, scales[0, : 2 if shared else 0]]), True, shared)


def _blocks(row: NDArray[np.int8], gap_bits: int) -> Words:
    """(blocks, 3 or 4): see sparse.h."""
    places = np.flatnonzero(row)
    bridges, gaps = np.divmod(np.diff(places, prepend=-1) - 1, 2**gap_bits)
    entries = np.cumsum(bridges + 1) - 1
    used = len(places) + bridges.sum()
    all_gaps = np.zeros(used + -used % BLOCK_WEIGHTS, np.uint8)
    all_gaps[:used] = 2**gap_bits - 1
    all_gaps[entries] = gaps
    weights = np.zeros(len(all_gaps), np.int8)
    weights[entries] = row[places]
    if gap_bits == 4:
        all_gaps = (all_gaps[::2] | all_gaps[1::2] << 4).astype(np.uint8)
    gap_words = all_gaps.view("<u4").reshape(-1, gap_bits // 4)
    return np.hstack([gap_words, weights.view("<u4").reshape(-1, 2)])
