/* Teach the device with one button and the LED, and no computer. Wire the button to ground.
 *
 * Hold the button until the LED lights, and let go. Then for each class in turn, the LED blinks
 * its number and stays lit: make that gesture for as long as it is lit. A flicker means that the
 * take failed and comes again. A last short flash means that the lesson is kept, and a long
 * flicker that it is not. From then on the LED is lit while any gesture but rest is held.
 *
 * A press during the teaching cancels it. To forget the lesson, hold the button until the LED has
 * gone out again. */
#include "Myolite.h"

/* What a model with fewer than two classes of its own is taught. Name them as you like. */
static const char *const first_names[] = {"rest", "one", "two", "three"};

static const uint32_t teach_press_ms = 2000, forget_press_ms = 8000, bounce_ms = 50;
static const uint32_t pause_ms = 2000, blink_ms = 250, flicker_ms = 50;
static const uint32_t reaction_ms = 1000, take_ms = 2000;
static const int attempts = 3;

#ifdef ARDUINO
#include <Arduino.h>

#include "model/board_config.h"

static bool button_down() {
    return digitalRead(MYO_BUTTON_PIN) == LOW;
}

static void light(bool on) {
    static bool lit;
    if (on != lit) { /* some boards' LEDs are slow to write to */
        lit = on;
        digitalWrite(MYO_LED_PIN, on ? HIGH : LOW);
    }
}

static uint32_t now_ms() {
    return millis();
}

static void set_up_pins() {
    pinMode(MYO_BUTTON_PIN, INPUT_PULLUP);
    pinMode(MYO_LED_PIN, OUTPUT);
}
#else /* myolite emulate --press and --follow */
#include "boards/emulator/pins.h"

static bool (*const button_down)() = myo_emulator_button;
static void (*const light)(bool) = myo_emulator_light;
static uint32_t (*const now_ms)() = myo_emulator_millis;
static void set_up_pins() {}
#endif

enum class Phase { boot, idle, pressed, pause, count, react, take, retry, kept, failed, release };

static Phase phase = Phase::boot;
static uint32_t began_ms;
static int number, failures;
static bool gesture_held;

static void enter(Phase next) {
    phase = next;
    began_ms = now_ms();
}

static bool has_own_classes() {
    return myolite_class_count() >= 2;
}

static int classes_to_teach() {
    return has_own_classes() ? myolite_class_count() : sizeof first_names / sizeof *first_names;
}

static void fail_take() {
    if (++failures < attempts) {
        enter(Phase::retry);
    } else {
        myolite_discard();
        enter(Phase::failed);
    }
}

static void begin_take() {
    const char *name = has_own_classes() ? myolite_class_name(number) : first_names[number];
    if (myolite_teach(name, take_ms) == MYOLITE_OK) {
        enter(Phase::take);
    } else {
        fail_take();
    }
}

static void end_take(myolite_status_t status) {
    if (status != MYOLITE_OK) {
        fail_take();
    } else if (++number < classes_to_teach()) {
        failures = 0;
        enter(Phase::pause);
    } else {
        light(false); /* the wearer may relax while the flash is written */
        enter(myolite_keep() == MYOLITE_OK ? Phase::kept : Phase::failed);
    }
}

static void end_press(uint32_t held_ms) {
    number = failures = 0;
    if (held_ms >= forget_press_ms) {
        enter(myolite_forget() == MYOLITE_OK ? Phase::kept : Phase::failed);
    } else {
        enter(held_ms >= teach_press_ms ? Phase::pause : Phase::idle);
    }
}

static bool is_lit(uint32_t ms) {
    switch (phase) {
    case Phase::idle:
        return gesture_held;
    case Phase::pressed:
        return ms >= teach_press_ms && ms < forget_press_ms;
    case Phase::count:
        return ms / blink_ms % 2 == 0;
    case Phase::react:
    case Phase::take:
        return true;
    case Phase::retry:
    case Phase::failed:
        return ms / flicker_ms % 2 == 1;
    case Phase::kept:
        return ms >= pause_ms / 2 && ms < pause_ms / 2 + blink_ms;
    default:
        return false;
    }
}

static void move_on(uint32_t ms, bool down) {
    if (phase == Phase::idle && down) {
        enter(Phase::pressed);
    } else if (phase == Phase::pressed) {
        if (!down) {
            end_press(ms);
        }
    } else if (phase == Phase::release) {
        if (!down) {
            enter(Phase::idle);
        }
    } else if (down) {
        myolite_discard();
        enter(Phase::release);
    } else if (phase == Phase::pause && ms >= pause_ms) {
        enter(Phase::count);
    } else if (phase == Phase::count && ms >= 2 * blink_ms * (number + 1)) {
        enter(Phase::react);
    } else if (phase == Phase::react && ms >= reaction_ms) {
        begin_take();
    } else if (phase == Phase::take && myolite_take_status() != MYOLITE_BUSY) {
        end_take(myolite_take_status());
    } else if (phase == Phase::retry && ms >= pause_ms / 2) {
        enter(Phase::pause);
    } else if ((phase == Phase::kept || phase == Phase::failed) && ms >= pause_ms) {
        enter(Phase::idle);
    }
}

/* The button's state, once it has stayed the same for longer than a contact bounces. */
static bool steadily_down() {
    static bool down;
    static uint32_t steady_ms;
    if (button_down() == down) {
        steady_ms = now_ms();
    } else if (now_ms() - steady_ms >= bounce_ms) {
        down = !down;
        steady_ms = now_ms();
    }
    return down;
}

void myolite_on_poll(void) {
    if (phase == Phase::boot) {
        set_up_pins();
        enter(Phase::idle);
    }
    const bool down = steadily_down();
    move_on(now_ms() - began_ms, down);
    light(is_lit(now_ms() - began_ms));
}

void on_gesture(const myo_gesture_t *gesture) {
    gesture_held = gesture->index >= 0 && gesture->index != myolite_rest_class();
}
