/* Depthwise convolution of a wide input, without padding.
 *
 * Filters go in pairs: those of two neighbouring channels, or, with a depth multiplier, two of one
 * channel. A filter without a partner gets one of zeros. The table holds, for each pair:
 *     bias a, bias b
 *     a word for each tap: a and b as int16
 *     a's scale words, b's scale words */
#ifndef MYO_DEPTHWISE_H
#define MYO_DEPTHWISE_H

#include "tile.h"

typedef struct {
    const uint32_t *table;
    int filters, multiplier;
    int taps, tap_pitch; /* in a row; a pitch counts the values from one to the next */
    int rows, row_pitch;
    myo_tiling_t tiling;
    myo_output_t output;
} myo_depthwise_t;

#if MYO_DSP
typedef uint32_t myo_two_t;

MYO_INLINE myo_two_t myo_load_two(const myo_half_t *from, bool same) {
    return same ? (uint32_t)*from : myo_load_word(from);
}

MYO_INLINE void myo_two_macs(uint32_t *a, uint32_t *b, myo_two_t x, myo_two_t weights, bool same) {
    MYO_MAC("smlabb", *a, x, weights, true);
    if (same) {
        MYO_MAC("smlabt", *b, x, weights, true);
    } else {
        MYO_MAC("smlatt", *b, x, weights, true);
    }
}
#else
typedef struct {
    int32_t a, b;
} myo_two_t;

MYO_INLINE myo_two_t myo_load_two(const myo_half_t *from, bool same) {
    const myo_two_t two = {from[0], from[same ? 0 : 1]};
    return two;
}

MYO_INLINE void myo_two_macs(uint32_t *a, uint32_t *b, myo_two_t x, myo_two_t weights, bool same) {
    (void)same;
    *a += (uint32_t)(x.a * weights.a);
    *b += (uint32_t)(x.b * weights.b);
    MYO_SETTLE(*a, *b);
}
#endif

/* If columns are one or two taps apart, that number: one load then serves several taps. Else 0. */
MYO_INLINE int myo_depthwise_stride(const myo_depthwise_t *layer) {
    const int advance = layer->tiling.advance, pitch = layer->tap_pitch;
    return !MYO_DSP ? 0 : advance == pitch ? 1 : advance == 2 * pitch ? 2 : 0;
}

/* The input at one place, for each of `count` taps that meets it in some column. */
MYO_INLINE void myo_depthwise_place(const myo_depthwise_t *layer, myo_tile_t *tile,
                                    const myo_half_t *in, const myo_two_t *weights, int count,
                                    int place) {
    const int stride = myo_depthwise_stride(layer), apart = stride ? stride : 1;
    const bool same = layer->multiplier > 1;
    if (place < (tile->columns - 1) * apart + count && place % apart < count) {
        const int pitch = stride ? layer->tap_pitch : layer->tiling.advance;
        const myo_two_t x = myo_load_two(in + place * pitch, same);
        MYO_UNROLLED(tap, count, {
            const int c = (place - tap) / apart;
            if (place >= tap && (place - tap) % apart == 0 && c < tile->columns) {
                myo_two_macs(&tile->a[c & 3][0], &tile->b[c & 3][0], x, weights[tap], same);
            }
        });
    }
}

/* Up to three taps, whose weights stay in registers. */
MYO_INLINE void myo_depthwise_taps(const myo_depthwise_t *layer, myo_tile_t *tile,
                                   const myo_half_t *in, const uint32_t *table, int count) {
    myo_two_t weights[4] = {0};
    MYO_UNROLLED(tap, count, weights[tap] = myo_load_two((const myo_half_t *)(table + tap), false));
    MYO_UNROLLED(
        four, MYO_DSP ? 3 : 1,
        MYO_UNROLLED(one, 4, myo_depthwise_place(layer, tile, in, weights, count, 4 * four + one)));
}

/* One row of the kernel. Both pointers move on to the next. */
MYO_INLINE void myo_depthwise_row(const myo_depthwise_t *layer, myo_tile_t *tile,
                                  const myo_half_t **in, const uint32_t **table) {
    const int most = myo_depthwise_stride(layer) ? 3 : 1;
    const int count = layer->taps < most ? layer->taps : most, rest = layer->taps % count;
    const uint32_t *const end = *table + layer->taps - rest;
    do {
        myo_depthwise_taps(layer, tile, *in, *table + 2, count);
        myo_advance(in, count * layer->tap_pitch, table, count, layer->taps - rest > count);
    } while (layer->taps - rest > count && *table != end);
    if (rest) {
        myo_depthwise_taps(layer, tile, *in, *table + 2, rest);
    }
    *table += rest;
    *in += layer->row_pitch - (layer->taps - rest) * layer->tap_pitch;
}

/* All filters of `columns` columns. */
MYO_INLINE void myo_depthwise_columns(const myo_depthwise_t *layer, const myo_half_t *in, void *out,
                                      int columns) {
    const int family = layer->multiplier > 1 ? layer->multiplier : layer->filters;
    const int taps = layer->rows * layer->taps,
              pairs = layer->filters / family * ((family + 1) / 2);
    const int rows_at_once = MYO_DSP && layer->rows <= 3 && layer->taps <= 3 ? layer->rows : 1;
    const int other_words = 2 + 2 * myo_scale_word_count(&layer->output);
    const uint32_t *table = layer->table, *const table_end = table + pairs * (taps + other_words);
    int left = family; /* of the filters that may be paired with each other */
    do {
        MYO_OPAQUE(table);
        myo_tile_t tile = {columns, 1, {{0}}, {{0}}};
        myo_tile_start(&tile, 0, table);
        const uint32_t *const end = table + taps;
        do {
            MYO_UNROLLED(row, rows_at_once, {
                if (row == 0 || layer->row_pitch > 600) { /* a load reaches 4 kB */
                    MYO_OPAQUE(in);
                }
                myo_depthwise_row(layer, &tile, &in, &table);
            });
        } while (layer->rows > rows_at_once && table != end);
        const bool both = family % 2 == 0 || left > 1;
        myo_tile_store(&tile, 0, &layer->output, table + 2, out, layer->filters, both);
        table += other_words;
        out = myo_to(&layer->output.form, out, both ? 2 : 1);
        MYO_OPAQUE(out);
        left = left > 2 ? left - 2 : family;
        in += (layer->multiplier > 1 ? left == family : 2) - layer->rows * layer->row_pitch;
    } while (table != table_end);
}

MYO_INLINE void myo_depthwise(const myo_depthwise_t *layer, const myo_half_t *in, void *out,
                              int lines) {
    MYO_EACH_TILE(myo_depthwise_columns, layer, in, out, lines)
}

#endif
