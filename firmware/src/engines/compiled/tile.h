/* What the kernels with weights share: up to eight sums that stay in registers.
 *
 * Filters go in pairs, a and b. A table holds their weights for one input as two bytes, a below b.
 * In a blended table, 256 b + a stands in place of b: in the bias, and as an int16 over those two
 * bytes. It is then multiplied as it is, which saves unpacking b at every step, and a's sum is
 * taken out again at the end. That needs b's sums to fit 24 bits. */
#ifndef MYO_TILE_H
#define MYO_TILE_H

#include "requantize.h"

/* 3 or 4 columns of one pair, or 1 or 2 columns of two pairs. */
typedef struct {
    int columns, pairs;
    uint32_t a[4][2], b[4][2];
} myo_tile_t;

/* How the outputs of some lines are cut into tiles. */
typedef struct {
    int columns;      /* outputs in a line; if 1, a tile takes its columns from several lines */
    int line_advance; /* input values from one line to the next */
    int advance;      /* input values from one column of a tile to the next */
    int widths[2];    /* the wider goes first, and the other, if not 0, uses up the rest */
} myo_tiling_t;

/* Calls `kernel(layer, in, out, width)` for every tile, and moves `in` and `out` on. */
#define MYO_EACH_TILE(kernel, layer, in, out, lines)                                               \
    for (int rows = (layer)->tiling.columns == 1 ? 1 : (lines); rows > 0; rows--) {                \
        const myo_tiling_t *const tiling = &(layer)->tiling;                                       \
        int left = tiling->columns == 1 ? (lines) : tiling->columns;                               \
        MYO_TILES_OF_WIDTH(kernel, layer, in, out, tiling->widths[0])                              \
        MYO_TILES_OF_WIDTH(kernel, layer, in, out, tiling->widths[1])                              \
        (in) +=                                                                                    \
            tiling->columns == 1 ? 0 : tiling->line_advance - tiling->columns * tiling->advance;   \
    }
#define MYO_TILES_OF_WIDTH(kernel, layer, in, out, width)                                          \
    for (; (width) && left >= (width); left -= (width)) {                                          \
        kernel(layer, in, out, width);                                                             \
        (in) += tiling->advance * (width);                                                         \
        (out) = myo_to(&(layer)->output.form, out, (layer)->filters * (width));                    \
    }

/* Moves both pointers on. In a loop, GCC must not work them out early and spill them. */
MYO_INLINE void myo_advance(const myo_half_t **in, int values, const uint32_t **table, int words,
                            bool looped) {
    if (looped) {
        MYO_OPAQUE(*in);
        MYO_OPAQUE(*table);
    }
    *in += values;
    *table += words;
    if (looped) {
        MYO_OPAQUE(*in);
        MYO_OPAQUE(*table);
    }
}

MYO_INLINE void myo_tile_start(myo_tile_t *tile, int pair, const uint32_t *biases) {
    MYO_UNROLLED(c, tile->columns, {
        tile->a[c][pair] = biases[0];
        tile->b[c][pair] = biases[1];
    });
}

#if MYO_DSP
/* Two inputs of `count` columns from `first` on, with one pair's weights for both. */
MYO_INLINE void myo_tile_dual_macs(myo_tile_t *tile, int pair, int first, int count,
                                   const uint32_t *x, uint32_t a, uint32_t b, bool looped) {
    MYO_UNROLLED(i, count, {
        const int c = (first + i) % 4;
        tile->a[c][pair] = myo_dual_mac(x[i], a, tile->a[c][pair], looped);
        tile->b[c][pair] = myo_dual_mac(x[i], b, tile->b[c][pair], looped);
    });
}
#endif

/* One input of one column, with one pair's weights for it. */
MYO_INLINE void myo_tile_mac(myo_tile_t *tile, int pair, int column, int32_t x, int32_t weights,
                             bool blended) {
    tile->a[column][pair] += (uint32_t)(x * (int8_t)weights);
    tile->b[column][pair] += (uint32_t)(x * (blended ? weights : weights >> 8));
    MYO_SETTLE(tile->a[column][pair], tile->b[column][pair]);
}

MYO_INLINE void myo_tile_unblend(myo_tile_t *tile, int pair) {
    MYO_UNROLLED(c, tile->columns,
                 tile->b[c][pair] =
                     (uint32_t)((int32_t)(tile->b[c][pair] - tile->a[c][pair]) >> 8));
}

/* Finish one pair, or only its first filter. Columns are `filters` values apart. */
MYO_INLINE void myo_tile_store(const myo_tile_t *tile, int pair, const myo_output_t *output,
                               const uint32_t *scales, void *out, int filters, bool both) {
    myo_scale_words_t scale = myo_scale_words(output, scales);
    MYO_UNROLLED(c, tile->columns,
                 myo_requantize(output, out, c * filters, tile->a[c][pair], scale));
    if (both) {
        scale = myo_scale_words(output, scales + myo_scale_word_count(output));
        MYO_UNROLLED(c, tile->columns,
                     myo_requantize(output, out, c * filters + 1, tile->b[c][pair], scale));
    }
}

#endif
