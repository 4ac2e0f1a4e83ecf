/* A dense layer that stores and multiplies only the weights that are not zero. Its input is wide.
 *
 * The table holds, for each output:
 *     its bias
 *     twice its number of blocks, plus one if its gaps take 8 bits instead of 4
 *     its two scale words, unless all outputs share them
 *     blocks of eight weights: one or two words of gaps, which count the inputs skipped before
 *     each weight, lowest first, and then two words of weights
 * Zero weights bridge longer gaps and fill the last block, which may read 7 values too many. */
#ifndef MYO_SPARSE_H
#define MYO_SPARSE_H

#include "requantize.h"

typedef struct {
    const uint32_t *table;
    int inputs;
    int outputs;
    myo_output_t output;
} myo_sparse_t;

/* Adds to `sum`, and returns the end of the blocks. */
MYO_INLINE const uint32_t *myo_sparse_dot(const uint32_t *block, uint32_t blocks, int gap_words,
                                          const myo_half_t *in, uint32_t *sum) {
    const uint32_t *const end = block + blocks * (uint32_t)(gap_words + 2);
    uint32_t total = *sum;
    for (; block != end; block += gap_words + 2, in += 8) {
        const uint32_t nibbles = block[0];
        const int8_t *weights = (const int8_t *)(block + gap_words);
        MYO_UNROLLED(half, 2, MYO_UNROLLED(quarter, 4, {
                         const int i = (4 * half + quarter) % 8;
                         in += gap_words == 1 ? nibbles >> 4 * i & 15 : ((const uint8_t *)block)[i];
                         MYO_OPAQUE(in);
                         total += (uint32_t)(in[i] * weights[i]);
                     }));
    }
    *sum = total;
    return end;
}

MYO_INLINE void myo_sparse(const myo_sparse_t *layer, const myo_half_t *in, void *out, int lines) {
    for (; lines > 0; lines--, in += layer->inputs) {
        const uint32_t *table = layer->table;
        for (int i = 0; i < layer->outputs; i++) {
            const myo_scale_words_t scale = myo_scale_words(&layer->output, table + 2);
            const uint32_t *blocks = table + 2 + myo_scale_word_count(&layer->output);
            uint32_t sum = table[0];
            table = table[1] % 2 ? myo_sparse_dot(blocks, table[1] / 2, 2, in, &sum)
                                 : myo_sparse_dot(blocks, table[1] / 2, 1, in, &sum);
            myo_requantize(&layer->output, out, i, sum, scale);
        }
        out = myo_to(&layer->output.form, out, layer->outputs);
    }
}

#endif
