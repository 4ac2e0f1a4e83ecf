/* From a 32-bit sum to an output value, with both of TFLite Micro's roundings. */
#ifndef MYO_REQUANTIZE_H
#define MYO_REQUANTIZE_H

#include "values.h"

/* multiplier / 2^31 / 2^shift. */
typedef struct {
    int32_t multiplier;
    int shift;
} myo_scale_t;

/* Where outputs have scales of their own, a table holds two words for each. If the shift s is at
 * least 2 throughout the layer, as in nearly any trained network, they are 2m - 2^32 and
 * 2^(32 - s), and each rounding is one multiplication. Otherwise they are m and s. */
typedef enum { MYO_ONE_SCALE, MYO_SMALL_SCALES, MYO_ANY_SCALES } myo_scaling_t;

/* A second step, which stands for an operator with a constant. The scaled value is limited, and
 * its distance from `low` goes through a straight line, which gives the output's distance from
 * code -128. The slope and the offset follow the scale in the table. */
typedef struct {
    bool used;
    int32_t low, high;
} myo_line_t;

#define MYO_LINE_BITS 20

typedef struct {
    myo_form_t form;
    int32_t low, high; /* the activation's limits, as values */
    myo_scaling_t scaling;
    myo_scale_t scale; /* if there is one */
    myo_line_t line;
} myo_output_t;

typedef struct {
    int32_t first, second, slope, offset;
} myo_scale_words_t;

MYO_INLINE int myo_scale_word_count(const myo_output_t *output) {
    return output->scaling == MYO_ONE_SCALE ? 0 : output->line.used ? 4 : 2;
}

MYO_INLINE myo_scale_words_t myo_scale_words(const myo_output_t *output, const uint32_t *table) {
    myo_scale_words_t words = {0, 0, 0, 0};
    if (output->scaling != MYO_ONE_SCALE) {
        words.first = (int32_t)table[0];
        words.second = (int32_t)table[1];
    }
    if (output->line.used) {
        words.slope = (int32_t)table[2];
        words.offset = (int32_t)table[3];
    }
    return words;
}

/* The second rounding takes halves away from zero. That only matters if a negative result does. */
MYO_INLINE int32_t myo_shift_rounding(int32_t value, int32_t power, bool negative, int32_t plus) {
    value += negative ? value >> 31 : 0;
    return plus ? myo_add_high(plus, value, power) : myo_multiply_high(value, power);
}

/* By a constant scale, and plus a constant. */
MYO_INLINE int32_t myo_rescale(const myo_scale_t *scale, int32_t sum, bool negative, int32_t plus) {
    const int32_t doubled = (int32_t)(2 * (uint32_t)scale->multiplier);
    sum = (int32_t)((uint32_t)sum << (scale->shift < 0 ? -scale->shift : 0));
    sum = doubled < 0 ? myo_add_high(sum, sum, doubled) : myo_multiply_high(sum, doubled);
    if (scale->shift >= 2) {
        return myo_shift_rounding(sum, (int32_t)(0x80000000u >> (scale->shift - 1)), negative,
                                  plus);
    }
    sum = scale->shift == 1 ? (sum + (sum >> 31) + 1) >> 1 : sum;
    return (int32_t)((uint32_t)sum + (uint32_t)plus);
}

MYO_INLINE int32_t myo_rescale_any(int32_t sum, int32_t multiplier, int32_t shift) {
    if (shift <= 0) {
        return myo_multiply_q31((int32_t)((uint32_t)sum << -shift), multiplier);
    }
    const int32_t product = myo_multiply_q31(sum, multiplier);
    return (((product + (product >> 31)) >> (shift - 1)) + 1) >> 1;
}

/* What to add to a value so that one instruction limits it. */
MYO_INLINE int32_t myo_lift(const myo_output_t *output) {
    if (!MYO_DSP || output->high - output->low != 255) {
        return 0;
    }
    return output->form.wide ? -output->low : output->form.zero;
}

MYO_INLINE void myo_put_lifted(const myo_output_t *output, void *out, int index, int32_t lifted) {
    const int32_t lift = myo_lift(output);
    lifted = myo_clamp(lifted, output->low + lift, output->high + lift);
    myo_store(&output->form, out, index, lifted - lift + myo_offset(&output->form));
}

/* For an output with one scale. */
MYO_INLINE void myo_put_rescaled(const myo_output_t *output, void *out, int index, int32_t sum) {
    sum = myo_rescale(&output->scale, sum, output->low < 0, myo_lift(output));
    myo_put_lifted(output, out, index, sum);
}

/* By an output's own scale, and plus a constant. */
MYO_INLINE int32_t myo_rescale_own(const myo_output_t *output, int32_t sum, myo_scale_words_t scale,
                                   bool negative, int32_t plus) {
    if (output->scaling == MYO_SMALL_SCALES) {
        return myo_shift_rounding(myo_add_high(sum, sum, scale.first), scale.second, negative,
                                  plus);
    }
    return (int32_t)((uint32_t)myo_rescale_any(sum, scale.first, scale.second) + (uint32_t)plus);
}

MYO_INLINE int32_t myo_follow_line(const myo_output_t *output, int32_t sum,
                                   myo_scale_words_t scale) {
    const myo_line_t *line = &output->line;
    const int32_t lift = output->form.zero + 128;
    int32_t x = myo_rescale_own(output, sum, scale, line->low < 0, -line->low);
    x = myo_clamp(x, 0, line->high - line->low) * scale.slope + scale.offset;
#if MYO_DSP
    if (output->high - output->low == 255) {
        __asm__("usat %0, #8, %1, asr %2" : "=r"(x) : "r"(x), "n"(MYO_LINE_BITS));
        return x - lift;
    }
#endif
    return myo_clamp(x >> MYO_LINE_BITS, output->low + lift, output->high + lift) - lift;
}

MYO_INLINE void myo_requantize(const myo_output_t *output, void *out, int index, uint32_t total,
                               myo_scale_words_t scale) {
    const int32_t sum = (int32_t)total;
    if (output->scaling == MYO_ONE_SCALE) {
        myo_put_rescaled(output, out, index, sum);
    } else if (output->line.used) {
        myo_put(&output->form, out, index, myo_follow_line(output, sum, scale));
    } else {
        myo_put_lifted(output, out, index,
                       myo_rescale_own(output, sum, scale, output->low < 0, myo_lift(output)));
    }
}

#endif
