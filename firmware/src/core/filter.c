#include "../model/model.h"

#if MYO_HAS_MODEL

/* The loops are short and of fixed length, so much of their time is overhead unless unrolled. */
#if defined(__GNUC__) && !defined(__clang__) && defined(__arm__)
#pragma GCC optimize("O3")
#endif

#include "filter.h"

#include <stdbool.h>
#include <string.h>

void myo_filter_reset(myo_filter_t *filter) {
    memset(filter, 0, sizeof *filter);
}

#if MYO_FILTER_LINES

#define LINES MYO_FILTER_LINES
#define AVERAGE MYO_FILTER_AVERAGE_SAMPLES
#define BLOCK MYO_FILTER_BLOCK_SAMPLES
#define PRIME MYO_FILTER_PRIME_SAMPLES
#define HEAD (AVERAGE < PRIME ? AVERAGE : PRIME)

static inline int32_t magnitude(int32_t value) {
    return value < 0 ? -value : value;
}

/* One instruction on Arm, where `limit` is one less than a power of two. */
static inline int32_t limited(int32_t value, int32_t limit) {
    return value > limit ? limit : value < -limit - 1 ? -limit - 1 : value;
}

static void high_pass(myo_filter_t *filter, int16_t *sample) {
    const uint32_t oldest = filter->oldest;
    filter->oldest = oldest + 1 == AVERAGE ? 0 : oldest + 1;
    for (int c = 0; c < MYO_CHANNELS; c++) {
        myo_filter_channel_t *channel = &filter->channels[c];
        int32_t x = sample[c] * 16 - channel->zero;
        for (int pass = 0; pass < 2; pass++) {
            const int32_t sum = channel->sums[pass] += x - channel->past[pass][oldest];
            channel->past[pass][oldest] = x;
            x -= (int32_t)(((int64_t)sum * ((1 << 24) / AVERAGE) + (1 << 23)) >> 24);
        }
        sample[c] = (int16_t)limited((x + 8) >> 4, 32767);
    }
}

/* Inlined, it would run out of registers. */
__attribute__((noinline)) static int32_t hum_of(const int32_t *waves, const int16_t *sines) {
    int64_t hum = 1 << 13;
    for (int i = 0; i < 2 * LINES; i += 2) {
        hum += (int64_t)waves[i] * sines[i];
        hum += (int64_t)waves[i + 1] * sines[i + 1];
    }
    return (int32_t)(hum >> 14);
}

/* Note what is left of a sample without the hum, as sample `place` of its block. */
static void subtract_hum(myo_filter_t *filter, const int16_t *sample, uint32_t time,
                         uint32_t place) {
    static const int16_t circle[2 * 256] = MYO_FILTER_CIRCLE;
    static const uint32_t turns[LINES] = MYO_FILTER_TURNS;
    int16_t *sines = filter->sines[place];
    for (int line = 0; line < LINES; line++) {
        __builtin_memcpy(&sines[2 * line], &circle[2 * (time * turns[line] >> 24)], 4);
    }
    for (int c = 0; c < MYO_CHANNELS; c++) {
        myo_filter_channel_t *channel = &filter->channels[c];
        const int32_t hum = hum_of(channel->waves, sines);
        channel->left[place] = limited(sample[c] * 256 - hum, MYO_FILTER_MAX_RESIDUE);
    }
}

static inline void move(myo_filter_channel_t *channel, int i, int64_t found, int32_t share,
                        bool primed) {
    const int32_t gain = (int32_t)((uint32_t)share * ((1 << 17) / BLOCK) >> 8);
    const int32_t step = (int32_t)(((int64_t)(int32_t)(found >> 14) * gain + (1 << 23)) >> 24);
    int32_t drift = channel->drifts[i];
    if (primed) {
        const int32_t push = (int32_t)((int64_t)share * limited(step, MYO_FILTER_MAX_STEP) >> 9);
        channel->drifts[i] = drift = limited(drift + push - (drift >> 4), MYO_FILTER_MAX_DRIFT);
    }
    channel->waves[i] =
        limited(channel->waves[i] + step + ((drift + 128) >> 8), MYO_FILTER_MAX_WAVE);
}

