/* Takes offset, sway and mains hum out of raw samples, ahead of everything else.
 * It gives the same bytes as myolite.signal.filter, which documents the method.
 * For a run with no filter, MYO_FILTER_LINES is 0 and samples pass as they are. */
#ifndef MYO_FILTER_H
#define MYO_FILTER_H

#include <stdint.h>

#include "../model/frontend_config.h"

#ifdef __cplusplus
extern "C" {
#endif

#if MYO_FILTER_LINES
typedef struct {
    int32_t past[2][MYO_FILTER_AVERAGE_SAMPLES], sums[2]; /* of each moving average */
    int32_t zero;
    int32_t waves[2 * MYO_FILTER_LINES], drifts[2 * MYO_FILTER_LINES]; /* cosine, sine */
    int32_t left[MYO_FILTER_BLOCK_SAMPLES];
} myo_filter_channel_t;
#endif

typedef struct {
#if MYO_FILTER_LINES
    myo_filter_channel_t channels[MYO_CHANNELS];
    int16_t sines[MYO_FILTER_BLOCK_SAMPLES][2 * MYO_FILTER_LINES];
    int16_t samples[MYO_FILTER_PRIME_SAMPLES][MYO_CHANNELS];
    uint32_t oldest, in_block, time, heard;
#endif
    uint32_t held;
} myo_filter_t;

/* Forget all samples. */
void myo_filter_reset(myo_filter_t *filter);

/* Take one sample of MYO_CHANNELS counts. Returns how many filtered samples are now at `*out`,
 * where they last until the next call. After a reset that is 0 until sample
 * MYO_FILTER_PRIME_SAMPLES, which gives all of them so far, and 1 from then on. The filter has
 * therefore caught up by the end of the first window. */
uint32_t myo_filter_push(myo_filter_t *filter, const int16_t *sample, const int16_t **out);

#ifdef __cplusplus
}
#endif

#endif
