/* Softmax in TFLite Micro's fixed point, with the exponentials looked up. */
#ifndef MYO_SOFTMAX_H
#define MYO_SOFTMAX_H

#include "values.h"

typedef struct {
    const uint32_t *exponentials; /* Q31, by steps below the largest input */
    int last;                     /* the entry for all inputs further down */
    int classes;
    myo_form_t input, output;
} myo_softmax_t;

/* 1 / (1 + x) for x from 0 to 1, both Q31: three Newton steps in Q29 from 48/17 - 32/17 d. */
MYO_INLINE int32_t myo_reciprocal(uint32_t x) {
    const int32_t half = (int32_t)((x + 0x80000000u) >> 1);
    int32_t guess = 1515870810 + myo_multiply_q31(half, -1010580540);
    for (int i = 0; i < 3; i++) {
        guess += 4 * myo_multiply_q31(guess, (1 << 29) - myo_multiply_q31(half, guess));
    }
    return guess >= 1 << 30 ? INT32_MAX : 2 * guess;
}

MYO_INLINE uint32_t myo_exponential(const myo_softmax_t *layer, int32_t steps) {
    return layer->exponentials[layer->last < 255 && steps > layer->last ? layer->last : steps];
}

/* Outputs are 256ths, from 0 to 255. */
MYO_INLINE void myo_softmax(const myo_softmax_t *layer, const void *in, void *out, int lines) {
    const myo_form_t *input = &layer->input;
    for (; lines > 0; lines--) {
        int32_t largest = myo_stored(input, in, 0);
        for (int i = 1; i < layer->classes; i++) {
            largest = myo_stored(input, in, i) > largest ? myo_stored(input, in, i) : largest;
        }
        uint32_t sum = 0; /* Q19 */
        for (int i = 0; i < layer->classes; i++) {
            sum += (myo_exponential(layer, largest - myo_stored(input, in, i)) + (1u << 11)) >> 12;
        }
        const int zeros = __builtin_clz(sum);
        const int32_t reciprocal = myo_reciprocal((sum << zeros) - 0x80000000u);
        for (int i = 0; i < layer->classes; i++) {
            const uint32_t exponential = myo_exponential(layer, largest - myo_stored(input, in, i));
            const int32_t share = myo_multiply_q31(reciprocal, (int32_t)exponential);
            const int32_t score = ((share >> (34 - zeros)) + 1) >> 1;
            myo_put(&layer->output, out, i, myo_clamp(score, 0, 255));
        }
        in = myo_from(input, in, layer->classes);
        out = myo_to(&layer->output, out, layer->classes);
    }
}

#endif
