/* An LSTM with int8 inputs and outputs and 16-bit cells, in TFLite Micro's arithmetic.
 *
 * Two dense layers give each gate's share from the input and from the last output, in Q12. Their
 * filters go cell by cell: the input gate, the forget gate, the candidate and the output gate. */
#ifndef MYO_LSTM_H
#define MYO_LSTM_H

#include "dense.h"

typedef struct {
    myo_dense_t from_input, from_output;
    const uint32_t *sigmoid; /* 256 uint16: the function in Q16, at steps of 1/24 from 0 */
    int cells;
    int cell_shift; /* to the left, from a cell's state to Q12 */
    int32_t cell_low, cell_high;
    myo_scale_t kept, admitted; /* the two products that make the cell's next state */
    myo_output_t output;
} myo_lstm_t;

/* The sigmoid of `size`, which counts 2^-bits of a step. The result has as many more bits. */
MYO_INLINE int32_t myo_interpolate(const myo_lstm_t *lstm, int32_t size, int bits, int32_t most) {
    typedef uint16_t __attribute__((may_alias)) entry_t;
    if (size >= 255 << bits) {
        return most;
    }
    const entry_t *entry = (const entry_t *)lstm->sigmoid + (size >> bits);
    return (entry[0] << bits) + (size & ((1 << bits) - 1)) * (entry[1] - entry[0]);
}

/* These two take three times a Q12 number, and give Q15. */
MYO_INLINE int32_t myo_sigmoid(const myo_lstm_t *lstm, int32_t x) {
    const int32_t upper = myo_interpolate(lstm, x < 0 ? -x : x, 9, 0x7fff << 10);
    return (x < 0 ? (1 << 25) + 511 - upper : upper + 512) >> 10;
}

MYO_INLINE int32_t myo_tanh(const myo_lstm_t *lstm, int32_t x) {
    const int32_t upper = myo_interpolate(lstm, x < 0 ? -x : x, 8, 0xffff << 8) - (1 << 23);
    return (x < 0 ? 127 - upper : upper + 128) >> 8;
}

MYO_INLINE int32_t myo_saturate(int32_t value) {
    return myo_clamp(value, INT16_MIN, INT16_MAX);
}

/* `state` starts as zeros, and holds the last output and then the cells' states. `shares` has room
 * for eight values per cell. Both are on word boundaries. */
MYO_INLINE void myo_lstm(const myo_lstm_t *lstm, const void *in, void *out, int steps,
                         myo_half_t *shares, myo_half_t *state) {
    const int cells = lstm->cells, shift = lstm->cell_shift;
    for (; steps > 0; steps--) {
        myo_dense(&lstm->from_input, in, shares);
        myo_dense(&lstm->from_output, state, shares + 4 * cells);
        const myo_half_t *share = shares;
        for (int i = 0; i < cells; i++, share += 4) {
            int32_t gates[4];
            MYO_UNROLLED(g, 4, {
                const int32_t x = 3 * myo_saturate(share[g] + share[4 * cells + g]);
                gates[g] = g == 2 ? myo_tanh(lstm, x) : myo_sigmoid(lstm, x);
            });
            int32_t cell =
                myo_saturate(myo_rescale(&lstm->kept, gates[1] * state[cells + i], true, 0));
            cell += myo_saturate(myo_rescale(&lstm->admitted, gates[0] * gates[2], true, 0));
            cell = myo_clamp(cell, lstm->cell_low, lstm->cell_high);
            state[cells + i] = (int16_t)cell;
            const int32_t unit = 1 << (shift < 0 ? -shift : shift);
            const int32_t x = shift < 0 ? (3 * cell + unit / 2) >> (-shift & 31) : 3 * cell * unit;
            myo_put_rescaled(&lstm->output, out, i, myo_tanh(lstm, x) * gates[3]);
            state[i] = (int16_t)myo_get(&lstm->output.form, out, i);
        }
        in = myo_from(&lstm->from_input.input, in, lstm->from_input.inputs);
        out = myo_to(&lstm->output.form, out, cells);
    }
}

#endif
