/* A user's own board with a serial port, which is standard input and output. Its ADC plays the file
 * of samples that is named on the command line, if any, in a loop and in real time. */
#define _XOPEN_SOURCE 700

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "core/port.h"
#include "model/model.h"

static bool unplugged;
static FILE *adc;

size_t myo_port_read(uint8_t *bytes, size_t capacity) {
    const ssize_t count = read(STDIN_FILENO, bytes, capacity);
    unplugged = count == 0 || (count < 0 && errno != EAGAIN);
    return count > 0 ? (size_t)count : 0;
}

size_t myo_port_write(const uint8_t *bytes, size_t count) {
    const ssize_t sent = write(STDOUT_FILENO, bytes, count);
    return sent > 0 ? (size_t)sent : 0;
}

/* With no ADC, time stands still, so that the replies repeat. */
static uint64_t microseconds(void) {
    struct timespec now = {0, 0};
    if (adc) {
        clock_gettime(CLOCK_MONOTONIC, &now);
    }
    return (uint64_t)now.tv_sec * 1000000u + (uint64_t)now.tv_nsec / 1000u;
}

uint32_t myo_port_clock(void) {
    return (uint32_t)microseconds();
}

uint32_t myo_port_millis(void) {
    return (uint32_t)(microseconds() / 1000u);
}

int main(int count, char **arguments) {
    const myo_board_t board = {"mine", 12, MYO_SENSOR_RAW, MYO_CLOCK_US, MYO_ORIGIN_DEVICE, NULL};
    adc = count > 1 ? fopen(arguments[1], "rb") : NULL;
    fcntl(STDIN_FILENO, F_SETFL, O_NONBLOCK);
    myo_app_start(&board);
    const uint64_t started = microseconds();
    for (uint64_t taken = 0;;) {
        int16_t sample[MYO_CHANNELS];
        const bool due = taken < (microseconds() - started) * MYO_RATE_MILLIHZ / 1000000000u;
        if (due && fread(sample, sizeof sample, 1, adc) == 1) {
            myo_samples_put(sample);
            taken++;
        } else if (due) {
            rewind(adc);
        }
        if (!myo_app_poll() && !due) {
            if (unplugged) {
                return 0;
            }
            poll(&(struct pollfd){.fd = STDIN_FILENO, .events = POLLIN}, 1, 2);
        }
    }
}
