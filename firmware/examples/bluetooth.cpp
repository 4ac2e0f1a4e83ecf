/* Sends every decision over Bluetooth LE, so that the wearer needs no cable. docs/boards.md has the
 * bytes. Add a library, to lib_deps in platformio.ini or from the Library Manager:
 *
 *     Nano 33 BLE    arduino-libraries/ArduinoBLE@2.0.1
 *     ESP32 and S3   h2zero/NimBLE-Arduino@1.4.3
 *
 * Anyone in range can connect and listen. */
#include <string.h>

#include "Myolite.h"

#define DEVICE_NAME "myolite"
#define SERVICE_UUID "6d796f00-7c1e-4b5a-9d43-2f8a51e0c6b7"
#define GESTURE_UUID "6d796f01-7c1e-4b5a-9d43-2f8a51e0c6b7"

static const size_t most_bytes = 20; /* what every connection can carry */

#if defined(ARDUINO_ARCH_MBED)
#include <ArduinoBLE.h>

static BLEService service(SERVICE_UUID);
static BLECharacteristic decision(GESTURE_UUID, BLERead | BLENotify, most_bytes);

static bool start_radio() {
    if (!BLE.begin()) {
        return false;
    }
    BLE.setLocalName(DEVICE_NAME);
    BLE.setConnectionInterval(6, 12); /* 7.5 to 15 ms */
    BLE.setSupervisionTimeout(100);   /* 1 s */
    BLE.setAdvertisedService(service);
    service.addCharacteristic(decision);
    BLE.addService(service);
    return BLE.advertise();
}

static void publish(const uint8_t *bytes, size_t count) {
    decision.writeValue(bytes, count);
}

static void poll_radio() {
    BLE.poll();
}
#elif defined(ARDUINO_ARCH_ESP32)
#include <NimBLEDevice.h>

static NimBLECharacteristic *decision;

static bool start_radio() {
    NimBLEDevice::init(DEVICE_NAME);
    NimBLEService *service = NimBLEDevice::createServer()->createService(SERVICE_UUID);
    decision = service->createCharacteristic(GESTURE_UUID,
                                             NIMBLE_PROPERTY::READ | NIMBLE_PROPERTY::NOTIFY);
    service->start();
    NimBLEDevice::getAdvertising()->addServiceUUID(SERVICE_UUID);
    return NimBLEDevice::getAdvertising()->start();
}

static void publish(const uint8_t *bytes, size_t count) {
    decision->setValue(bytes, count);
    decision->notify();
}

static void poll_radio() {} /* it has a task of its own */
#else
static bool start_radio() {
    return false; /* the emulator has none */
}
static void publish(const uint8_t *, size_t) {}
static void poll_radio() {}
#endif

/* The first call is at boot, before sampling starts, so the radio's slow start loses nothing. */
static bool radio_is_on() {
    static const bool on = start_radio();
    return on;
}

void myolite_on_poll(void) {
    if (radio_is_on()) {
        poll_radio();
    }
}

void on_gesture(const myo_gesture_t *gesture) {
    uint8_t bytes[most_bytes] = {(uint8_t)gesture->index, gesture->strength, gesture->confidence,
                                 gesture->fault};
    const size_t head = 4, length = strlen(gesture->name);
    const size_t name_bytes = length < most_bytes - head ? length : most_bytes - head;
    memcpy(bytes + head, gesture->name, name_bytes);
    if (radio_is_on()) {
        publish(bytes, head + name_bytes);
    }
}
