/* A dense layer on one input vector, wide or narrow. Each weight is used once, so the table is
 * laid out to be loaded four words at a time.
 *
 * It holds groups of two pairs of filters (see tile.h), and perhaps a last group of one pair:
 *     the biases
 *     for each step of four inputs, each pair's weights for them in two words
 *     each filter's two scale words, unless all share a scale
 * For a narrow input the weights of a step are in the order 0, 2, 1, 3, in which its codes unpack,
 * and the biases make up for the zero point.
 *
 * A layer whose sums are too large to blend is blended in parts of up to 256 inputs, which always
 * fit. Its biases are then stored plainly. */
#ifndef MYO_DENSE_H
#define MYO_DENSE_H

#include "tile.h"

typedef struct {
    const uint32_t *table;
    int inputs, filters;
    int unroll; /* steps in one turn, up to 8 */
    bool blended, in_parts;
    bool aligned; /* the input is on a word boundary */
    myo_form_t input;
    myo_output_t output;
} myo_dense_t;

typedef struct {
    const void *in;
    const uint32_t *table;
} myo_dense_cursor_t;

/* A step in plain C, of which only `count` inputs exist. */
MYO_INLINE void myo_dense_plain_step(const myo_dense_t *dense, myo_tile_t *tile,
                                     myo_dense_cursor_t *at, int count) {
    MYO_UNROLLED(i, count, {
        const int32_t x = myo_stored(&dense->input, at->in, i);
        const myo_half_t *weights =
            (const myo_half_t *)at->table + (dense->input.wide ? i : i / 2 + i % 2 * 2);
        myo_tile_mac(tile, 0, 0, x, weights[0], dense->blended);
        if (tile->pairs == 2) {
            myo_tile_mac(tile, 1, 0, x, weights[4], dense->blended);
        }
    });
    at->in = myo_from(&dense->input, at->in, count);
    at->table += 2 * tile->pairs;
}

#if MYO_DSP
MYO_INLINE void myo_dense_macs(const myo_dense_t *dense, myo_tile_t *tile, int pair, uint32_t x,
                               uint32_t word) {
    tile->b[0][pair] =
        myo_dual_mac(x, dense->blended ? word : myo_odd_bytes(word), tile->b[0][pair], true);
    tile->a[0][pair] = myo_dual_mac(x, myo_even_bytes(word), tile->a[0][pair], true);
}

MYO_INLINE void myo_dense_step(const myo_dense_t *dense, myo_tile_t *tile, myo_dense_cursor_t *at) {
    uint32_t x, y;
    if (!dense->input.wide) {
        __asm__ volatile("ldr %0, [%1], #4" : "=&r"(y), "+r"(at->in)::"memory");
        x = myo_even_bytes(y), y = myo_odd_bytes(y);
    } else if (dense->aligned) {
        __asm__ volatile("ldrd %0, %1, [%2], #8" : "=&r"(x), "=&r"(y), "+r"(at->in)::"memory");
    } else {
        __asm__ volatile("ldr %1, [%2, #4]\n\tldr %0, [%2], #8"
                         : "=&r"(x), "=&r"(y), "+r"(at->in)::"memory");
    }
    /* A multiple load fills registers in the order of their numbers. */
    register uint32_t w0 __asm__("r3"), w1 __asm__("r4"), w2 __asm__("r5"), w3 __asm__("r6");
    if (tile->pairs == 2) {
        __asm__ volatile("ldmia %4!, {%0, %1, %2, %3}"
                         : "=r"(w0), "=r"(w1), "=r"(w2), "=r"(w3), "+r"(at->table));
    } else {
        __asm__ volatile("ldmia %2!, {%0, %1}" : "=r"(w0), "=r"(w1), "+r"(at->table));
        w2 = w3 = 0;
    }
    const uint32_t words[4] = {w0, w1, w2, w3};
    MYO_UNROLLED(i, 2 * tile->pairs, myo_dense_macs(dense, tile, i / 2, i % 2 ? y : x, words[i]));
}
#else
MYO_INLINE void myo_dense_step(const myo_dense_t *dense, myo_tile_t *tile, myo_dense_cursor_t *at) {
    myo_dense_plain_step(dense, tile, at, 4);
}
#endif

/* Up to four filters. Returns the next group's table. */
MYO_INLINE const uint32_t *myo_dense_group(const myo_dense_t *dense, const uint32_t *table,
                                           const void *in, void *out, int filters) {
    const int pairs = (filters + 1) / 2, steps = dense->inputs / 4;
    const int unroll =
        MYO_DSP ? dense->unroll : (dense->unroll + 3) / 4; /* plain steps are longer */
    myo_tile_t tile = {1, pairs, {{0}}, {{0}}};
    MYO_UNROLLED(p, pairs, myo_tile_start(&tile, p % 2, table + 2 * p));
    myo_dense_cursor_t at = {in, table + 2 * pairs};
    const uint32_t *const end = at.table + 2 * pairs * (steps - steps % unroll);
    const int part_words = 2 * pairs * (64 - 64 % unroll);
    uint32_t parts[2] = {0, 0};
    if (dense->in_parts) {
        MYO_UNROLLED(p, pairs, {
            parts[p % 2] = tile.b[0][p % 2];
            tile.b[0][p % 2] = tile.a[0][p % 2];
        });
    }
    if (steps >= unroll) {
        do {
            const bool more = dense->in_parts && end - at.table > part_words;
            const uint32_t *const part_end = more ? at.table + part_words : end;
            do {
                MYO_UNROLLED(i, unroll, myo_dense_step(dense, &tile, &at));
#if MYO_DSP
                MYO_UNROLLED(i, unroll - 4, myo_dense_step(dense, &tile, &at));
#endif
            } while (steps >= 2 * unroll && at.table != part_end);
            MYO_UNROLLED(p, dense->in_parts ? pairs : 0, {
                myo_tile_unblend(&tile, p % 2);
                parts[p % 2] += tile.b[0][p % 2];
                tile.b[0][p % 2] = tile.a[0][p % 2];
            });
        } while (dense->in_parts && at.table != end);
    }
    for (int i = 0; i < steps % unroll; i++) {
        myo_dense_step(dense, &tile, &at);
    }
    if (dense->inputs % 4) {
        myo_dense_plain_step(dense, &tile, &at, dense->inputs % 4);
    }
    MYO_UNROLLED(p, pairs, {
        if (dense->blended) {
            myo_tile_unblend(&tile, p % 2);
            tile.b[0][p % 2] += parts[p % 2];
        }
        myo_tile_store(&tile, p % 2, &dense->output, at.table,
                       myo_to(&dense->output.form, out, 2 * p), 0, 2 * p + 1 < filters);
        at.table += 2 * myo_scale_word_count(&dense->output);
    });
    return at.table;
}

MYO_INLINE void myo_dense(const myo_dense_t *dense, const void *in, void *out) {
    const uint32_t *table = dense->table;
    for (void *const end = myo_to(&dense->output.form, out, dense->filters / 4 * 4); out != end;
         out = myo_to(&dense->output.form, out, 4)) {
        table = myo_dense_group(dense, table, in, out, 4);
    }
    if (dense->filters % 4) {
        myo_dense_group(dense, table, in, out, dense->filters % 4);
    }
}

#endif
