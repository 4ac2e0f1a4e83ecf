/* Drives an engine from a script, on the host or the emulator. probe.py writes the script.
 * A command is a letter and its data. All measured calls are made from main() itself. */
#include <string.h>

#include "core/engine.h"
#include "model/model.h"

#ifdef PROBE_FRONT_END
#include "core/filter.h"
#include "core/frontend.h"
#endif

#ifdef PROBE_ON_EMULATOR
#include "machine.h"

static void take(void *to, size_t count) {
    static const uint8_t *next = MYO_MACHINE_INPUT;
    memcpy(to, next, count);
    next += count;
}

static void give(const void *from, size_t count) {
    myo_machine_print(from, count);
}
#else
#include <stdio.h>

static void take(void *to, size_t count) {
    if (fread(to, 1, count, stdin) != count) {
        memset(to, 0, count);
    }
}

static void give(const void *from, size_t count) {
    fwrite(from, 1, count, stdout);
}
#endif

static int8_t frames[MYO_WINDOW_FRAMES * MYO_FRAME_WIDTH] __attribute__((aligned(4)));
static int8_t scores[MYO_OUTPUT_COUNT] __attribute__((aligned(4)));

#ifdef PROBE_FRONT_END
static myo_filter_t filter;
static myo_frontend_t front_end;
static int16_t samples[MYO_HOP_SAMPLES][MYO_CHANNELS];

__attribute__((noinline)) void probe_front_end_hop(void) {
    int8_t *frame = frames;
    for (int i = 0; i < MYO_HOP_SAMPLES; i++) {
        const int16_t *filtered;
        if (myo_filter_push(&filter, samples[i], &filtered) &&
            myo_frontend_push(&front_end, filtered, frame)) {
            frame += MYO_FRAME_WIDTH;
        }
    }
}
#endif

int main(void) {
    bool ok = myo_engine_init();
#if defined(PROBE_FRONT_END) && MYO_FILTER_LINES
    /* Past its priming, the filter gives one sample for each that it takes. */
    filter.held = MYO_FILTER_PRIME_SAMPLES;
    filter.time = filter.heard = 1000;
#endif
    for (char command; ok && (take(&command, 1), command);) {
        if (command == 'W') {
            take(frames, sizeof frames);
            ok = myo_engine_run(frames, scores);
            give(scores, sizeof scores);
        } else if (command == 'H') {
            take(frames, MYO_HOP_FRAMES * MYO_FRAME_WIDTH);
            ok = myo_engine_push(frames, scores);
            give(scores, sizeof scores);
        } else if (command == 'R') {
            myo_engine_reset();
        } else if (command == 'M') {
            const uint32_t bytes = myo_engine_ram_bytes();
            give(&bytes, sizeof bytes);
#if MYO_EMBEDDING_SIZE
        } else if (command == 'E') {
            give(myo_engine_embedding(), MYO_EMBEDDING_SIZE);
#endif
#ifdef PROBE_FRONT_END
        } else if (command == 'S') {
            /* Its state starts as zeros, which is a stream past its lead-in. */
            take(samples, sizeof samples);
            probe_front_end_hop();
#endif
        } else {
            ok = false;
        }
    }
    return ok ? 0 : 1;
}
