#include "playback.h"

#include <string.h>

#include "../../core/samples.h"
#include "../../drivers/simulated/electrodes.h"
#include "../../model/model.h"
#include "rig.h"

/* Samples [start, stop) of one class. */
typedef struct {
    uint32_t start, stop;
    char name[MYO_MAX_NAME_BYTES];
} stretch_t;

/* The stretches follow it, and then the samples. */
typedef struct {
    uint32_t magic, channels, samples, stretches, speed;
    uint8_t adc_bits, sensor, origin, unused;
} tape_t;

/* Of `progress`, which grows by millihertz x speed x milliseconds. */
#define ONE_SAMPLE ((uint64_t)1000000 * MYO_TAPE_SPEED_ONE)

/* What the core's outbox can still take if the port blocks just after a tick. */
#define BACKLOG_SAMPLES (MYO_CHANNELS < 8 ? 48 : 384 / MYO_CHANNELS)

#define MOST_OWED_MS 500
#define SAMPLES_PER_LOSS 50 /* under MYO_FAULT_LOST */

static const tape_t *tape;
static const stretch_t *stretches;
static const int16_t *values;

static const stretch_t *cued; /* NULL while the whole tape plays */
static uint32_t position;
static uint64_t progress;
static volatile uint32_t millis;

static bool is_named(const stretch_t *stretch, const void *name, size_t name_bytes) {
    return name_bytes < MYO_MAX_NAME_BYTES && stretch->name[name_bytes] == 0 &&
           memcmp(stretch->name, name, name_bytes) == 0;
}

/* Move to the first stretch of this class from sample `from` on, going round the tape. */
static bool seek(const void *name, size_t name_bytes, uint32_t from) {
    const stretch_t *found = NULL;
    for (const stretch_t *next = stretches; next != stretches + tape->stretches; next++) {
        if (is_named(next, name, name_bytes) &&
            (!found || (found->start < from && next->start >= from))) {
            found = next;
        }
    }
    if (found) {
        cued = found;
        position = found->start;
    }
    return found != NULL;
}

static bool cue(const uint8_t *name, size_t name_bytes, uint32_t *first_sample) {
    bool found = true;
    myo_playback_mask(true);
    if (name_bytes == 0) {
        cued = NULL;
        position = 0;
    } else {
        found = seek(name, name_bytes, position);
    }
    *first_sample = myo_samples_due();
    myo_playback_mask(false);
    return found;
}

void myo_playback_start(const void *bytes, myo_board_t *board) {
    const tape_t *given = (const tape_t *)bytes;
    board->origin = MYO_ORIGIN_EMULATED;
    if (!given || given->magic != MYO_TAPE_MAGIC || given->channels != MYO_CHANNELS ||
        given->samples == 0) {
        return;
    }
    tape = given;
    stretches = (const stretch_t *)(tape + 1);
    values = (const int16_t *)(stretches + tape->stretches);
    board->adc_bits = tape->adc_bits;
    board->sensor = tape->sensor;
    board->origin = tape->origin;
    board->cue = cue;
    myo_electrodes_start(board);
}

void myo_playback_cue(const char *name) {
    uint32_t first_sample;
    if (tape) {
        cue((const uint8_t *)name, strlen(name), &first_sample);
    }
}

static void play_one(bool missed) {
    if (missed || (myo_rig->faults & MYO_FAULT_LOST && myo_samples_due() % SAMPLES_PER_LOSS == 0)) {
        myo_samples_missed(1);
    } else {
        myo_electrodes_put(values + (size_t)position * MYO_CHANNELS);
    }
    position++;
    if (cued && position == cued->stop) {
        seek(cued->name, strlen(cued->name), position);
    } else if (position == tape->samples) {
        position = 0;
    }
}

/* How much of the tape's time this tick plays. It hurries only while the core keeps up. */
static uint32_t step_ms(uint32_t real_ms, bool port_blocked) {
    static uint32_t played_ms;
    static bool started;
    if (!started || real_ms - played_ms > MOST_OWED_MS) {
        played_ms = real_ms - (started ? MOST_OWED_MS : MYO_PLAYBACK_TICK_MS);
        started = true;
    }
    const bool may_hurry = !port_blocked && myo_samples_waiting() < BACKLOG_SAMPLES;
    const uint32_t owed_ms = real_ms - played_ms,
                   most_ms = (may_hurry ? 3 : 1) * MYO_PLAYBACK_TICK_MS;
    const uint32_t ms = owed_ms < most_ms ? owed_ms : most_ms;
    played_ms += ms;
    return ms;
}

void myo_playback_tick(uint32_t real_ms, bool port_blocked) {
    const bool patient = tape && tape->speed > MYO_TAPE_SPEED_ONE;
    if (patient && port_blocked) {
        return;
    }
    millis += MYO_PLAYBACK_TICK_MS;
    if (!tape) {
        return;
    }
    progress += (uint64_t)MYO_RATE_MILLIHZ * tape->speed * step_ms(real_ms, port_blocked);
    for (; progress >= ONE_SAMPLE; progress -= ONE_SAMPLE) {
        if (patient && myo_samples_waiting() >= BACKLOG_SAMPLES) {
            progress = 0;
            break;
        }
        play_one(false);
    }
}

void myo_playback_stall(uint32_t ms) {
    myo_playback_mask(true);
    for (uint64_t left = (uint64_t)MYO_RATE_MILLIHZ * ms / 1000000; tape && left; left--) {
        play_one(true);
    }
    myo_playback_mask(false);
}

uint32_t myo_playback_played_ms(void) {
    const uint32_t taken = myo_samples_due() - myo_samples_waiting();
    return (uint32_t)((uint64_t)taken * 1000000 / MYO_RATE_MILLIHZ);
}

uint32_t myo_playback_millis(void) {
    return millis;
}
