/* Counting samples by the clock. Counting interrupts would not do: a flash write masks them. */
#ifndef MYO_PERIODS_H
#define MYO_PERIODS_H

#include <stdint.h>

/* The periods from the interrupt at `*last_us` to the one at `now_us`, which becomes the last.
 * 1 is on time, and more means missed samples. 0 follows an interrupt so late that it was taken
 * for this one. The clock may wrap. */
static inline uint32_t myo_periods_since(uint32_t *last_us, uint32_t now_us, uint32_t period_us) {
    const uint32_t periods = (now_us - *last_us + period_us / 2) / period_us;
    *last_us = now_us;
    return periods;
}

#endif
