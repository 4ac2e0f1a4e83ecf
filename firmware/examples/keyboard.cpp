/* A USB keyboard, on the Nano 33 BLE and the ESP32-S3. A key is down while its gesture is held, and
 * comes up with no gesture and on any fault. The libraries come with the boards' cores.
 * The cable ties the wearer to the computer: run that on its battery (docs/wiring.md). */
#include <string.h>

#include "Myolite.h"

/* Codes are from the Keyboard page of the USB HID Usage Tables. */
static const struct {
    const char *gesture;
    uint8_t code;
} keys[] = {
    {"fist", 0x2C},  /* space */
    {"open", 0x52},  /* up */
    {"pinch", 0x50}, /* left */
    {"point", 0x4F}, /* right */
};

/* send_key() makes this the only key that is down, or none with 0. False is to try again. */
#if defined(ARDUINO_ARCH_MBED)
#include <USBKeyboard.h>

static arduino::USBKeyboard keyboard;

static bool send_key(uint8_t code) {
    HID_REPORT report = {9, {1 /* the keyboard's report */, 0, 0, code}};
    return keyboard.send_nb(&report);
}
#elif defined(ARDUINO_ARCH_ESP32)
#include <Arduino.h>
#if !SOC_USB_OTG_SUPPORTED
#error "This chip has no USB. Use a Nano 33 BLE or an ESP32-S3."
#elif ARDUINO_USB_MODE || ARDUINO_USB_CDC_ON_BOOT
#error "Build the environment esp32s3_keyboard; in the IDE, choose USB-OTG and no CDC on boot."
#endif
#include <USB.h>
#include <USBHIDKeyboard.h>

static USBHIDKeyboard keyboard;
static USBHID hid; /* the keyboard's own calls do not say whether a report went */

static bool send_key(uint8_t code) {
    static const bool started = (keyboard.begin(), USB.begin());
    const uint8_t report[8] = {0, 0, code};
    return started && hid.ready() && hid.SendReport(HID_REPORT_ID_KEYBOARD, report, 8, 5);
}
#else
static bool send_key(uint8_t) {
    return true; /* the emulator has no USB */
}
#endif

static uint8_t wanted;
static bool unsent = true;

/* A fault is reported only once, so a release that could not be sent is tried again from here. */
void myolite_on_poll(void) {
    unsent = unsent && !send_key(wanted);
}

void on_gesture(const myo_gesture_t *gesture) {
    uint8_t code = 0;
    for (const auto &key : keys) {
        if (!gesture->fault && strcmp(gesture->name, key.gesture) == 0) {
            code = key.code;
        }
    }
    unsent |= code != wanted;
    wanted = code;
    myolite_on_poll();
}
