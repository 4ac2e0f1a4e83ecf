/* Convolution of a wide input, without padding. An output's inputs lie in runs of consecutive
 * values: one run for each row of the kernel, or, if it is dilated, for each tap.
 *
 * The table holds each pair of filters together (see tile.h), so one pointer walks all of it:
 *     bias a, bias b
 *     a word for each step of two inputs: the bytes a[i], b[i], a[i + 1], b[i + 1]
 *     a's scale words, b's scale words
 * An odd run or filter count is filled with zeros. An odd run reads one value too many. */
#ifndef MYO_CONV_H
#define MYO_CONV_H

#include "tile.h"

typedef struct {
    const uint32_t *table;
    int filters;
    int run_steps;
    int runs, run_pitch; /* in a row; a pitch counts the values from one start to the next */
    int rows, row_pitch;
    int unroll; /* steps in one turn, up to 16: part of a run, or runs or rows that divide evenly */
    bool blended;
    myo_tiling_t tiling;
    myo_output_t output;
} myo_conv_t;

MYO_INLINE int myo_conv_pair_words(const myo_conv_t *conv) {
    return 2 + conv->rows * conv->runs * conv->run_steps + 2 * myo_scale_word_count(&conv->output);
}

/* Where a step's inputs are. */
MYO_INLINE int myo_conv_offset(const myo_conv_t *conv, int step) {
    const int run = step / conv->run_steps;
    return run / conv->runs * conv->row_pitch + run % conv->runs * conv->run_pitch +
           2 * (step % conv->run_steps);
}

#if MYO_DSP
/* Each run of loads is as long as the free registers allow. */
MYO_INLINE void myo_conv_step(const myo_conv_t *conv, myo_tile_t *tile, const myo_half_t *in,
                              const uint32_t *weights) {
    const int count = tile->columns == 4 ? 2 : tile->columns, advance = conv->tiling.advance;
    const bool looped = conv->rows * conv->runs * conv->run_steps >= 2 * conv->unroll;
    const uint32_t *second = weights + myo_conv_pair_words(conv);
    uint32_t x[4] = {0};
    MYO_UNROLLED(c, count, x[c] = myo_load_word(in + c * advance));
    uint32_t word = myo_load_word(weights);
    const uint32_t early = count == 1 && tile->pairs == 2 ? myo_load_word(second) : 0;
    uint32_t a = myo_even_bytes(word), b = conv->blended ? word : myo_odd_bytes(word);
    myo_tile_dual_macs(tile, 0, 0, count, x, a, b, looped);
    if (tile->columns == 4) {
        x[0] = myo_load_word(in + 2 * advance);
        x[1] = myo_load_word(in + 3 * advance);
        myo_tile_dual_macs(tile, 0, 2, 2, x, a, b, looped);
    } else if (tile->pairs == 2) {
        word = count == 1 ? early : myo_load_word(second);
        a = myo_even_bytes(word), b = conv->blended ? word : myo_odd_bytes(word);
        myo_tile_dual_macs(tile, 1, 0, count, x, a, b, looped);
    }
}
#else
/* One input of each column. */
MYO_INLINE void myo_conv_half_step(const myo_conv_t *conv, myo_tile_t *tile, const myo_half_t *in,
                                   const myo_half_t *weights) {
    int32_t x[4] = {0}, both = *weights;
    MYO_UNROLLED(c, tile->columns, {
        x[c] = in[c * conv->tiling.advance];
        myo_tile_mac(tile, 0, c, x[c], both, conv->blended);
    });
    if (tile->pairs == 2) {
        both = weights[2 * myo_conv_pair_words(conv)];
        MYO_UNROLLED(c, tile->columns, myo_tile_mac(tile, 1, c, x[c], both, conv->blended));
    }
}

MYO_INLINE void myo_conv_step(const myo_conv_t *conv, myo_tile_t *tile, const myo_half_t *in,
                              const uint32_t *weights) {
    myo_conv_half_step(conv, tile, in, (const myo_half_t *)weights);
    myo_conv_half_step(conv, tile, in + 1, (const myo_half_t *)weights + 1);
}
#endif

