/* Just enough of an Arduino core to run a board folder on this computer. The tests point every
 * header of the real cores at this one. Pins and duties are printed, one event a line. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#define abs(x) ((x) > 0 ? (x) : -(x))
#define LED_BUILTIN 13
enum { LOW, HIGH, OUTPUT };

void setup();
void loop();

extern uint32_t now_us;
extern int serial_room;

inline uint32_t micros() {
    return now_us;
}
inline uint32_t millis() {
    return now_us / 1000;
}
inline void delay(uint32_t) {}
inline void pinMode(int, int) {}
inline void digitalWrite(int pin, int level) {
    printf("pin %d %d\n", pin, level);
}

struct FakeSerial {
    void setRxBufferSize(size_t) {}
    void begin(uint32_t) {}
    int available() {
        return 0;
    }
    int read() {
        return -1;
    }
    int availableForWrite() {
        return serial_room;
    }
    size_t write(const uint8_t *, size_t count) {
        return count; /* a real one waits until they have all gone */
    }
    bool connected() {
        return true;
    }
    void send_nb(uint8_t *, uint32_t count, uint32_t *sent) {
        *sent = count < (uint32_t)serial_room ? count : serial_room;
    }
};
extern FakeSerial Serial;

#ifdef ARDUINO_ARCH_ESP32
#include "fake_esp32.h"
#else
#include "fake_nrf52.h"
#endif
