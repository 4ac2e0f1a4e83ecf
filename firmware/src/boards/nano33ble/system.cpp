/* The Nano 33 BLE's USB serial port, stack and watchdog. */
#include "../arduino/family.h"

#ifndef ARDUINO_ARCH_MBED
#error "This was exported for a board with the Mbed core. Choose it, or export with --board."
#endif

#include <Arduino.h>
#include <USB/PluggableUSBSerial.h>
#include <mbed.h>
#include <mbed_rtos_storage.h>

static const uint32_t STACK_PAINT = 0xCCCCCCCC;

static bool sending;
static volatile uint32_t *stack_floor;

void myo_family_open_serial() {} /* the core opens it before setup() */

/* Serial.write() would wait for ever on a host that has stopped reading. */
size_t myo_port_write(const uint8_t *bytes, size_t count) {
    if (!_SerialUSB.connected()) {
        sending = false;
        return count;
    }
    /* A host holds a full packet back until a short one follows, and the core sends none. */
    const size_t most = CDC_MAX_PACKET_SIZE - 1;
    uint32_t sent = 0;
    _SerialUSB.send_nb(const_cast<uint8_t *>(bytes), count < most ? count : most, &sent);
    sending = sent < count;
    return sent;
}

bool myo_family_sending() {
    return sending;
}

/* The core's RTOS is built without its own watermark. Its first word is the RTOS's guard. */
void myo_family_watch_stack() {
    stack_floor = (uint32_t *)((mbed_rtos_storage_thread_t *)osThreadGetId())->stack_mem + 1;
    const uintptr_t in_use = __get_PSP();
    for (volatile uint32_t *word = stack_floor; (uintptr_t)word < in_use; word++) {
        *word = STACK_PAINT;
    }
}

uint32_t myo_family_free_stack() {
    uint32_t words = 0;
    while (stack_floor[words] == STACK_PAINT) {
        words++;
    }
    return 4 * words;
}

void myo_family_start_watchdog() {
    mbed::Watchdog::get_instance().start(2000);
}

void myo_family_feed_watchdog() {
    mbed::Watchdog::get_instance().kick();
}
