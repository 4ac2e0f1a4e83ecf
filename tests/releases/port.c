/* A user's own board: its ADC is standard input, and nothing is on its serial port. */
#include <stdio.h>

#include "core/port.h"
#include "model/model.h"

static uint32_t samples;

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
    return samples;
}

uint32_t myo_port_millis(void) {
    return (uint32_t)(1000000ull * samples / MYO_RATE_MILLIHZ);
}

int main(void) {
    const myo_board_t board = {"mine", 12, MYO_SENSOR_RAW, MYO_CLOCK_US, MYO_ORIGIN_DEVICE, NULL};
    int16_t sample[MYO_CHANNELS];
    myo_app_start(&board);
    myo_samples_missed(0);
    while (fread(sample, sizeof sample, 1, stdin) == 1) {
        samples++;
        myo_samples_put(sample);
        while (myo_app_poll()) {
        }
    }
    return 0;
}
