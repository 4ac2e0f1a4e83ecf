#include "../model/model.h"

#if MYO_HAS_MODEL

#include "pipeline.h"

#include <string.h>

#include "engine.h"
#include "filter.h"
#include "frontend.h"
#include "head.h"
#include "levels.h"
#include "port.h"

/* Frames of padding that make the first full window end on a hop. */
#define PADDING_FRAMES ((MYO_HOP_FRAMES - MYO_WINDOW_FRAMES % MYO_HOP_FRAMES) % MYO_HOP_FRAMES)

static myo_pipeline_mode_t mode;
static myo_filter_t filter;
static myo_frontend_t frontend;
static myo_decision_t decision;
static int8_t frames[MYO_WINDOW_FRAMES * MYO_FRAME_WIDTH];
static uint32_t frame_count, wanted;
static myo_result_t result;
static bool result_given;
#if MYO_TEACHABLE
static myo_levels_t meter;
#endif

static bool streams(void) {
    return mode != MYO_PIPELINE_WINDOWS && mode != MYO_PIPELINE_FILTERED_WINDOWS;
}

static uint32_t now(void) {
    return mode == MYO_PIPELINE_LIVE ? 0 : myo_port_clock();
}

void myo_pipeline_reset(myo_pipeline_mode_t new_mode) {
    mode = new_mode;
    myo_filter_reset(&filter);
    myo_frontend_reset(&frontend);
    myo_decision_reset(&decision);
#if MYO_TEACHABLE
    myo_levels_reset(&meter);
#endif
    if (streams()) {
        myo_engine_reset();
    }
    frame_count = streams() ? PADDING_FRAMES : 0;
    wanted = MYO_WINDOW_SAMPLES;
    memset(&result, 0, sizeof result);
    result.score_count = (uint16_t)(MYO_TEACHABLE ? myo_lesson_classes() : MYO_OUTPUT_COUNT);
    result_given = false;
}

uint32_t myo_pipeline_wanted(void) {
    return wanted;
}

static void infer(bool (*engine)(const int8_t *, int8_t *), const int8_t *input) {
    const uint32_t began = now();
    result.fault |= !engine(input, result.scores);
#if MYO_TEACHABLE
    if (myo_lesson_is_taught() && !result.fault) {
        myo_head_scores(myo_engine_embedding(), result.scores);
    }
#endif
    result.engine_time = now() - began;
    result.frontend_time -= result.engine_time; /* the caller's clock runs on meanwhile */
}

static void push_filtered(const int16_t *sample) {
    if (streams()) {
        myo_decision_sample(&decision, sample);
#if MYO_TEACHABLE
        myo_levels_push(&meter, sample);
#endif
        if (MYO_TRIGGERED) {
            return; /* the onset detector runs the front end itself */
        }
    }
    frame_count += myo_frontend_push(&frontend, sample, frames + frame_count * MYO_FRAME_WIDTH);
    if (frame_count == (streams() ? MYO_HOP_FRAMES : MYO_WINDOW_FRAMES)) {
        infer(streams() ? myo_engine_push : myo_engine_run, frames);
        frame_count = 0;
    }
}

static void push_raw(const int16_t *sample) {
    if (streams()) {
        myo_decision_raw(&decision, sample);
    }
    const bool is_raw = mode != MYO_PIPELINE_FILTERED_WINDOWS;
    uint32_t count = is_raw ? myo_filter_push(&filter, sample, &sample) : 1;
    for (; count > 0; count--, sample += MYO_CHANNELS) {
        push_filtered(sample);
    }
}

static void decide(void) {
#if MYO_TRIGGERED
    const int8_t *window = myo_decision_take_window(&decision);
    if (window) {
        infer(myo_engine_run, window);
    }
#endif
    result.verdict = myo_decision_update(&decision, result.scores);
#if MYO_TEACHABLE
    int32_t levels[MYO_LEVEL_COUNT];
    myo_levels_read(&meter, levels);
    if (mode != MYO_PIPELINE_LEARN) {
        myo_head_judge(myo_lesson(), levels, &result.verdict);
    } else if (!result.fault) {
        const bool railed = result.verdict.state == MYO_STATE_RAILED;
        const myo_verdict_t none = {MYO_NO_GESTURE, 0, railed ? MYO_STATE_RAILED : MYO_STATE_QUIET,
                                    0};
        myo_learn_hop(myo_engine_embedding(), levels, railed);
        result.verdict = none;
    }
#endif
}

const myo_result_t *myo_pipeline_push(const int16_t *samples, uint32_t count) {
    if (result_given) {
        result_given = false;
        result.frontend_time = result.engine_time = 0;
    }
    const uint32_t began = now();
    for (uint32_t i = 0; i < count; i++) {
        push_raw(samples + i * MYO_CHANNELS);
    }
    wanted -= count;
    if (wanted == 0 && streams()) {
        decide();
    } else if (wanted == 0) {
        myo_filter_reset(&filter);
        myo_frontend_reset(&frontend);
    }
    result.frontend_time += now() - began;
    if (wanted > 0) {
        return NULL;
    }
    wanted = streams() ? MYO_HOP_SAMPLES : MYO_WINDOW_SAMPLES;
    result_given = true;
    return &result;
}

static uint8_t check_golden(myo_pipeline_mode_t tested) {
    myo_pipeline_reset(tested);
    myo_pipeline_push((const int16_t *)myo_golden_window, MYO_WINDOW_SAMPLES);
    if (result.fault) {
        return MYO_SELF_TEST_ENGINE_FAULT;
    }
    for (int i = 0; i < MYO_OUTPUT_COUNT; i++) {
        const int error = result.scores[i] - myo_golden_scores[i];
        if (error > MYO_GOLDEN_TOLERANCE_STEPS || -error > MYO_GOLDEN_TOLERANCE_STEPS) {
            return MYO_SELF_TEST_WRONG_SCORES;
        }
    }
    return MYO_SELF_TEST_PASSED;
}

uint8_t myo_pipeline_self_test(void) {
    myo_lesson_init();
    if (!myo_engine_init()) {
        return MYO_SELF_TEST_ENGINE_FAULT;
    }
    const uint8_t whole = check_golden(MYO_PIPELINE_WINDOWS);
    if (MYO_TRIGGERED || whole != MYO_SELF_TEST_PASSED) {
        return whole;
    }
    return check_golden(MYO_PIPELINE_LIVE); /* an engine streams with other code */
}

#else

typedef int myo_no_pipeline_without_a_model; /* C forbids an empty file */

#endif
