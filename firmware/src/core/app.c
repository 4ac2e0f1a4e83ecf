/* The main loop, and the answers to the host. The device never retries: the host does. */
#include <string.h>

#include "feed.h"
#include "gesture.h"
#include "keeper.h"
#include "live.h"
#include "outbox.h"
#include "port.h"
#include "samples.h"
#include "tutor.h"

#if MYO_HAS_MODEL
#include "engine.h"
#include "pipeline.h"
#endif

static myo_board_t board;
static uint8_t self_test = MYO_SELF_TEST_NO_MODEL;
static uint32_t (*free_stack_bytes)(void);

static myo_parser_t parser;
static uint8_t received[64];
static size_t received_count, parsed_count;
static uint32_t damaged_frames;

/* Kept, so that a repeated request is answered again but not carried out again. */
static uint8_t reply_payload[MYO_OUT_BYTES];
static myo_frame_t reply;
static uint32_t answered_crc;

static uint8_t *put_text(uint8_t *at, const char *text, size_t limit) {
    for (; limit && *text; limit--) {
        *at++ = (uint8_t)*text++;
    }
    return at;
}

static uint8_t *put_description(uint8_t *at) {
    const bool taught = myo_keeper_holds() == MYO_HOLDS_TAUGHT;
    *at++ = MYO_PROTOCOL_VERSION;
    *at++ = self_test;
    *at++ = board.clock_unit;
    *at++ = board.sensor;
    *at++ = board.origin;
    *at++ = board.adc_bits;
    at = myo_put_u32(myo_put_u16(at, MYO_CHANNELS), MYO_RATE_MILLIHZ);
#if MYO_HAS_MODEL
    const char *engine = myo_engine_name();
    at = myo_put_u32(myo_put_u32(at, MYO_WINDOW_SAMPLES), MYO_HOP_SAMPLES);
    at = myo_put_u16(at, (uint16_t)myolite_class_count());
    at = myo_put_u16(at, (uint16_t)(MYO_TEACHABLE ? myolite_class_count() : MYO_OUTPUT_COUNT));
    at = myo_put_u32(myo_put_u32(at, MYO_MODEL_BYTES), myo_engine_ram_bytes());
    /* A taught board no longer answers as its model does, and a host that knows nothing of lessons
     * must not think so. */
    memcpy(at, myo_model_sha256, 32);
    memset(at, 0, taught ? 32 : 0);
    at += 32;
#else
    enum { MODEL_FIELD_BYTES = 20 + 32 };
    const char *engine = "";
    memset(at, 0, MODEL_FIELD_BYTES);
    at += MODEL_FIELD_BYTES;
#endif
    at = put_text(at, board.name, MYO_MAX_NAME_BYTES);
    *at++ = 0;
    at = put_text(at, engine, MYO_MAX_NAME_BYTES);
    *at++ = 0;
    *at++ = taught;
#if MYO_TEACHABLE
    if (taught) {
        memcpy(at, myo_model_sha256, 32);
        at += 32;
    }
#endif
    return at;
}

static uint8_t *put_status(uint8_t *at) {
    *at++ = myo_live_listening();
    at = myo_put_u32(myo_put_u32(at, myo_samples_due()), myo_samples_lost());
    return myo_put_u32(myo_put_u32(at, myo_live_unsent()), damaged_frames);
}

static uint8_t *put_health(uint8_t *at) {
    at = myo_put_u32(at, free_stack_bytes ? free_stack_bytes() : MYO_UNKNOWN_STACK);
    at = myo_put_u32(at, myo_live_take_slowest_hop());
    *at++ = myo_keeper_storage();
    *at++ = myo_samples_last_fault();
    *at++ = myo_keeper_holds();
    return at;
}

static uint8_t class_name(const myo_frame_t *request, uint8_t **at) {
#if MYO_HAS_MODEL
    if (request->length != 2 || myo_get_u16(request->payload) >= myolite_class_count()) {
        return MYO_REFUSAL_MALFORMED;
    }
    *at = put_text(*at, myolite_class_name(myo_get_u16(request->payload)), MYO_MAX_REQUEST_BYTES);
    return 0;
#else
    (void)request;
    (void)at;
    return MYO_REFUSAL_NO_MODEL;
#endif
}

