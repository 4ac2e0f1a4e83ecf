/* How values lie in memory, and how they move. */
#ifndef MYO_VALUES_H
#define MYO_VALUES_H

#include "target.h"

/* A value is an int8 code less its tensor's zero point. A wide tensor holds the values as int16,
 * ready to multiply. A narrow one holds the codes, in half the memory. */
typedef struct {
    bool wide;
    int32_t zero;
} myo_form_t;

MYO_INLINE const void *myo_from(const myo_form_t *form, const void *in, int index) {
    return (const int8_t *)in + (form->wide ? 2 : 1) * index;
}

MYO_INLINE void *myo_to(const myo_form_t *form, void *out, int index) {
    return (int8_t *)out + (form->wide ? 2 : 1) * index;
}

/* What is added to a value to store it. */
MYO_INLINE int32_t myo_offset(const myo_form_t *form) {
    return form->wide ? 0 : form->zero;
}

MYO_INLINE int32_t myo_stored(const myo_form_t *form, const void *in, int index) {
    return form->wide ? ((const myo_half_t *)in)[index] : ((const int8_t *)in)[index];
}

MYO_INLINE void myo_store(const myo_form_t *form, void *out, int index, int32_t stored) {
    if (form->wide) {
        ((myo_half_t *)out)[index] = (int16_t)stored;
    } else {
        ((int8_t *)out)[index] = (int8_t)stored;
    }
}

MYO_INLINE int32_t myo_get(const myo_form_t *form, const void *in, int index) {
    return myo_stored(form, in, index) - myo_offset(form);
}

MYO_INLINE void myo_put(const myo_form_t *form, void *out, int index, int32_t value) {
    myo_store(form, out, index, value + myo_offset(form));
}

#if MYO_DSP
MYO_INLINE void myo_move_words(const int8_t **from, int8_t **to, int words, bool aligned) {
    if (aligned && words == 4) {
        __asm__ volatile("ldmia %0!, {r3-r6}\n\tstmia %1!, {r3-r6}"
                         : "+r"(*from), "+r"(*to)::"r3", "r4", "r5", "r6", "memory");
    } else {
        MYO_UNROLLED(i, words, ((myo_word_t *)*to)[i] = myo_load_word(*from + 4 * i));
        *from += 4 * words;
        *to += 4 * words;
    }
}
#endif

/* `out` is below `in`, or clear of it. aligned: both are known to be on word boundaries. */
MYO_INLINE void myo_move(const void *in, void *out, unsigned bytes, bool aligned) {
#if MYO_DSP /* small C libraries move a byte at a time */
    const int8_t *from = in, *const end = from + (bytes & ~31u);
    int8_t *to = out;
    while (from != end) {
        myo_move_words(&from, &to, 4, aligned);
        myo_move_words(&from, &to, 4, aligned);
    }
    if (bytes & 16) {
        myo_move_words(&from, &to, 4, aligned);
    }
    myo_move_words(&from, &to, (int)(bytes / 4 % 4), false);
    MYO_UNROLLED(i, (int)(bytes % 4), to[i] = from[i]);
#else
    (void)aligned;
    memmove(out, in, bytes);
#endif
}

MYO_INLINE void myo_clear(myo_half_t *out, unsigned count) {
#if MYO_DSP
    for (myo_half_t *const end = out + (count & ~7u); out != end; out += 8) {
        MYO_OPAQUE(out); /* or GCC calls memset() after all */
        MYO_UNROLLED(i, 4, ((myo_word_t *)out)[i] = 0);
    }
    MYO_UNROLLED(i, (int)(count / 2 % 4), ((myo_word_t *)out)[i] = 0);
    if (count % 2) {
        out[count % 8 - 1] = 0;
    }
#else
    memset(out, 0, sizeof *out * count);
#endif
}

#if MYO_DSP
MYO_INLINE void myo_widen_four(const int8_t *codes, myo_half_t *out, int32_t zero, bool aligned) {
    const uint32_t offsets = (uint16_t)-zero * 0x10001u, word = myo_load_word(codes);
    const uint32_t even = myo_add_bytes(offsets, word, false);
    const uint32_t odd = myo_add_bytes(offsets, word, true);
    uint32_t first, second;
    __asm__("pkhbt %0, %1, %2, lsl #16" : "=r"(first) : "r"(even), "r"(odd));
    __asm__("pkhtb %0, %1, %2, asr #16" : "=r"(second) : "r"(odd), "r"(even));
    if (aligned) { /* GCC then stores both at once */
        ((myo_aligned_word_t *)(void *)out)[0] = first;
        ((myo_aligned_word_t *)(void *)out)[1] = second;
    } else {
        ((myo_word_t *)out)[0] = first;
        ((myo_word_t *)out)[1] = second;
    }
}
#endif

/* From one form to another with the same zero point.
 * aligned: `out` is known to be on a word boundary. */
MYO_INLINE void myo_convert(const myo_form_t *input, const void *in, const myo_form_t *output,
                            void *out, unsigned count, bool aligned) {
    if (input->wide == output->wide) {
        myo_move(in, out, input->wide ? 2 * count : count, false);
        return;
    }
#if MYO_DSP
    if (output->wide) {
        const int8_t *from = in;
        myo_half_t *to = out;
        for (const int8_t *const end = from + (count & ~15u); from != end; from += 16, to += 16) {
            MYO_UNROLLED(i, 4, myo_widen_four(from + 4 * i, to + 4 * i, input->zero, aligned));
        }
        for (const int8_t *const end = from + (count & 12); from != end; from += 4, to += 4) {
            myo_widen_four(from, to, input->zero, aligned);
        }
        in = from, out = to, count %= 4;
    }
#endif
    (void)aligned;
    for (; count >= 4; count -= 4, in = myo_from(input, in, 4), out = myo_to(output, out, 4)) {
        MYO_UNROLLED(i, 4, myo_put(output, out, i, myo_get(input, in, i)));
    }
    MYO_UNROLLED(i, (int)count, myo_put(output, out, i, myo_get(input, in, i)));
}

#endif
