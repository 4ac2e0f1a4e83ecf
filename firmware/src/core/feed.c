#include "feed.h"

#include "../model/model.h"

#if MYO_HAS_MODEL

#include <string.h>

#include "live.h"
#include "pipeline.h"
#include "port.h"

static bool feeding;
static uint8_t kind;
static uint16_t next_sequence;
static uint32_t last_request_ms;

/* A request may end inside a sample, whose first values then wait here. */
static int16_t values[MYO_MAX_REQUEST_BYTES / 2 + MYO_CHANNELS];
static uint32_t value_count;

static myo_pipeline_mode_t mode_of(uint8_t fed) {
    switch (fed) {
    case MYO_KIND_WINDOW:
        return MYO_PIPELINE_WINDOWS;
    case MYO_KIND_FILTERED_WINDOW:
        return MYO_PIPELINE_FILTERED_WINDOWS;
    case MYO_KIND_TAKE:
        return MYO_PIPELINE_LEARN;
    default:
        return MYO_PIPELINE_STREAM;
    }
}

static void begin(uint8_t new_kind) {
    myo_live_pause(MYO_STATE_FED_BY_HOST);
    myo_pipeline_reset(mode_of(new_kind));
    feeding = true;
    kind = new_kind;
    value_count = 0;
}

static uint8_t *put_result(uint8_t *at, const myo_result_t *result) {
    at = myo_put_u32(myo_put_u32(at, result->frontend_time), result->engine_time);
    if (kind == MYO_KIND_STREAM) {
        at = myo_put_u16(at, (uint16_t)result->verdict.gesture);
        *at++ = result->verdict.confidence;
        *at++ = result->verdict.state;
    }
    if (kind != MYO_KIND_TAKE) {
        memcpy(at, result->scores, result->score_count);
        at += result->score_count;
    }
    if (kind == MYO_KIND_STREAM) {
        *at++ = result->verdict.strength;
    }
    return at;
}

void myo_feed_begin_take(uint16_t sequence) {
    begin(MYO_KIND_TAKE);
    next_sequence = (uint16_t)(sequence + 1);
    last_request_ms = myo_port_millis();
}

bool myo_feed_follows(uint8_t fed, uint16_t sequence) {
    return feeding && fed == kind && sequence == next_sequence;
}

uint8_t myo_feed_take(const myo_frame_t *request, uint8_t **reply) {
    if (request->length < 3 || request->length % 2 == 0) {
        return MYO_REFUSAL_MALFORMED;
    }
    /* Neither a reset nor a late copy of a request may splice two windows. */
    if (request->payload[0] && request->kind != MYO_KIND_TAKE) {
        begin(request->kind);
    } else if (!myo_feed_follows(request->kind, request->sequence)) {
        return MYO_REFUSAL_OUT_OF_STEP;
    }
    const uint32_t count = request->length / 2u;
    if (value_count + count > myo_pipeline_wanted() * MYO_CHANNELS) {
        myo_feed_end();
        return MYO_REFUSAL_MALFORMED;
    }
    for (uint32_t i = 0; i < count; i++) {
        values[value_count++] = (int16_t)myo_get_u16(request->payload + 1 + 2 * i);
    }
    next_sequence = (uint16_t)(request->sequence + 1);

    const uint32_t samples = value_count / MYO_CHANNELS;
    const myo_result_t *result = myo_pipeline_push(values, samples);
    value_count -= samples * MYO_CHANNELS;
    memmove(values, values + samples * MYO_CHANNELS, value_count * sizeof values[0]);
    last_request_ms = myo_port_millis(); /* after the inference, however slow that was */
    if (result && result->fault) {
        myo_feed_end();
        return MYO_REFUSAL_ENGINE_FAULT;
    }
    if (result) {
        *reply = put_result(*reply, result);
    }
    return 0;
}

void myo_feed_end(void) {
    if (feeding) {
        feeding = false;
        myo_live_resume();
    }
}

void myo_feed_poll(void) {
    if (feeding && myo_port_millis() - last_request_ms > MYO_FEED_TIMEOUT_MS) {
        myo_feed_end();
    }
}

#else

uint8_t myo_feed_take(const myo_frame_t *request, uint8_t **reply) {
    (void)request;
    (void)reply;
    return MYO_REFUSAL_NO_MODEL;
}

void myo_feed_end(void) {}

void myo_feed_poll(void) {}

#endif
