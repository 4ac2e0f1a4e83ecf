/* Stands in for the core and for the hardware. Each argument is one turn of the sampler:
 *
 *     on the ESP32, ticks since the last interrupt and ticks during the reads, as in "3,1";
 *     on the nRF52840, ticks since the last interrupt and microseconds since the last of them;
 *     with an ADS chip, conversions since the last interrupt and the first channel's count.
 *
 * From a board's own ADC, a sample's value is the input that it came from. */
#include <stdlib.h>

#include "Arduino.h"
#include "Myolite.h"
#include "core/port.h"
#include "drivers/simulated/chips.h"
#include "model/board_config.h"
#include "model/model.h"

uint32_t now_us = UINT32_MAX - 1500; /* it wraps during a test */
uint32_t main_stack[256];
int serial_room, wakes;
FakeSerial Serial;
FakeSpi SPI;
void (*interrupt)();
void (*fake_task)(void *);

static char **turns;
static uint32_t (*free_stack)();

static bool next_turn(int *ticks, int *more) {
    return *turns && sscanf(*turns++, "%d,%d", ticks, more) == 2;
}

/* ---- The core ---- */

void myo_app_use_storage(const myo_storage_t *storage) {
    static uint8_t bytes[MYO_SLOT_BYTES];
    const struct {
        uint8_t slot, value;
        size_t count;
    } writes[] = {{0, 1, sizeof bytes}, {1, 2, sizeof bytes}, {0, 4, 16}};
    for (const auto &write : writes) {
        memset(bytes, write.value, sizeof bytes);
        printf("written %d\n", storage->write(write.slot, bytes, write.count));
    }
    for (uint8_t slot = 0; slot < 2; slot++) {
        memset(bytes, 0, sizeof bytes);
        const size_t count = storage->read(slot, bytes, sizeof bytes);
        printf("slot %d %d %d\n", slot, count >= 16, bytes[15]);
    }
}

void myo_app_watch_stack(uint32_t (*free_bytes)(void)) {
    free_stack = free_bytes;
}

void myo_app_start(const myo_board_t *board) {
    printf("board %s %d %d\n", board->name, board->adc_bits, board->sensor == MYO_SENSOR_ENVELOPE);
    main_stack[101] = 0;
    printf("stack %u\n", free_stack());
}

int myolite_class_count(void) {
    return 0;
}
const char *myolite_class_name(int) {
    return "";
}
int myolite_rest_class(void) {
    return 0;
}
myolite_status_t myolite_teach(const char *, uint32_t) {
    return MYOLITE_CANNOT_LEARN;
}
myolite_status_t myolite_take_status(void) {
    return MYOLITE_CANNOT_LEARN;
}
myolite_status_t myolite_keep(void) {
    return MYOLITE_CANNOT_LEARN;
}
myolite_status_t myolite_forget(void) {
    return MYOLITE_CANNOT_LEARN;
}
void myolite_discard(void) {}

__attribute__((weak)) void myolite_on_poll(void) {}

bool myo_app_poll(void) {
    const myo_gesture_t gestures[] = {{1000, "fist", 255, true, false, 255},
                                      {1000, "fist", 255, false, false, 128},
                                      {1000, "fist", 255, false, false, 32},
                                      {-1, "", 0, true, true, 0},
                                      {1001, "open", 255, true, false, 64}};
    for (const myo_gesture_t &gesture : gestures) {
        on_gesture(&gesture);
        myolite_on_poll();
    }
    const uint8_t bytes[40] = {};
    for (serial_room = 0; serial_room <= 50; serial_room += 25) {
        printf("sent %zu\n", myo_port_write(bytes, sizeof bytes));
    }
    return false;
}

void myo_samples_put(const int16_t *sample) {
    printf("sample %d %d %d\n", sample[0], sample[1], sample[MYO_CHANNELS - 1]);
}

void myo_samples_missed(uint32_t count) {
    printf("missed %u\n", count);
}

void myo_samples_fault(uint8_t fault) {
    printf("fault %d\n", fault);
}

/* ---- Pins and time ---- */

uint32_t micros() {
    return MYO_ADS_CHIP ? myo_chips_bus.now_us() : now_us;
}

void delayMicroseconds(uint32_t us) {
    myo_chips_bus.wait_us(us);
}

void digitalWrite(int pin, int level) {
    printf("pin %d %d\n", pin, level);
#if MYO_ADS_CHIP
    const int select_pins[] = MYO_ADS_SELECT_PINS;
    if (pin == MYO_ADS_START_PIN) {
        myo_chips_bus.start(level == HIGH);
    } else if (pin == select_pins[0] || pin == select_pins[1]) {
        myo_chips_bus.select(pin == select_pins[1], level == LOW);
    }
#endif
}

void FakeSpi::transfer(void *bytes, size_t count) {
    if (usable) {
        myo_chips_bus.transfer((uint8_t *)bytes, count);
    }
}

/* ---- The sampler's turns ---- */

static int ticks_while_reading;

static void pass_ticks(int ticks) {
    now_us += ticks * (1000000000 / MYO_RATE_MILLIHZ);
    if (ticks) {
        interrupt(); /* once, however many were masked */
    }
}

bool await_wake(bool may_wait) {
    int ticks, more;
    if (may_wait && !wakes) {
        if (!next_turn(&ticks, &more)) {
            exit(0);
        }
        if (MYO_ADS_CHIP) {
            const int32_t codes[MYO_ADS_MAX_CHANNELS] = {more * MYO_ADS_CODES_PER_COUNT};
            bool ready = false;
            while (ticks--) {
                ready = myo_chips_convert(codes);
            }
            pass_ticks(ready);
        } else {
            ticks_while_reading = more;
            pass_ticks(ticks);
        }
    }
    const bool woken = wakes;
    wakes = 0;
    return woken;
}

#ifdef ARDUINO_ARCH_ESP32

hw_timer_t timer_hz;

int analogRead(uint8_t pin) {
    pass_ticks(ticks_while_reading);
    ticks_while_reading = 0;
    return pin;
}

static void run_hardware() {}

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
    myo_chips_power(0x3E, 2);
    setup();
    loop();
    if (fake_task) {
        fake_task(nullptr);
    } else if (interrupt) {
        run_hardware();
    }
}
