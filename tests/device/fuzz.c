/* fuzz SEED ROUNDS: the frame parser, and the whole core behind it, for a build with sanitizers.
 *
 * Each round sends noise, or a request that is whole or damaged, while samples come, time passes
 * and the port blocks. Whatever came before, a whole frame must be parsed, nothing else may be,
 * and the golden window must get the golden scores. Lessons are sent, damaged, learned and stored
 * meanwhile, by the host and from on_gesture(), and the flash fails now and then. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "Myolite.h"
#include "core/decision.h"
#include "core/frame.h"
#include "core/lesson.h"
#include "core/port.h"
#include "model/model.h"

#define LONGEST_PAYLOAD (3 * MYO_MAX_REQUEST_BYTES)
#define ROOM (2 * MYO_WIRE_BYTES(LONGEST_PAYLOAD))
#define REQUIRE(condition) ((condition) ? (void)0 : fail(#condition))

static uint64_t state;
static unsigned long round_number, parsed_frames, damaged_frames, golden_windows, lessons;
static uint32_t millis;
static uint16_t sequence;

static const uint8_t *incoming;
static size_t incoming_count;
static bool port_blocked;
static myo_parser_t lone_parser, reply_parser;
static myo_frame_t reply;
static uint8_t reply_payload[MYO_MAX_REQUEST_BYTES];

static void fail(const char *condition) {
    fprintf(stderr, "round %lu: not true: %s\n", round_number, condition);
    exit(EXIT_FAILURE);
}

static uint32_t below(uint32_t limit) {
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(state >> 32) % limit;
}

/* Often one of the bytes that mean something to the stuffing, or make an extreme sample. */
static void fill(uint8_t *bytes, size_t count) {
    static const uint8_t edges[] = {0, 1, 2, 0x7F, 0x80, 0xFE, 0xFF};
    const uint32_t style = below(4);
    for (size_t i = 0; i < count; i++) {
        bytes[i] = style == 0 ? edges[below(sizeof edges)] : (uint8_t)(below(256) | (style == 1));
    }
}

size_t myo_port_read(uint8_t *bytes, size_t capacity) {
    size_t count = 1 + below((uint32_t)capacity);
    count = count < incoming_count ? count : incoming_count;
    for (size_t i = 0; i < count; i++, incoming_count--) {
        bytes[i] = *incoming++;
    }
    return count;
}

size_t myo_port_write(const uint8_t *bytes, size_t count) {
    count = port_blocked ? 0 : 1 + below((uint32_t)count);
    for (size_t i = 0; i < count; i++) {
        myo_frame_t frame;
        const bool too_long = reply_parser.too_long; /* for a parser of requests */
        const myo_parse_t parsed = myo_parser_push(&reply_parser, bytes[i], &frame);
        REQUIRE(parsed != MYO_PARSE_DAMAGED || too_long);
        if (parsed == MYO_PARSE_FRAME &&
            (frame.kind & MYO_REPLY_BIT || frame.kind == MYO_KIND_REFUSED)) {
            reply = frame;
            memcpy(reply_payload, frame.payload, frame.length);
        }
    }
    return count;
}

uint32_t myo_port_clock(void) {
    return below(UINT32_MAX);
}

uint32_t myo_port_millis(void) {
    return millis;
}

static uint8_t slots[2][MYO_SLOT_BYTES];
static bool flash_may_fail;

static size_t read_slot(uint8_t slot, uint8_t *bytes, size_t capacity) {
    memcpy(bytes, slots[slot], capacity);
    return capacity;
}

static bool write_slot(uint8_t slot, const uint8_t *bytes, size_t count) {
    REQUIRE(count <= MYO_SLOT_BYTES && count % 8 == 0);
    memset(slots[slot], 0xFF, MYO_SLOT_BYTES);
    memcpy(slots[slot], bytes, flash_may_fail && below(8) == 0 ? below((uint32_t)count) : count);
    return true;
}

static bool user_may_teach;

static void act_as_user(void) {
    static const char *const names[] = {"rest", "fist", "new", "", NULL};
    switch (user_may_teach ? below(12) : 12) {
    case 0:
    case 1:
    case 2:
        myolite_teach(names[below(5)], below(8) ? below(600) : below(UINT32_MAX));
        break;
    case 3:
    case 4:
        lessons += myolite_keep() == MYOLITE_OK;
        break;
    case 5:
        myolite_discard();
        break;
    case 6:
        myolite_forget();
        break;
    }
}

void on_gesture(const myo_gesture_t *gesture) {
    static bool inside;
    REQUIRE(!inside);
    REQUIRE(gesture->index >= -1 && gesture->index < myolite_class_count());
    REQUIRE(strlen(gesture->name) <= MYO_MAX_NAME_BYTES);
    REQUIRE(!gesture->fault || gesture->index == -1);
    REQUIRE(myolite_take_status() != MYOLITE_BUSY || gesture->index == -1);
    inside = true;
    if (below(16) == 0) {
        act_as_user();
    }
    inside = false;
}

