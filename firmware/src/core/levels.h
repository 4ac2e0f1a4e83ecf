/* How strong each channel has just been, in 16ths of a count.
 * It gives the same values as myolite.signal.levels, which documents them. */
#ifndef MYO_LEVELS_H
#define MYO_LEVELS_H

#include "lesson.h"

#if MYO_TEACHABLE

#include "../model/head_config.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    int32_t previous[MYO_CHANNELS];
    uint32_t sums[MYO_LEVEL_HOPS][MYO_LEVEL_COUNT];
    uint32_t newest;
    uint32_t left; /* samples until the newest sums are whole */
    bool started;
} myo_levels_t;

void myo_levels_reset(myo_levels_t *meter);

/* Take one filtered sample of every channel. */
void myo_levels_push(myo_levels_t *meter, const int16_t *sample);

/* MYO_LEVEL_COUNT levels, after the last sample of a window. */
void myo_levels_read(const myo_levels_t *meter, int32_t *levels);

/* Their logarithms. */
void myo_levels_logs(const int32_t *levels, int32_t *logs);

#ifdef __cplusplus
}
#endif

#endif
#endif
