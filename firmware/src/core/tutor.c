#include "tutor.h"

#include "teach.h"

#if MYO_TEACHABLE

#include <string.h>

#include "feed.h"
#include "keeper.h"
#include "live.h"

#define TAKE_HEAD_BYTES 6 /* the step, the samples and the rest flag */

static uint16_t last_sequence;
static uint32_t last_request_ms;
static bool take_is_fed;

/* Neither a reset nor a late copy of a request may leave a lesson with some takes missing. */
static bool is_late(const myo_frame_t *request) {
    return myo_teacher() == MYO_TEACHER_HOST && (int16_t)(request->sequence - last_sequence) <= 0;
}

static uint8_t read_lesson(const myo_frame_t *request, uint8_t **reply) {
    if (request->length != 2) {
        return MYO_REFUSAL_MALFORMED;
    }
    uint32_t total;
    const uint8_t *bytes = myo_lesson_bytes(&total);
    const uint32_t asked = myo_get_u16(request->payload), offset = asked < total ? asked : total;
    const uint32_t left = total - offset;
    const uint32_t count = left < MYO_LESSON_PART_BYTES ? left : MYO_LESSON_PART_BYTES;
    *(*reply)++ = myo_keeper_edition();
    *reply = myo_put_u16(*reply, (uint16_t)total);
    memcpy(*reply, bytes + offset, count);
    *reply += count;
    return 0;
}

static uint8_t answer(uint8_t **reply, myolite_status_t status) {
    *(*reply)++ = (uint8_t)status;
    return 0;
}

static uint8_t write_lesson(const myo_frame_t *request, uint8_t **reply) {
    if (request->length < 4) {
        return MYO_REFUSAL_MALFORMED;
    }
    const uint32_t total = myo_get_u16(request->payload), count = request->length - 4u;
    const uint32_t offset = myo_get_u16(request->payload + 2);
    if (offset + count > total) {
        return MYO_REFUSAL_MALFORMED;
    }
    if (offset + count > MYO_LESSON_MAX_BYTES) {
        return answer(reply, MYOLITE_TOO_MANY_CLASSES);
    }
    if ((offset && request->sequence != (uint16_t)(last_sequence + 1)) ||
        !myo_keeper_gather(offset, request->payload + 4, count)) {
        return MYO_REFUSAL_OUT_OF_STEP;
    }
    if (offset + count < total) {
        return answer(reply, MYOLITE_OK);
    }
    myo_tutor_end();
    myo_live_withdraw();
    return answer(reply, myo_keeper_use_gathered());
}

static uint8_t begin_take(const myo_frame_t *request, uint8_t **reply) {
    if (request->length < TAKE_HEAD_BYTES) {
        return MYO_REFUSAL_MALFORMED;
    }
    const uint32_t samples = myo_get_u32(request->payload + 1);
    myo_feed_end();
    const myolite_status_t status =
        myo_teach_take((const char *)request->payload + TAKE_HEAD_BYTES,
                       request->length - TAKE_HEAD_BYTES, request->payload[5] != 0, samples);
    if (status == MYOLITE_OK && samples == 0) {
        take_is_fed = true;
        myo_feed_begin_take(request->sequence);
    }
    return answer(reply, status);
}

static uint8_t tell_outcome(const myo_frame_t *request, uint8_t **reply) {
    if (take_is_fed) {
        take_is_fed = false;
        myo_teach_end_take(myo_feed_follows(MYO_KIND_TAKE, request->sequence));
        myo_feed_end();
    }
    answer(reply, myolite_take_status());
    *reply = myo_put_u32(*reply, myo_live_take_start());
    return 0;
}

static uint8_t teach(const myo_frame_t *request, uint8_t **reply) {
    if (request->length == 0) {
        return MYO_REFUSAL_MALFORMED;
    }
    const bool open = myo_teacher() == MYO_TEACHER_HOST;
    if (is_late(request)) {
        return MYO_REFUSAL_OUT_OF_STEP;
    }
    switch (request->payload[0]) {
    case MYO_STEP_OPEN:
        myo_tutor_end();
        myo_teach_set_teacher(MYO_TEACHER_HOST);
        last_sequence = request->sequence;
        return answer(reply, MYOLITE_OK);
    case MYO_STEP_TAKE:
        return open ? begin_take(request, reply) : MYO_REFUSAL_OUT_OF_STEP;
    case MYO_STEP_OUTCOME:
        return open ? tell_outcome(request, reply) : MYO_REFUSAL_OUT_OF_STEP;
    case MYO_STEP_KEEP:
        return open ? answer(reply, myo_teach_keep()) : MYO_REFUSAL_OUT_OF_STEP;
    case MYO_STEP_DISCARD:
        myo_tutor_end();
        return answer(reply, MYOLITE_OK);
    case MYO_STEP_FORGET:
        myo_tutor_end();
        myo_live_withdraw();
        return answer(reply, myo_teach_forget());
    case MYO_STEP_TEST_STORAGE:
        myo_live_withdraw();
        return answer(reply, myo_keeper_test_storage());
    default:
        return MYO_REFUSAL_MALFORMED;
    }
}

uint8_t myo_tutor_take(const myo_frame_t *request, uint8_t **reply) {
    if (!myo_keeper_ready()) {
        return MYO_REFUSAL_ENGINE_FAULT;
    }
    if (request->kind == MYO_KIND_READ_LESSON) {
        return read_lesson(request, reply);
    }
    if (myo_teacher() == MYO_TEACHER_USER) {
        return answer(reply, MYOLITE_BUSY);
    }
    return request->kind == MYO_KIND_TEACH ? teach(request, reply) : write_lesson(request, reply);
}

void myo_tutor_heard(const myo_frame_t *request) {
    if (!is_late(request)) {
        last_sequence = request->sequence;
    }
    last_request_ms = myo_port_millis();
}

void myo_tutor_end(void) {
    if (myo_teacher() == MYO_TEACHER_HOST) {
        take_is_fed = false;
        myo_teach_set_teacher(MYO_TEACHER_NONE);
        myo_feed_end();
    }
}

void myo_tutor_poll(void) {
    if (myo_port_millis() - last_request_ms > MYO_TEACH_TIMEOUT_MS) {
        myo_tutor_end();
    }
}

#else

uint8_t myo_tutor_take(const myo_frame_t *request, uint8_t **reply) {
    (void)request;
    (void)reply;
    return MYO_HAS_MODEL ? MYO_REFUSAL_NO_HEAD : MYO_REFUSAL_NO_MODEL;
}

void myo_tutor_heard(const myo_frame_t *request) {
    (void)request;
}

void myo_tutor_end(void) {}

void myo_tutor_poll(void) {}

#endif
