/* The firmware on QEMU's Cortex-M4. Its ADC is the tape that QEMU loads, if there is one. */
#include "machine.h"
#include "playback.h"
#include "rig.h"

#define NANO_CLOCK_HZ 64000000

/* As much as the Nano's main loop has. */
#define STACK_WORDS (32768 / 4)
#define PAINT 0xA5A5A5A5u

extern uint8_t myo_stack_top[];
#define STACK_BOTTOM ((volatile uint32_t *)((uintptr_t)myo_stack_top - 4 * STACK_WORDS))

static volatile bool port_blocked;

size_t myo_port_read(uint8_t *bytes, size_t capacity) {
    return myo_machine_read(bytes, capacity);
}

size_t myo_port_write(const uint8_t *bytes, size_t count) {
    const size_t sent = myo_machine_write(bytes, count);
    port_blocked = sent < count;
    return sent;
}

uint32_t myo_port_clock(void) {
    return myo_rig_clock(myo_machine_instructions(), NANO_CLOCK_HZ);
}

uint32_t myo_port_millis(void) {
    return myo_playback_millis();
}

void myo_playback_mask(bool masked) {
    __asm__ volatile("msr primask, %0" : : "r"((uint32_t)masked) : "memory");
}

bool myo_file_read(const char *path, uint32_t offset, uint8_t *bytes, size_t count) {
    return myo_machine_file(path, offset, bytes, count, false);
}

bool myo_file_write(const char *path, uint32_t offset, const uint8_t *bytes, size_t count) {
    return myo_machine_file(path, offset, bytes, count, true);
}

static void paint_stack(void) {
    volatile uint32_t *in_use;
    __asm__ volatile("mov %0, sp" : "=r"(in_use));
    for (volatile uint32_t *word = STACK_BOTTOM; word < in_use; word++) {
        *word = PAINT;
    }
}

static uint32_t free_stack_bytes(void) {
    uint32_t words = 0;
    while (words < STACK_WORDS && STACK_BOTTOM[words] == PAINT) {
        words++;
    }
    return 4 * words;
}

static void tick(void) {
    myo_playback_tick(myo_machine_real_ms(), port_blocked);
}

int main(void) {
    myo_board_t board = {.name = "emulator", .clock_unit = MYO_CLOCK_INSTRUCTIONS};
    paint_stack();
    myo_app_watch_stack(free_stack_bytes);
    myo_rig_start((const void *)MYO_RIG_ADDRESS);
    myo_playback_start(MYO_MACHINE_INPUT, &board);
    myo_app_start(&board);
    myo_machine_every(MYO_PLAYBACK_TICK_MS * 1000, tick);
    for (;;) {
        if (!myo_app_poll()) {
            myo_machine_sleep();
        }
    }
}
