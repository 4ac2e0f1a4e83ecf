/* Just enough of an Arduino core to run a board folder on this computer. The tests point every
 * header of the real cores at this one. Pins and duties are printed, one event a line. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#define abs(x) ((x) > 0 ? (x) : -(x))
#define LED_BUILTIN 13
enum { LOW, HIGH, OUTPUT, INPUT_PULLUP, FALLING, MSBFIRST, SPI_MODE1, SCK = 18 };

void setup();
void loop();

extern uint32_t now_us;
extern int serial_room;
extern void (*interrupt)();

/* fake_board.cpp has these, and the task's wait, since they may reach the simulated chips. */
uint32_t micros();
void delayMicroseconds(uint32_t us);
void digitalWrite(int pin, int level);
bool await_wake(bool may_wait);
extern void (*fake_task)(void *);
extern int wakes;

inline uint32_t millis() {
    return now_us / 1000;
}
inline void delay(uint32_t ms) {
    delayMicroseconds(1000 * (ms - 1)); /* the first tick may come at once */
}
inline void pinMode(int, int) {}
inline int digitalRead(int) {
    return HIGH;
}
inline int digitalPinToInterrupt(int pin) {
    return pin;
}
inline void attachInterrupt(int pin, void (*handler)(), int edge) {
    printf("interrupt %d %s\n", pin, edge == FALLING ? "falling" : "other");
    interrupt = handler;
}

struct SPISettings {
    SPISettings(uint32_t hz, int order, int mode)
        : right(hz <= 4000000 && order == MSBFIRST && mode == SPI_MODE1) {}
    bool right;
};
struct FakeSpi {
    void begin() {
        begun = true;
    }
    void beginTransaction(SPISettings settings) {
        usable = begun && settings.right;
    }
    void endTransaction() {
        usable = false;
    }
    void transfer(void *bytes, size_t count);
    bool begun, usable;
};
extern FakeSpi SPI;

/* A host that takes every other report. */
inline bool send_keys(const uint8_t *report) {
    static bool busy = true;
    if (!(busy = !busy)) {
        printf("key %d\n", report[2]);
    }
    return !busy;
}

struct FakeSerial {
    void setRxBufferSize(size_t) {}
    void setTxBufferSize(size_t size) {
        printf("buffer %zu\n", size);
    }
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