__attribute__((noinline)) static void move_line(myo_filter_channel_t *channel,
                                                const myo_filter_t *filter, int i, int32_t share,
                                                bool primed) {
    int64_t cosine = 0, sine = 0;
    for (int n = 0; n < BLOCK; n++) {
        cosine += (int64_t)channel->left[n] * filter->sines[n][i];
        sine += (int64_t)channel->left[n] * filter->sines[n][i + 1];
    }
    move(channel, i, cosine, share, primed);
    move(channel, i + 1, sine, share, primed);
}

/* Move each wave towards what the block has left of it. */
__attribute__((noinline)) static void learn(myo_filter_t *filter, bool primed) {
    static const uint32_t pulls[LINES] = MYO_FILTER_PULLS, haste[LINES] = MYO_FILTER_HASTE;
    for (int c = 0; c < MYO_CHANNELS; c++) {
        myo_filter_channel_t *channel = &filter->channels[c];
        uint32_t level = 64 * BLOCK;
        for (int n = 0; n < BLOCK; n++) {
            level += (uint32_t)magnitude(channel->left[n]);
        }
        uint64_t claims[LINES], total = (uint64_t)level << 8;
        for (int line = 0; line < LINES; line++) {
            const int32_t *wave = &channel->waves[2 * line];
            const uint32_t size = (uint32_t)(magnitude(wave[0]) + magnitude(wave[1]));
            const uint32_t least = haste[line] > filter->heard ? haste[line] / filter->heard : 1;
            total += claims[line] = (uint64_t)pulls[line] * size + (uint64_t)least * level;
        }
        const uint64_t inverse = ((uint64_t)1 << 56) / total;
        for (int line = 0; line < LINES; line++) {
            const int32_t share = (int32_t)(claims[line] * inverse >> 40);
            move_line(channel, filter, 2 * line, share, primed);
        }
    }
}

static void cancel_hum(myo_filter_t *filter, int16_t *sample) {
    const uint32_t place = filter->in_block++;
    subtract_hum(filter, sample, filter->time++, place);
    for (int c = 0; c < MYO_CHANNELS; c++) {
        sample[c] = (int16_t)((filter->channels[c].left[place] + 128) >> 8);
    }
    if (filter->in_block == BLOCK) {
        filter->in_block = 0;
        filter->heard += filter->heard < UINT16_MAX;
        /* The high-pass is still settling in the first block. `time` may wrap; `heard` cannot. */
        if (filter->time != BLOCK || filter->heard == UINT16_MAX) {
            learn(filter, true);
        }
    }
}

__attribute__((noinline)) static void prime(myo_filter_t *filter) {
    for (int c = 0; c < MYO_CHANNELS; c++) {
        int32_t sum = 0; /* kept positive, so that the division rounds down */
        for (int n = 0; n < HEAD; n++) {
            sum += (filter->samples[n][c] + 32768) * 16;
        }
        filter->channels[c].zero = sum / HEAD - 32768 * 16;
    }
    for (int n = 0; n < PRIME; n++) {
        high_pass(filter, filter->samples[n]);
    }
    for (int first = (PRIME / BLOCK - 1) * BLOCK; first > 0; first -= BLOCK) {
        for (int n = 0; n < BLOCK; n++) {
            subtract_hum(filter, filter->samples[first + n], (uint32_t)(first + n), (uint32_t)n);
        }
        filter->heard++;
        learn(filter, false);
    }
    for (int n = 0; n < PRIME; n++) {
        cancel_hum(filter, filter->samples[n]);
    }
}

uint32_t myo_filter_push(myo_filter_t *filter, const int16_t *sample, const int16_t **out) {
    *out = (const int16_t *)filter->samples;
    if (filter->held < PRIME) {
        memcpy(filter->samples[filter->held++], sample, sizeof filter->samples[0]);
        if (filter->held < PRIME) {
            return 0;
        }
        prime(filter);
        return PRIME;
    }
    memcpy(filter->samples[0], sample, sizeof filter->samples[0]);
    high_pass(filter, filter->samples[0]);
    cancel_hum(filter, filter->samples[0]);
    return 1;
}

#else

uint32_t myo_filter_push(myo_filter_t *filter, const int16_t *sample, const int16_t **out) {
    (void)filter;
    *out = sample;
    return 1;
}

#endif

#else

typedef int myo_no_filter_without_a_model; /* C forbids an empty file */

#endif
