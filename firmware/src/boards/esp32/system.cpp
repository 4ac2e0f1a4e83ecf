/* The serial port, stack and watchdog of the ESP32s. Serial is a UART or the S3's USB. */
#include "../arduino/family.h"

#ifndef ARDUINO_ARCH_ESP32
#error "This was exported for an ESP32. Choose that board, or export with --board."
#endif

#include <Arduino.h>

static bool sending;

void myo_family_open_serial() {
    Serial.setRxBufferSize(1024); /* what does not fit is dropped */
#if ARDUINO_USB_MODE && ARDUINO_USB_CDC_ON_BOOT
    /* A host holds a full packet of 64 bytes back until a short one follows, and the core sends
     * none. From a smaller buffer, every packet is short. */
    Serial.setTxBufferSize(60);
#endif
    Serial.begin(MYO_BAUD);
}

/* Serial.write() would wait for room. */
size_t myo_port_write(const uint8_t *bytes, size_t count) {
    const int room = Serial.availableForWrite();
    const size_t fits = room <= 0 ? 0 : count < (size_t)room ? count : (size_t)room;
    const size_t sent = fits ? Serial.write(bytes, fits) : 0;
    sending = sent < count;
    return sent;
}

bool myo_family_sending() {
    return sending;
}

void myo_family_watch_stack() {} /* FreeRTOS does */

uint32_t myo_family_free_stack() {
    return uxTaskGetStackHighWaterMark(nullptr); /* in bytes, on these chips */
}

void myo_family_start_watchdog() {
    enableLoopWDT();
}

void myo_family_feed_watchdog() {} /* the core does, between calls of loop() */
