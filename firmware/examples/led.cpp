/* Lights the board's LED while any gesture but rest is held. */
#include "Myolite.h"
#include "model/board_config.h"

#ifdef ARDUINO
#include <Arduino.h>

static void light(bool on) {
    pinMode(MYO_LED_PIN, OUTPUT);
    digitalWrite(MYO_LED_PIN, on ? HIGH : LOW);
}
#else
#include "boards/emulator/pins.h"

static void light(bool on) {
    myo_emulator_light(on);
}
#endif

void on_gesture(const myo_gesture_t *gesture) {
    if (gesture->changed) {
        light(gesture->index >= 0 && gesture->index != myolite_rest_class());
    }
}
