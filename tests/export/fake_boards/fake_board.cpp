/* Stands in for the core and for the hardware. Each argument is one turn of the sampler:
 *
 *     on the ESP32, ticks before its task runs and ticks during its reads, as in "3,1";
 *     on the nRF52840, ticks since the last interrupt and microseconds since the last of them.
 *
 * A sample's value is the input that it came from. */
#include <stdlib.h>

#include "Arduino.h"
#include "Myolite.h"
#include "core/port.h"

uint32_t now_us = UINT32_MAX - 1500; /* it wraps during a test */
int serial_room;
FakeSerial Serial;
void (*interrupt)();

static char **turns;

static bool next_turn(int *ticks, int *more) {
    return *turns && sscanf(*turns++, "%d,%d", ticks, more) == 2;
}

void myo_app_start(const myo_board_t *board) {
    printf("board %s %d %d\n", board->name, board->adc_bits, board->sensor == MYO_SENSOR_ENVELOPE);
}

bool myo_app_poll(void) {
    const myo_gesture_t gestures[] = {{1000, "fist", 255, true, false},
                                      {1000, "fist", 255, false, false},
                                      {-1, "", 0, true, true},
                                      {1001, "open", 255, true, false}};
    for (const myo_gesture_t &gesture : gestures) {
        on_gesture(&gesture);
    }
    const uint8_t bytes[40] = {};
    for (serial_room = 0; serial_room <= 50; serial_room += 25) {
        printf("sent %zu\n", myo_port_write(bytes, sizeof bytes));
    }
    return false;
}

void myo_samples_put(const int16_t *sample) {
    printf("sample %d %d %d\n", sample[0], sample[1], sample[2]);
}

void myo_samples_missed(uint32_t count) {
    printf("missed %u\n", count);
}

#ifdef ARDUINO_ARCH_ESP32

hw_timer_t timer_hz;
static void (*task)(void *);
static int notifications, ticks_while_reading;

TaskHandle_t xTaskCreateStaticPinnedToCore(void (*function)(void *), const char *, uint32_t, void *,
                                           int, StackType_t *, StaticTask_t *state, int) {
    task = function;
    return state;
}

void vTaskNotifyGiveFromISR(TaskHandle_t, BaseType_t *) {
    notifications++;
}

uint32_t ulTaskNotifyTake(BaseType_t, uint32_t wait) {
    int ticks = 0;
    if (wait && !notifications && !next_turn(&ticks, &ticks_while_reading)) {
        exit(0);
    }
    while (ticks--) {
        interrupt();
    }
    const uint32_t taken = notifications;
    notifications = 0;
    return taken;
}

int analogRead(uint8_t pin) {
    for (; ticks_while_reading; ticks_while_reading--) {
        interrupt();
    }
    return pin;
}

static void run_hardware() {
    task(nullptr);
}

#else

Peripheral NRF_SAADC[1], NRF_TIMER4[1], NRF_CLOCK[1];

static void run_hardware() {
    const uint32_t ticks_per_us = 16 >> NRF_TIMER4->PRESCALER;
    printf("rate %g\n", 1e6 * ticks_per_us / NRF_TIMER4->CC[0]);
    uint32_t tick_us = now_us;
    for (int ticks, late_us; next_turn(&ticks, &late_us);) {
        tick_us += ticks * NRF_TIMER4->CC[0] / ticks_per_us;
        now_us = tick_us + late_us;
        NRF_TIMER4->CC[1] = late_us * ticks_per_us;
        for (uintptr_t c = 0; c < NRF_SAADC->RESULT.MAXCNT; c++) {
            ((int16_t *)NRF_SAADC->RESULT.PTR)[c] = NRF_SAADC->CH[c].PSELP - 1;
        }
        interrupt();
    }
}

#endif

int main(int, char **arguments) {
    turns = arguments + 1;
    setup();
    loop();
    if (interrupt) {
        run_hardware();
    }
}
