/* A board for the emulated Cortex-M4 that teaches itself every class, and prints the instructions
 * that each stage took as uint32 values. Its ADC plays the golden window over and over. */
#include <string.h>

#include "Myolite.h"
#include "core/port.h"
#include "machine.h"
#include "model/model.h"

#define HOPS 50

static uint8_t slots[2][MYO_SLOT_BYTES];
static uint32_t played;

size_t myo_port_read(uint8_t *bytes, size_t capacity) {
    (void)bytes;
    (void)capacity;
    return 0;
}

size_t myo_port_write(const uint8_t *bytes, size_t count) {
    (void)bytes;
    return count;
}

uint32_t myo_port_clock(void) {
    return 0;
}

uint32_t myo_port_millis(void) {
    return 0;
}

void on_gesture(const myo_gesture_t *gesture) {
    (void)gesture;
}

static size_t read_slot(uint8_t slot, uint8_t *bytes, size_t capacity) {
    memcpy(bytes, slots[slot], capacity);
    return capacity;
}

static bool write_slot(uint8_t slot, const uint8_t *bytes, size_t count) {
    memcpy(slots[slot], bytes, count);
    return true;
}

static void play(uint32_t samples) {
    while (samples--) {
        myo_samples_put(myo_golden_window + played++ % MYO_WINDOW_SAMPLES * MYO_CHANNELS);
        myo_app_poll();
    }
}

static void print(uint32_t value) {
    myo_machine_print(&value, sizeof value);
}

static uint32_t time_a_hop(void) {
    play(MYO_WINDOW_SAMPLES);
    const uint32_t began = myo_machine_instructions();
    play(HOPS * MYO_HOP_SAMPLES);
    return (myo_machine_instructions() - began) / HOPS;
}

int main(void) {
    static const myo_storage_t storage = {read_slot, write_slot};
    const myo_board_t board = {.name = "probe"};
    const uint32_t samples = MYO_WINDOW_SAMPLES + (HOPS + 2) * MYO_HOP_SAMPLES;
    myo_app_use_storage(&storage);
    myo_app_start(&board);
    print(time_a_hop());

    uint32_t learning = 0;
    for (int k = 0; k < myolite_class_count(); k++) {
        myolite_teach(myolite_class_name(k), (uint32_t)(1000000ull * samples / MYO_RATE_MILLIHZ));
        learning = time_a_hop();
        while (myolite_take_status() == MYOLITE_BUSY) {
            play(1);
        }
    }
    print(learning);
    const uint32_t began = myo_machine_instructions();
    const myolite_status_t status = myolite_keep();
    print(myo_machine_instructions() - began);
    print(time_a_hop());
    return status;
}
