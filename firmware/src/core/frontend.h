/* The integer front end: filtered counts in, frames of the model's int8 input out.
 * It gives the same bytes as myolite.signal.frontend, which documents the arithmetic. */
#ifndef MYO_FRONTEND_H
#define MYO_FRONTEND_H

#include <stdbool.h>
#include <stdint.h>

#include "../model/frontend_config.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
#if MYO_FE_HIGHPASS_SAMPLES
    int16_t history[MYO_FE_HIGHPASS_SAMPLES][MYO_CHANNELS];
    int32_t history_sums[MYO_CHANNELS];
    uint32_t oldest;
#endif
#if MYO_FE_WL_AT >= 0
    int32_t previous[MYO_CHANNELS];
#endif
#if MYO_FE_BAND_STEP
    int32_t recent[MYO_CHANNELS][MYO_FE_BAND_RING];
    uint32_t newest;
#endif
#if MYO_FE_RMS_AT >= 0
    uint64_t squares[MYO_CHANNELS];
#endif
    int32_t sums[MYO_FRAME_WIDTH];
    int32_t filled; /* samples in the current frame; negative during the lead-in */
} myo_frontend_t;

/* 256 log2(value), for 1 or more: the bits below the leading one, and a parabola between. */
static inline int32_t myo_log2(uint32_t value) {
    const int zeros = __builtin_clz(value);
    const int32_t fraction = (int32_t)((value << zeros) >> 23) & 255;
    return (31 - zeros) * 256 + fraction + ((fraction * (256 - fraction) * 89) >> 16);
}

/* Forget all samples. The next frame comes after MYO_LEAD_IN_SAMPLES + MYO_FRAME_SAMPLES. */
void myo_frontend_reset(myo_frontend_t *fe);

/* Take one sample of MYO_CHANNELS counts. True when MYO_FRAME_WIDTH values were written. */
bool myo_frontend_push(myo_frontend_t *fe, const int16_t *sample, int8_t *frame);

#ifdef __cplusplus
}
#endif

#endif