static uint8_t cue(const myo_frame_t *request, uint8_t **at) {
    uint32_t first_sample;
    if (!board.cue || !board.cue(request->payload, request->length, &first_sample)) {
        return MYO_REFUSAL_NO_SUCH_CUE;
    }
    if (request->length == 0) {
        myo_live_restart_at(first_sample);
    }
    *at = myo_put_u32(*at, first_sample);
    return 0;
}

/* Writes the reply at `*at` and moves that on. Returns 0 or a MYO_REFUSAL_ value. */
static uint8_t carry_out(const myo_frame_t *request, uint8_t **at) {
    switch (request->kind) {
    case MYO_KIND_HELLO:
        myo_live_listen(0);
        myo_tutor_end();
        myo_feed_end();
        *at = put_description(*at);
        return 0;
    case MYO_KIND_CLASS_NAME:
        return class_name(request, at);
    case MYO_KIND_WINDOW:
    case MYO_KIND_FILTERED_WINDOW:
    case MYO_KIND_STREAM:
    case MYO_KIND_TAKE:
        if (MYO_HAS_MODEL && self_test != MYO_SELF_TEST_PASSED) {
            return MYO_REFUSAL_ENGINE_FAULT;
        }
        return myo_feed_take(request, at);
    case MYO_KIND_LISTEN:
        if (request->length != 1) {
            return MYO_REFUSAL_MALFORMED;
        }
        myo_feed_end();
        myo_live_listen(request->payload[0]);
        return 0;
    case MYO_KIND_STATUS:
        *at = put_status(*at);
        return 0;
    case MYO_KIND_CUE:
        return cue(request, at);
    case MYO_KIND_HEALTH:
        *at = put_health(*at);
        return 0;
    case MYO_KIND_READ_LESSON:
    case MYO_KIND_WRITE_LESSON:
    case MYO_KIND_TEACH:
        return myo_tutor_take(request, at);
    default:
        return MYO_REFUSAL_UNKNOWN_KIND;
    }
}

static void answer(const myo_frame_t *request) {
    if (request->kind >= MYO_KIND_REFUSED) {
        return; /* our own frame, from a port that echoes: an answer would echo too */
    }
    if (!reply.payload || request->sequence != reply.sequence || request->crc != answered_crc) {
        uint8_t *at = reply_payload;
        const uint8_t refusal = carry_out(request, &at);
        myo_tutor_heard(request);
        if (refusal) {
            *at++ = refusal;
        }
        reply.kind = refusal ? MYO_KIND_REFUSED : request->kind | MYO_REPLY_BIT;
        reply.sequence = request->sequence;
        reply.length = (uint16_t)(at - reply_payload);
        reply.payload = reply_payload;
        answered_crc = request->crc;
    }
    myo_outbox_reply(&reply);
}

/* Parse up to the end of one frame. True when there were bytes. */
static bool serve_host(void) {
    if (parsed_count == received_count) {
        received_count = myo_port_read(received, sizeof received);
        parsed_count = 0;
    }
    const bool any = received_count > 0;
    while (parsed_count < received_count) {
        myo_frame_t request;
        const myo_parse_t parsed = myo_parser_push(&parser, received[parsed_count++], &request);
        if (parsed == MYO_PARSE_DAMAGED) {
            damaged_frames++;
            myo_outbox_event(MYO_KIND_DAMAGED, NULL, 0);
        } else if (parsed == MYO_PARSE_FRAME) {
            answer(&request);
            break;
        }
    }
    return any;
}

void myo_app_watch_stack(uint32_t (*free_bytes)(void)) {
    free_stack_bytes = free_bytes;
}

void myo_app_start(const myo_board_t *description) {
    board = *description;
#if MYO_HAS_MODEL
    self_test = myo_pipeline_self_test();
#endif
    if (self_test == MYO_SELF_TEST_PASSED) {
        myo_keeper_start();
        myo_live_resume();
    } else {
        myo_live_pause(MYO_HAS_MODEL ? MYO_STATE_ENGINE_FAULT : MYO_STATE_NO_MODEL);
    }
}

__attribute__((weak)) void myolite_on_poll(void) {}

bool myo_app_poll(void) {
    bool busy = myo_live_poll();
    myolite_on_poll();
    busy |= serve_host();
    if (parsed_count == received_count) {
        myo_feed_poll();
        myo_tutor_poll();
    }
    busy |= myo_outbox_flush();
    return busy;
}
