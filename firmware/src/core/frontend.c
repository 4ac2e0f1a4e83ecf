#include "../model/model.h"

#if MYO_HAS_MODEL

#include "frontend.h"

#include <string.h>

#define ONE_COUNT (1 << MYO_FE_FRACTION_BITS)

static const int32_t centres[MYO_FRAME_WIDTH] = MYO_FE_CENTRES;
static const int32_t gains[MYO_FRAME_WIDTH] = MYO_FE_GAINS;

static inline int32_t magnitude(int32_t value) {
    return value < 0 ? -value : value;
}

#if MYO_FE_LOG
typedef int32_t scaled_t; /* logarithms span 15 bits, so any gain below 2^16 a unit fits */

static inline int32_t compand(int32_t value, int index) {
    static const uint32_t knees[MYO_FRAME_WIDTH] = MYO_FE_KNEES;
    static const int16_t knee_logs[MYO_FRAME_WIDTH] = MYO_FE_KNEE_LOGS;
    const int32_t size = myo_log2((uint32_t)magnitude(value) + knees[index]) - knee_logs[index];
    return value < 0 ? -size : size;
}
#else
typedef int64_t scaled_t;

static inline int32_t compand(int32_t value, int index) {
    (void)index;
    return value;
}
#endif

#if MYO_FE_RMS_AT >= 0
static int32_t integer_sqrt(uint64_t value) {
    uint32_t root = 0;
    for (uint32_t bit = 1u << 24; bit != 0; bit >>= 1) {
        if ((uint64_t)(root | bit) * (root | bit) <= value) {
            root |= bit;
        }
    }
    return (int32_t)root;
}
#endif

static inline int8_t encode(int32_t measured, int index) {
    const int64_t product = (int64_t)(compand(measured, index) - centres[index]) * gains[index];
    const scaled_t scaled =
        (scaled_t)((product + ((int64_t)1 << (MYO_FE_SHIFT - 1))) >> MYO_FE_SHIFT);
    return (int8_t)(scaled > 127 ? 127 : scaled < -128 ? -128 : scaled);
}

static inline void remove_offset(myo_frontend_t *fe, const int16_t *sample, int32_t *signal) {
#if MYO_FE_HIGHPASS_SAMPLES
    int16_t *oldest = fe->history[fe->oldest];
    fe->oldest = (fe->oldest + 1) % MYO_FE_HIGHPASS_SAMPLES;
    for (int c = 0; c < MYO_CHANNELS; c++) {
        const int32_t sum = fe->history_sums[c] += sample[c] - oldest[c];
        oldest[c] = sample[c];
        signal[c] = sample[c] * ONE_COUNT - ((sum * ONE_COUNT) >> MYO_FE_HIGHPASS_BITS);
    }
#else
    static const int16_t offsets[MYO_CHANNELS] = MYO_FE_OFFSETS;
    (void)fe;
    for (int c = 0; c < MYO_CHANNELS; c++) {
        signal[c] = (sample[c] - offsets[c]) * ONE_COUNT;
    }
#endif
}

/* A frame of one sample needs no sum, and so no clearing either. */
static inline void add(myo_frontend_t *fe, int index, int32_t term) {
    fe->sums[index] = MYO_FRAME_SAMPLES == 1 ? term : fe->sums[index] + term;
}

#if MYO_FE_BAND_STEP
static inline void remember(myo_frontend_t *fe, const int32_t *signal) {
    fe->newest++;
    for (int c = 0; c < MYO_CHANNELS; c++) {
        fe->recent[c][fe->newest % MYO_FE_BAND_RING] = signal[c];
    }
}

/* Written out, so that each tap becomes a constant of the code. */
static inline void add_band(myo_frontend_t *fe, int band, int at, int c, const int32_t *x) {
    static const int8_t taps[] = MYO_FE_BAND_TAPS;
    const int8_t *t = taps + 8 * band;
    const int32_t sum = t[0] * x[0] + t[1] * x[1] + t[2] * x[2] + t[3] * x[3] + t[4] * x[4] +
                        t[5] * x[5] + t[6] * x[6] + t[7] * x[7];
    if (at >= 0) {
        add(fe, at + c, magnitude(sum) >> 8);
    }
}