/* To the core, and to a parser of its own. Returns how often that found `sent`. */
static int deliver(const uint8_t *wire, size_t count, const myo_frame_t *sent) {
    int found = 0;
    for (size_t i = 0; i < count; i++) {
        myo_frame_t frame;
        const myo_parse_t parsed = myo_parser_push(&lone_parser, wire[i], &frame);
        damaged_frames += parsed == MYO_PARSE_DAMAGED;
        if (parsed == MYO_PARSE_FRAME) {
            REQUIRE(sent && frame.kind == sent->kind && frame.sequence == sent->sequence);
            REQUIRE(frame.length == sent->length);
            REQUIRE(memcmp(frame.payload, sent->payload, frame.length) == 0);
            parsed_frames++;
            found++;
        }
    }
    incoming = wire;
    incoming_count = count;
    for (int polls = 0; myo_app_poll(); polls++) {
        REQUIRE(polls < 100000);
    }
    return found;
}

static size_t mutate(uint8_t *wire, size_t count) {
    const size_t at = below((uint32_t)count), span = 1 + below((uint32_t)(count - at));
    switch (below(4)) {
    case 0:
        wire[at] ^= (uint8_t)(1 << below(8));
        return count;
    case 1:
        fill(wire + at, span);
        return count;
    case 2:
        memmove(wire + at, wire + at + span, count - at - span);
        return count - span;
    default:
        memmove(wire + at + span, wire + at, count - at);
        return count + span;
    }
}

static void send_request(bool whole) {
    uint8_t payload[LONGEST_PAYLOAD], wire[ROOM + 1];
    const uint32_t limits[] = {4, 40, MYO_MAX_REQUEST_BYTES + 3, LONGEST_PAYLOAD};
    myo_frame_t frame = {0, 0, (uint16_t)below(limits[below(4)]), payload, 0};
    frame.kind = (uint8_t)(below(8) ? 1 + below(MYO_KIND_FILTERED_WINDOW) : below(256));
    frame.sequence = sequence = (uint16_t)(below(16) ? sequence + 1u : sequence - below(2));
    fill(payload, frame.length);
    if (frame.kind == MYO_KIND_TEACH && below(4)) {
        payload[0] = (uint8_t)below(MYO_STEP_TEST_STORAGE + 1);
    }

    size_t count = myo_frame_encode(&frame, wire);
    REQUIRE(count <= MYO_WIRE_BYTES((size_t)frame.length));
    if (whole) {
        REQUIRE(deliver(wire, count, &frame) == (frame.length <= MYO_MAX_REQUEST_BYTES));
    } else {
        count = mutate(wire, count);
        wire[count++] = 0;
        deliver(wire, count, &frame);
    }
}

/* True when it was carried out. */
static bool ask(uint8_t kind, const uint8_t *payload, size_t length) {
    uint8_t wire[ROOM];
    const myo_frame_t frame = {kind, ++sequence, (uint16_t)length, payload, 0};
    port_blocked = false;
    deliver(NULL, 0, NULL);
    REQUIRE(deliver(wire, myo_frame_encode(&frame, wire), &frame) == 1);
    return reply.sequence == sequence && reply.kind == (kind | MYO_REPLY_BIT);
}

/* Whole requests of random sizes. Returns true when all were carried out. */
static bool feed(uint8_t kind, const uint8_t *bytes, size_t count, bool begin) {
    uint8_t payload[MYO_MAX_REQUEST_BYTES];
    for (size_t size, at = 0; at < count; at += size) {
        size = 2 + 2 * below((MYO_MAX_REQUEST_BYTES - 1) / 2);
        size = size < count - at ? size : count - at;
        payload[0] = begin && at == 0;
        memcpy(payload + 1, bytes + at, size);
        if (!ask(kind, payload, 1 + size)) {
            return false;
        }
    }
    return true;
}

static void feed_noise(uint8_t kind) {
    for (uint32_t hops = below(4); hops--;) {
        uint8_t hop[2 * MYO_HOP_SAMPLES * MYO_CHANNELS];
        fill(hop, sizeof hop);
        feed(kind, hop, sizeof hop, false);
    }
}

