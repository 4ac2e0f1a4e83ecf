#include "levels.h"

#if MYO_TEACHABLE

#include <string.h>

#include "../model/decision_config.h"
#include "frontend.h"

static uint32_t size(int32_t value) {
    return (uint32_t)(value < 0 ? -value : value);
}

void myo_levels_reset(myo_levels_t *meter) {
    memset(meter, 0, sizeof *meter);
    meter->left = MYO_WINDOW_SAMPLES % MYO_HOP_SAMPLES; /* so that a hop ends with each window */
}

void myo_levels_push(myo_levels_t *meter, const int16_t *sample) {
    static const int32_t offsets[MYO_CHANNELS] = MYO_LEVEL_OFFSETS;
    if (meter->left == 0) {
        meter->left = MYO_HOP_SAMPLES;
        meter->newest = (meter->newest + 1) % MYO_LEVEL_HOPS;
        memset(meter->sums[meter->newest], 0, sizeof meter->sums[0]);
    }
    meter->left--;
    if (!meter->started) {
        meter->started = true;
        for (int c = 0; c < MYO_CHANNELS; c++) {
            meter->previous[c] = sample[c] - offsets[c];
        }
    }
    uint32_t *sums = meter->sums[meter->newest];
    int32_t beside = sample[0] - offsets[0];
    for (int c = MYO_CHANNELS - 1; c >= 0; c--) {
        const int32_t own = sample[c] - offsets[c];
        sums[c] += size(own);
        sums[MYO_CHANNELS + c] += size(own - meter->previous[c]);
        sums[2 * MYO_CHANNELS + c] += size(own - beside);
        meter->previous[c] = beside = own;
    }
}

void myo_levels_read(const myo_levels_t *meter, int32_t *levels) {
    const uint32_t span = MYO_LEVEL_HOPS * MYO_HOP_SAMPLES;
    for (int i = 0; i < MYO_LEVEL_COUNT; i++) {
        uint32_t total = 0;
        for (int hop = 0; hop < MYO_LEVEL_HOPS; hop++) {
            total += meter->sums[hop][i];
        }
        levels[i] = (int32_t)(total / span * MYO_LEVEL_ONE + total % span * MYO_LEVEL_ONE / span);
    }
}

void myo_levels_logs(const int32_t *levels, int32_t *logs) {
    static const int32_t knees[MYO_LEVEL_COUNT] = MYO_LEVEL_KNEES;
    for (int i = 0; i < MYO_LEVEL_COUNT; i++) {
        logs[i] = myo_log2((uint32_t)(levels[i] + knees[i]));
    }
}

#else

typedef int myo_no_levels_without_a_lesson; /* C forbids an empty file */

#endif
