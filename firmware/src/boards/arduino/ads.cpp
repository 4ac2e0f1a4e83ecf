/* An ADS1299 or ADS1292 on the board's default SPI pins. drivers/ads.c does the work. */
#include "family.h"

#if MYO_ADC_LIVE && MYO_ADS_CHIP

#include <Arduino.h>
#include <SPI.h>

#include "../../drivers/ads.h"

namespace {

const uint8_t select_pins[] = MYO_ADS_SELECT_PINS;

myo_ads_t ads;

SPISettings settings() {
    return SPISettings(MYO_ADS_SPI_HZ(MYO_ADS_CHIP), MSBFIRST, SPI_MODE1);
}

void select_chip(uint8_t chip, bool selected) {
    if (selected) {
        SPI.beginTransaction(settings());
        digitalWrite(select_pins[chip], LOW);
    } else {
        digitalWrite(select_pins[chip], HIGH);
        SPI.endTransaction();
    }
}

void transfer(uint8_t *bytes, size_t count) {
    SPI.transfer(bytes, count);
}

void start(bool high) {
    digitalWrite(MYO_ADS_START_PIN, high ? HIGH : LOW);
}

/* Either wait may end up to one of its units early. */
void wait_for(uint32_t us) {
    if (us < 1000) {
        delayMicroseconds(us + 1);
    } else {
        delay(us / 1000 + 2);
    }
}

uint32_t clock_us() {
    return micros();
}

const myo_ads_bus_t bus = {select_chip, transfer, start, wait_for, clock_us};

void on_ready() {
    myo_ads_ready(&ads, micros());
    myo_family_wake_task();
}

void serve_for_ever(void *) {
    for (;;) {
        myo_ads_serve(&ads);
        myo_family_await_wake(MYO_ADS_IDLE_MS);
    }
}

} // namespace

bool myo_start_ads() {
    for (const uint8_t pin : select_pins) {
        pinMode(pin, OUTPUT);
        digitalWrite(pin, HIGH);
    }
    pinMode(MYO_ADS_START_PIN, OUTPUT);
    pinMode(MYO_ADS_READY_PIN, INPUT_PULLUP); /* a loose wire gives silence, not noise */
    SPI.begin();
    uint8_t unheard = 0; /* Mbed sets its pins up at the first transfer, which no chip may see */
    SPI.beginTransaction(settings());
    SPI.transfer(&unheard, 1);
    SPI.endTransaction();
    const myo_ads_config_t config = {&bus, MYO_ADS_CHIP, MYO_RATE_MILLIHZ / 1000, MYO_CHANNELS,
                                     MYO_ADS_ZERO};
    myo_ads_init(&ads, &config);
    if (!myo_family_start_task(serve_for_ever)) {
        return false;
    }
    attachInterrupt(digitalPinToInterrupt(MYO_ADS_READY_PIN), on_ready, FALLING);
    return true;
}

#endif
