/* Closes a servo on "fist" and opens it on "open", faster for a harder effort. With no gesture,
 * or a fault, it stays put. It starts from open.
 * Give the servo a battery of its own, with the grounds joined. It needs no library. */
#include <string.h>

#include "Myolite.h"
#include "model/board_config.h"
#include "model/model.h"

static const int closed_us = 2000, open_us = 1000, period_us = 20000;
static const float stroke_s = 0.8f; /* from open to closed, at the strongest effort */

#if MYO_HAS_MODEL
static const float hop_s = 1000.0f * MYO_HOP_SAMPLES / MYO_RATE_MILLIHZ;
#else
static const float hop_s = 0.05f; /* a recorder names no gesture, but should still build */
#endif

#if defined(ARDUINO_ARCH_MBED)
#include <Arduino.h>
#include <mbed.h>

static void set_pulse(int pulse_us) {
    static mbed::PwmOut servo(digitalPinToPinName(9));
    static bool started = false;
    if (!started) {
        servo.period_us(period_us);
        started = true;
    }
    servo.pulsewidth_us(pulse_us);
}
#elif defined(ARDUINO_ARCH_ESP32)
#include <Arduino.h>

static void set_pulse(int pulse_us) {
    const int pin = MYO_ADS_CHIP && SCK == 18 ? 13 : 18, bits = 14; /* not on an ADC's clock */
    const int duty = (pulse_us << bits) / period_us;
    static bool attached = false;
#if ESP_ARDUINO_VERSION_MAJOR >= 3
    attached = attached || ledcAttach(pin, 1000000 / period_us, bits);
    ledcWrite(pin, duty);
#else
    const int channel = 0;
    if (!attached) {
        ledcSetup(channel, 1000000 / period_us, bits);
        ledcAttachPin(pin, channel);
        attached = true;
    }
    ledcWrite(channel, duty);
#endif
}
#else
static void set_pulse(int) {} /* the emulator has no servo */
#endif

void on_gesture(const myo_gesture_t *gesture) {
    static float pulse_us = open_us;
    const int direction = strcmp(gesture->name, "fist") == 0   ? 1
                          : strcmp(gesture->name, "open") == 0 ? -1
                                                               : 0;
    if (direction == 0) {
        return;
    }
    const float effort = gesture->strength < 128 ? gesture->strength / 128.0f : 1.0f;
    pulse_us += direction * effort * (closed_us - open_us) * hop_s / stroke_s;
    pulse_us = pulse_us < open_us ? open_us : pulse_us > closed_us ? closed_us : pulse_us;
    set_pulse((int)(pulse_us + 0.5f));
}
