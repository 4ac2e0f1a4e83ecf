/* A board whose port, clock, flash and engine do as fake_board.py says. */
#include <string.h>

#include "core/engine.h"
#include "core/gesture.h"
#include "core/port.h"

#define myo_engine_init real_init
#define myo_engine_run real_run
#define myo_engine_push real_push
#include "engines/compiled/engine.c"
#undef myo_engine_init
#undef myo_engine_run
#undef myo_engine_push

enum { WORKING, INIT_FAILS, RUN_FAILS, RUN_IS_WRONG, PUSH_FAILS, PUSH_IS_WRONG };

int engine_fault;
uint32_t millis;
size_t (*read_port)(uint8_t *, size_t);
size_t (*write_port)(const uint8_t *, size_t);
void (*take_gesture)(const myo_gesture_t *);

bool myo_engine_init(void) {
    return real_init() && engine_fault != INIT_FAILS;
}

bool myo_engine_run(const int8_t *window, int8_t *scores) {
    real_run(window, scores);
    scores[MYO_OUTPUT_COUNT - 1] ^= engine_fault == RUN_IS_WRONG ? 64 : 0;
    return engine_fault != RUN_FAILS;
}

bool myo_engine_push(const int8_t *frames, int8_t *scores) {
    real_push(frames, scores);
    scores[0] ^= engine_fault == PUSH_IS_WRONG ? 64 : 0;
    return engine_fault != PUSH_FAILS;
}

size_t myo_port_read(uint8_t *bytes, size_t capacity) {
    return read_port(bytes, capacity);
}

size_t myo_port_write(const uint8_t *bytes, size_t count) {
    return write_port(bytes, count);
}

uint32_t myo_port_clock(void) {
    static uint32_t readings;
    return ++readings;
}

uint32_t myo_port_millis(void) {
    return millis;
}

void on_gesture(const myo_gesture_t *gesture) {
    take_gesture(gesture);
}

uint8_t flash[2][MYO_SLOT_BYTES];
int flash_writes;
int flash_bytes_left = -1; /* until it takes no more, as when the power has gone */

static size_t read_slot(uint8_t slot, uint8_t *bytes, size_t capacity) {
    memcpy(bytes, flash[slot], capacity);
    return capacity;
}

static bool write_slot(uint8_t slot, const uint8_t *bytes, size_t count) {
    flash_writes++;
    for (size_t i = 0; i < 2 * count && flash_bytes_left; i++, flash_bytes_left--) {
        flash[slot][i % count] = i < count ? 0xFF : bytes[i - count];
    }
    return true;
}

void start(bool with_flash) {
    static const myo_storage_t storage = {read_slot, write_slot};
    if (with_flash) {
        myo_app_use_storage(&storage);
    }
    const myo_board_t board = {.name = "fake", .adc_bits = 12, .origin = MYO_ORIGIN_DEVICE};
    myo_app_start(&board);
}
