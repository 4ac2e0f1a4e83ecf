/* The part of the port that is the same on every Arduino board. */
#include <Arduino.h>

#include "../../Myolite.h"
#include "family.h"

size_t myo_port_read(uint8_t *bytes, size_t capacity) {
    size_t count = 0;
    for (int waiting = Serial.available(); waiting > 0 && count < capacity; waiting--) {
        bytes[count++] = (uint8_t)Serial.read();
    }
    return count;
}

uint32_t myo_port_clock(void) {
    return micros();
}

uint32_t myo_port_millis(void) {
    return millis();
}

void myolite_begin(void) {
    myo_family_open_serial();
    myo_board_t board = {};
    board.name = MYO_BOARD_NAME;
    board.adc_bits = MYO_ADC_LIVE ? MYO_ADC_BITS : 0;
    board.sensor = MYO_SENSOR_IS_ENVELOPE ? MYO_SENSOR_ENVELOPE : MYO_SENSOR_RAW;
    board.clock_unit = MYO_CLOCK_US;
    board.origin = MYO_ORIGIN_DEVICE;
    if (const myo_storage_t *storage = myo_family_storage()) {
        myo_app_use_storage(storage);
    }
    myo_family_watch_stack();
    myo_app_watch_stack(myo_family_free_stack);
    myo_app_start(&board);
#if MYO_ADC_LIVE && MYO_ADS_CHIP
    myo_start_ads();
#elif MYO_ADC_LIVE
    myo_family_start_sampling(); /* on failure the core sees no samples, and says so */
#endif
#ifdef MYO_WATCHDOG
    myo_family_start_watchdog();
#endif
}

void myolite_poll(void) {
#ifdef MYO_WATCHDOG
    myo_family_feed_watchdog();
#endif
    if (!myo_app_poll() && !myo_family_sending()) {
        delay(1);
    }
}