MYO_INLINE void myo_conv_steps(const myo_conv_t *conv, myo_tile_t *tile, const myo_half_t *in,
                               const uint32_t *weights, int count) {
#if MYO_DSP
    MYO_UNROLLED(four, (count + 3) / 4, MYO_UNROLLED(one, count - 4 * four, {
                     const int step = 4 * four + one;
                     myo_conv_step(conv, tile, in + myo_conv_offset(conv, step), weights + step);
                 }));
#else
    MYO_UNROLLED(step, count, myo_conv_step(conv, tile, in + 2 * step, weights + step));
#endif
}

/* All steps of a tile. `*table` moves past them. A loop of a single turn leaves no code. */
MYO_INLINE void myo_conv_sums(const myo_conv_t *conv, myo_tile_t *tile, const myo_half_t **input,
                              const uint32_t **table) {
    const int run = conv->run_steps, row = conv->runs * run, all = conv->rows * row;
    /* Plain steps are longer. */
    const int unroll = MYO_DSP ? conv->unroll : ((conv->unroll < run ? conv->unroll : run) + 3) / 4;
    const int rest = unroll < run ? run % unroll : 0;
    const myo_half_t *in = *input;
    const uint32_t *at = *table, *const end = at + all;
    do {
        const uint32_t *const row_end = at + row;
        do {
            const uint32_t *const run_end = at + run - rest;
            do {
                myo_conv_steps(conv, tile, in, at + 2, unroll);
                myo_advance(&in, myo_conv_offset(conv, unroll), &at, unroll, all - rest > unroll);
            } while (run - rest > unroll && at != run_end);
            myo_conv_steps(conv, tile, in, at + 2, rest);
            at += rest;
            in += run > unroll ? conv->run_pitch - 2 * (run - rest) : 0;
        } while (row > run && row > unroll && at != row_end);
        in += row > unroll ? conv->row_pitch - conv->runs * conv->run_pitch : 0;
    } while (all > row && all > unroll && at != end);
    *input = in - conv->rows * conv->row_pitch;
    *table = at;
}

/* All filters of `columns` columns. */
MYO_INLINE void myo_conv_columns(const myo_conv_t *conv, const myo_half_t *in, void *out,
                                 int columns) {
    const int all_pairs = (conv->filters + 1) / 2;
    const int pairs = columns <= 2 && all_pairs % 2 == 0 ? 2 : 1;
    const int pair_words = myo_conv_pair_words(conv);
    const int scale_words = 2 * myo_scale_word_count(&conv->output);
    const uint32_t *table = conv->table;
    const uint32_t *const table_end = table + all_pairs * pair_words;
    do {
        MYO_OPAQUE(in);
        MYO_OPAQUE(table);
        myo_tile_t tile = {columns, pairs, {{0}}, {{0}}};
        MYO_UNROLLED(p, pairs, myo_tile_start(&tile, p % 2, table + p * pair_words));
        myo_conv_sums(conv, &tile, &in, &table);
        MYO_UNROLLED(p, pairs, {
            const uint32_t *scales = table + 2 + p * pair_words;
            const bool both = conv->filters % 2 == 0 || scales + scale_words != table_end;
            if (conv->blended) {
                myo_tile_unblend(&tile, p % 2);
            }
            myo_tile_store(&tile, p % 2, &conv->output, scales,
                           myo_to(&conv->output.form, out, 2 * p), conv->filters, both);
        });
        table += 2 + scale_words + (pairs - 1) * pair_words;
        out = myo_to(&conv->output.form, out, 2 * pairs);
        MYO_OPAQUE(out);
    } while (table != table_end);
}

MYO_INLINE void myo_conv(const myo_conv_t *conv, const myo_half_t *in, void *out, int lines) {
    MYO_EACH_TILE(myo_conv_columns, conv, in, out, lines)
}

#endif
