/* The average or the sum over a whole window of a stream, without keeping the window.
 *
 * Each channel has a total of all that it ever had, which wraps. The window's sum is that total
 * less the one at the window's start, so a ring keeps one such total for each hop. */
#ifndef MYO_MEAN_H
#define MYO_MEAN_H

#include "pool.h"

/* Totals have 16 bits while a window's sum fits them, and else 32. */
MYO_INLINE uint32_t myo_swap_total(void *totals, int index, bool halves, uint32_t total) {
    const uint32_t old =
        halves ? (uint32_t)((myo_half_t *)totals)[index] : ((myo_aligned_word_t *)totals)[index];
    if (halves) {
        ((myo_half_t *)totals)[index] = (int16_t)total;
    } else {
        ((myo_aligned_word_t *)totals)[index] = total;
    }
    return old;
}

MYO_INLINE uint32_t myo_sum_lines(const myo_pool_t *pool, const void *in, int first, int end) {
    uint32_t sum = 0;
    for (; first + 4 <= end; first += 4) {
        MYO_UNROLLED(i, 4,
                     sum += (uint32_t)myo_stored(&pool->input, in, (first + i) * pool->channels));
    }
    MYO_UNROLLED(i, end - first,
                 sum += (uint32_t)myo_stored(&pool->input, in, (first + i) * pool->channels));
    return sum;
}

/* Take `fresh` new lines. The state starts as zeros on a word boundary, and holds the ring's place
 * in a word, then the totals, and then the ring, whose length is the hops in a window less one. */
MYO_INLINE void myo_mean_push(const myo_pool_t *pool, const void *in, void *out, int fresh,
                              myo_aligned_word_t *state) {
    const int lines = pool->rows.kernel, channels = pool->channels;
    const int ring = (lines - 1) / fresh, early = (ring + 1) * fresh - lines;
    const bool halves = lines <= 128;
    const int place = (int)*state;
    *state = place + 1 == ring ? 0 : (uint32_t)place + 1;
    void *totals = state + 1,
         *starts = (int8_t *)totals + (halves ? 2 : 4) * (1 + place) * channels;
    for (int c = 0; c < channels; c++, in = myo_from(&pool->input, in, 1)) {
        const uint32_t before = halves ? (uint32_t)((myo_half_t *)totals)[c] : state[1 + c];
        const uint32_t start = before + myo_sum_lines(pool, in, 0, early);
        const uint32_t total = start + myo_sum_lines(pool, in, early, fresh);
        myo_swap_total(totals, c, halves, total);
        const uint32_t sum = total - myo_swap_total(starts, c, halves, start);
        myo_pool_put(pool, out, c, halves ? (int16_t)sum : (int32_t)sum, lines);
    }
}

#endif