static inline void add_bands(myo_frontend_t *fe, int c) {
    int32_t x[8];
    for (uint32_t age = 0; age < 8; age++) {
        x[7 - age] = fe->recent[c][(fe->newest - age * MYO_FE_BAND_STEP) % MYO_FE_BAND_RING];
    }
    add_band(fe, 0, MYO_FE_BAND1_AT, c, x);
    add_band(fe, 1, MYO_FE_BAND2_AT, c, x);
    add_band(fe, 2, MYO_FE_BAND3_AT, c, x);
    add_band(fe, 3, MYO_FE_BAND4_AT, c, x);
}
#endif

static inline void accumulate(myo_frontend_t *fe, const int32_t *signal) {
#if MYO_FE_NEIGHBOUR_AT >= 0
    int32_t next = signal[0];
#endif
    for (int c = MYO_CHANNELS - 1; c >= 0; c--) {
        const int32_t value = signal[c];
        (void)value; /* the bands do without it */
#if MYO_FE_BAND_STEP
        add_bands(fe, c);
#endif
#if MYO_FE_SAMPLE_AT >= 0
        add(fe, MYO_FE_SAMPLE_AT + c, value);
#endif
#if MYO_FE_MAV_AT >= 0
        add(fe, MYO_FE_MAV_AT + c, magnitude(value));
#endif
#if MYO_FE_WL_AT >= 0
        add(fe, MYO_FE_WL_AT + c, magnitude(value - fe->previous[c]));
        fe->previous[c] = value;
#endif
#if MYO_FE_NEIGHBOUR_AT >= 0
        add(fe, MYO_FE_NEIGHBOUR_AT + c, magnitude(value - next));
        next = value;
#endif
#if MYO_FE_NEIGHBOUR2_AT >= 0
        add(fe, MYO_FE_NEIGHBOUR2_AT + c, magnitude(value - signal[(c + 2) % MYO_CHANNELS]));
#endif
#if MYO_FE_RMS_AT >= 0
        fe->squares[c] += (uint64_t)((int64_t)value * value);
#endif
    }
}

void myo_frontend_reset(myo_frontend_t *fe) {
    memset(fe, 0, sizeof *fe);
    fe->filled = -MYO_LEAD_IN_SAMPLES;
}

bool myo_frontend_push(myo_frontend_t *fe, const int16_t *sample, int8_t *frame) {
    int32_t signal[MYO_CHANNELS];
    remove_offset(fe, sample, signal);
#if MYO_FE_BAND_STEP
    remember(fe, signal);
#endif
    if (MYO_LEAD_IN_SAMPLES > 0 && fe->filled < 0) {
#if MYO_FE_WL_AT >= 0
        memcpy(fe->previous, signal, sizeof signal);
#endif
        fe->filled++;
        return false;
    }
    accumulate(fe, signal);
    if (MYO_FRAME_SAMPLES > 1) {
        if (++fe->filled < MYO_FRAME_SAMPLES) {
            return false;
        }
        fe->filled = 0;
    }
#if MYO_FE_RMS_AT >= 0
    for (int c = 0; c < MYO_CHANNELS; c++) {
        fe->sums[MYO_FE_RMS_AT + c] = integer_sqrt(fe->squares[c]);
        fe->squares[c] = 0;
    }
#endif
    for (int i = 0; i < MYO_FRAME_WIDTH; i++) {
        frame[i] = encode(fe->sums[i], i);
        if (MYO_FRAME_SAMPLES > 1) {
            fe->sums[i] = 0;
        }
    }
    return true;
}

#else

typedef int myo_no_frontend_without_a_model; /* C forbids an empty file */

#endif