/* A stream on whatever lesson is in use, and then on the model's own. */
static void check_golden_window(void) {
    const uint8_t kind = below(2) || MYO_TRIGGERED ? MYO_KIND_WINDOW : MYO_KIND_STREAM;
    const uint8_t *golden = (const uint8_t *)myo_golden_window;
    user_may_teach = flash_may_fail = false;
    REQUIRE(feed(MYO_KIND_STREAM, golden, sizeof myo_golden_window, true));
    feed_noise(MYO_KIND_STREAM);

    REQUIRE(ask(MYO_KIND_HELLO, golden, 0));
    REQUIRE(myolite_forget() == (MYO_TEACHABLE ? MYOLITE_OK : MYOLITE_CANNOT_LEARN));
    REQUIRE(feed(kind, golden, sizeof myo_golden_window, true));
    REQUIRE(reply.length == (kind == MYO_KIND_STREAM ? 13 : 8) + MYO_OUTPUT_COUNT);
    const int8_t *scores = (const int8_t *)reply_payload + (kind == MYO_KIND_STREAM ? 12 : 8);
    for (int i = 0; i < MYO_OUTPUT_COUNT; i++) {
        REQUIRE(abs(scores[i] - myo_golden_scores[i]) <= MYO_GOLDEN_TOLERANCE_STEPS);
    }
    golden_windows++;
    feed_noise(kind);
    user_may_teach = flash_may_fail = true;
}

#if MYO_TEACHABLE
static bool take_step(uint8_t step) {
    return ask(MYO_KIND_TEACH, &step, 1) && reply_payload[0] == MYOLITE_OK;
}

static void teach_by_feeding(void) {
    take_step(MYO_STEP_OPEN);
    for (uint32_t takes = below(below(8) ? 3 : 2 * MYO_MAX_CLASSES); takes--;) {
        uint8_t begin[6 + MYO_MAX_NAME_BYTES + 2] = {MYO_STEP_TAKE};
        uint8_t window[sizeof myo_golden_window];
        fill(begin + 5, sizeof begin - 5);
        ask(MYO_KIND_TEACH, begin, below(4) ? 8 : 6 + below(sizeof begin - 5));
        memcpy(window, myo_golden_window, sizeof window);
        fill(window, below(2) * sizeof window);
        feed(MYO_KIND_TAKE, window, sizeof window, false);
        feed_noise(MYO_KIND_TAKE);
        take_step(MYO_STEP_OUTCOME);
    }
    lessons += take_step(MYO_STEP_KEEP);
}

/* The lesson in use with some of its bytes changed, so that it gets past the first checks. */
static void send_lesson(void) {
    static uint8_t lesson[MYO_LESSON_MAX_BYTES + 8];
    uint32_t total;
    const uint8_t *in_use = myo_lesson_bytes(&total);
    memcpy(lesson, in_use, total);
    for (uint32_t changes = below(20); changes--;) {
        fill(lesson + below(total), 1 + below(4));
    }
    total = below(8) ? total : below(sizeof lesson);
    for (uint32_t size, at = 0; at < total; at += size) {
        uint8_t part[4 + MYO_LESSON_PART_BYTES];
        size = total - at < MYO_LESSON_PART_BYTES ? total - at : MYO_LESSON_PART_BYTES;
        memcpy(myo_put_u16(myo_put_u16(part, (uint16_t)total), (uint16_t)at), lesson + at, size);
        ask(MYO_KIND_WRITE_LESSON, part, 4 + size);
    }
    lessons += reply.kind != MYO_KIND_REFUSED && reply_payload[0] == MYOLITE_OK;
}
#endif

static void play_round(void) {
    const uint32_t dice = below(1000);
    if (dice < 400) {
        send_request(dice < 200);
    } else if (dice < 700) {
        uint8_t noise[ROOM];
        const size_t count = below(below(4) ? 30 : ROOM);
        fill(noise, count);
        deliver(noise, count, NULL);
    } else if (dice < 900) {
        for (uint32_t count = below(below(100) ? 8 : 1000); count--;) {
            int16_t sample[MYO_CHANNELS];
            fill((uint8_t *)sample, sizeof sample);
            myo_samples_put(sample);
        }
    } else if (dice < 905) {
        myo_samples_missed(below(2) ? 1 : below(UINT32_MAX));
    } else if (dice < 970) {
        millis += below(20) ? below(100) : below(UINT32_MAX);
    } else if (dice < 972) {
        myo_samples_fault((uint8_t)(below(8) ? MYO_ADC_FAULT_NONE : below(256)));
    } else if (dice < 976) {
        act_as_user();
#if MYO_TEACHABLE
    } else if (dice < 978) {
        teach_by_feeding();
    } else if (dice < 983) {
        send_lesson();
#endif
    } else if (dice < 996) {
        port_blocked = !port_blocked;
    } else {
        check_golden_window();
    }
}

int main(int count, char **arguments) {
    REQUIRE(count == 3);
    state = strtoull(arguments[1], NULL, 10);
    const myo_board_t board = {.name = "fuzz"};
    static const myo_storage_t storage = {read_slot, write_slot};
    myo_app_use_storage(&storage);
    myo_app_start(&board);
    for (const unsigned long rounds = strtoul(arguments[2], NULL, 10); round_number < rounds;) {
        round_number++;
        play_round();
    }
    printf("{\"parsed\": %lu, \"damaged\": %lu, \"golden\": %lu, \"lessons\": %lu}\n",
           parsed_frames, damaged_frames, golden_windows, lessons);
    return EXIT_SUCCESS;
}
