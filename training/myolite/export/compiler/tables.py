"""Weights as 32-bit words, in the layouts that the kernels' headers describe."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myolite.export.compiler.layers import Filters

BLOCK_WEIGHTS = 8
_SPARSE_SHARE = 0.75  # of the dense bytes; a sparse weight takes about four times the work
_BLENDED_DEPTH = 16  # below it, parting the sums costs more than blending saves

Words = NDArray[np.uint32]
_Numbers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Table:
    """scaling: the end of a name of myo_scaling_t in requantize.h. blended: see tile.h.
    in_parts: see dense.h.
    """

    words: Words
    scaling: str
    blended: bool = False
    in_parts: bool = False


def conv(filters: Filters, run_values: int, input_zero: int) -> Table:
    scaling, scales = _scale_words(filters, may_share=False)
    runs = filters.weights.reshape(filters.count, -1, run_values)
    weights = np.pad(runs, ((0, 0), (0, 0), (0, run_values % 2))).reshape(filters.count, -1)
    blended = _may_blend(filters) and _sums_fit(filters, input_zero)
    biases, words = _paired(weights, filters.biases.astype(np.int64), blended, blended)
    return Table(np.hstack([biases, words, _by_pair(scales)]).ravel(), scaling, blended)


def dense(filters: Filters, input_zero: int, wide_input: bool) -> Table:
    scaling, scales = _scale_words(filters, may_share=True)
    weights = np.pad(filters.weights, ((0, 0), (0, -filters.depth % 4)))
    biases = filters.biases.astype(np.int64)
    if not wide_input:
        weights = weights.reshape(-1, 4)[:, [0, 2, 1, 3]].reshape(filters.count, -1)
        biases -= input_zero * weights.sum(axis=1, dtype=np.int64)
    blended = _may_blend(filters)
    in_parts = blended and not _sums_fit(filters, input_zero)
    bias_words, words = _paired(weights, biases, blended, blended and not in_parts)
    scales, parts = _by_pair(scales), []
    for first in range(0, len(words), 2):
        group = slice(first, first + 2)
        steps = words[group].reshape(len(words[group]), -1, 2).transpose(1, 0, 2)
        parts += [bias_words[group].ravel(), steps.ravel(), scales[group].ravel()]
    return Table(np.concatenate(parts), scaling, blended, in_parts)


def depthwise(filters: Filters, multiplier: int) -> Table:
    scaling, scales = _scale_words(filters, may_share=False)
    family = multiplier if multiplier > 1 else filters.count
    whole = np.column_stack([filters.biases, filters.weights, scales]).astype(np.int64)
    families = whole.reshape(-1, family, whole.shape[1])
    pairs = np.pad(families, ((0, 0), (0, family % 2), (0, 0))).reshape(-1, 2, whole.shape[1])
    biases, weights, words = np.split(pairs, [1, 1 + filters.depth], axis=2)
    taps = weights[:, 0] % 2**16 + (weights[:, 1] << 16)
    parts = [biases[:, :, 0], taps, words.reshape(len(pairs), -1)]
    return Table(np.hstack(parts).astype(np.uint32).ravel(), scaling)


def sparse(filters: Filters) -> Table:
    scaling, scales = _scale_words(filters, may_share=True)
    parts = []
    for weights, bias, scale in zip(filters.weights, filters.biases, scales, strict=True):
        narrow, wide = _blocks(weights, 4), _blocks(weights, 8)
        blocks = wide if wide.size < narrow.size else narrow
        head = np.array([bias, 2 * len(blocks) + (blocks is wide)]).astype(np.uint32)
        parts += [head, scale, blocks.ravel()]
    return Table(np.concatenate(parts), scaling)


def is_worth_sparse(filters: Filters) -> bool:
    most_bytes = _SPARSE_SHARE * filters.weights.size
    least_bytes = 1.5 * int(np.count_nonzero(filters.weights))
    return least_bytes <= most_bytes and sparse(filters).words.nbytes <= most_bytes


def _scale_words(filters: Filters, may_share: bool) -> tuple[str, Words]:
    """The scaling, and (filters, 0, 2 or 4) words: see requantize.h."""
    scales = filters.scales
    if may_share and len(set(scales)) == 1:
        return "ONE_SCALE", np.zeros((filters.count, 0), np.uint32)
    small = all(shift >= 2 or multiplier == 0 for multiplier, shift in scales)
    if small:
        scales = tuple((2 * m - 2**32, 2 ** (32 - s)) if m else (0, 0) for m, s in scales)
    words = np.hstack([np.array(scales, np.int64), *([filters.line.words] if filters.line else [])])
    return "SMALL_SCALES" if small else "ANY_SCALES", words.astype(np.uint32)


def _by_pair(rows: Words) -> Words:
    return np.pad(rows, ((0, len(rows) % 2), (0, 0))).reshape(-(-len(rows) // 2), 2 * rows.shape[1])


def _paired(
    weights: NDArray[np.int8], biases: _Numbers, blended: bool, biases_too: bool
) -> tuple[Words, Words]:
    """For each pair, its two biases and a word for each two inputs: see tile.h."""
    odd = (0, len(weights) % 2)
    even, biases = np.pad(weights, (odd, (0, 0))).astype(np.int64), np.pad(biases, odd)
    a, b = even[::2], even[1::2]
    if biases_too:
        biases[1::2] = 256 * biases[1::2] + biases[::2]
    halves = np.ascontiguousarray(256 * b + (a if blended else a % 256), "<i2")
    return biases.astype(np.uint32).reshape(-1, 2), halves.view("<u4")


def _may_blend(filters: Filters) -> bool:
    """Whether it pays, and 256 b + a fits 16 bits."""
    b = filters.weights[1::2].astype(np.int64)
    lowest = int((256 * b + filters.weights[: 2 * len(b) : 2]).min(initial=0))
    return filters.depth >= _BLENDED_DEPTH and lowest >= -(2**15)


def _sums_fit(filters: Filters, input_zero: int) -> bool:
    """Whether no input can take a sum of b past 24 bits."""
    b = filters.weights[1::2].astype(np.int64)
    ends = np.sort([b * (-128 - input_zero), b * (127 - input_zero)], axis=0)
    return int(np.abs(ends.sum(axis=2) + filters.biases[1::2]).max(initial=0)) < 2**23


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
