/* Sampling on the ESP32 and ESP32-S3. The ADC cannot be read in an interrupt, so a hardware timer
 * wakes a task. */
#include "../arduino/family.h"

#if MYO_ADC_LIVE && !MYO_ADS_CHIP && defined(ARDUINO_ARCH_ESP32)

#include <Arduino.h>
#include <soc/soc_caps.h>

#include "../../drivers/periods.h"

namespace {

constexpr uint32_t TIMER_HZ = 10000000;
constexpr uint32_t PERIOD_US = myo_period_ticks(1000000);

const uint8_t pins[] = MYO_ADC_PINS;
static_assert(MYO_CHANNELS <= sizeof pins, "there are more channels than pins");

volatile uint32_t tick_us;

void IRAM_ATTR on_tick() {
    tick_us = (uint32_t)esp_timer_get_time();
    myo_family_wake_task();
}

void sample_for_ever(void *) {
    while (!myo_family_await_wake(1000)) {
    }
    uint32_t counted_us = tick_us - PERIOD_US;
    for (;;) {
        if (const uint32_t periods = myo_periods_since(&counted_us, tick_us, PERIOD_US)) {
            int16_t sample[MYO_CHANNELS];
            for (int c = 0; c < MYO_CHANNELS; c++) {
                sample[c] = (int16_t)analogRead(pins[c]); /* each read sets its pin up again */
            }
            if (periods > 1) {
                myo_samples_missed(periods - 1);
            }
            myo_samples_put(sample);
            /* Skip a tick that came while reading: samples stay on time, and other tasks run. */
            myo_family_await_wake(0);
        }
        while (!myo_family_await_wake(1000)) {
        }
    }
}

bool start_timer() {
#if ESP_ARDUINO_VERSION_MAJOR >= 3 /* as the Arduino IDE installs it */
    hw_timer_t *timer = timerBegin(TIMER_HZ);
    if (timer) {
        timerAttachInterrupt(timer, on_tick);
        timerAlarm(timer, myo_period_ticks(TIMER_HZ), true, 0);
    }
#else
    hw_timer_t *timer = timerBegin(0, getApbFrequency() / TIMER_HZ, true);
    if (timer) {
        timerAttachInterrupt(timer, on_tick, false);
        timerAlarmWrite(timer, myo_period_ticks(TIMER_HZ), true);
        timerAlarmEnable(timer);
    }
#endif
    return timer != nullptr;
}

} // namespace

bool myo_family_start_sampling() {
    analogReadResolution(MYO_ADC_BITS);
    for (int c = 0; c < MYO_CHANNELS; c++) {
        const int channel = digitalPinToAnalogChannel(pins[c]);
        if (channel < 0 || channel >= SOC_ADC_MAX_CHANNEL_NUM) {
            return false; /* not on ADC1; ADC2 fails while Wi-Fi runs */
        }
        analogRead(pins[c]); /* so that the ADC's driver starts here, and not at the first tick */
    }
    return myo_family_start_task(sample_for_ever) && start_timer();
}

#endif
