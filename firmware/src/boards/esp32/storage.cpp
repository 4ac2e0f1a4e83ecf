/* Lessons, as two entries of the ESP32's non-volatile store. An upload leaves them there.
 * Sampling stops during a write, and the sampler then counts what it missed by the clock. */
#include "../arduino/family.h"

#ifdef ARDUINO_ARCH_ESP32

#include <Arduino.h>
#include <Preferences.h>

static const char *const KEYS[] = {"lesson0", "lesson1"};

static Preferences store;

/* 0 for an entry that is larger than `capacity`, which can only be another model's. */
static size_t read_slot(uint8_t slot, uint8_t *bytes, size_t capacity) {
    return store.isKey(KEYS[slot]) ? store.getBytes(KEYS[slot], bytes, capacity) : 0;
}

static bool write_slot(uint8_t slot, const uint8_t *bytes, size_t count) {
    if (store.isKey(KEYS[slot])) {
        store.remove(KEYS[slot]); /* or the store would need room for a third copy */
    }
    return store.putBytes(KEYS[slot], bytes, count) == count;
}

const myo_storage_t *myo_family_storage() {
    static const myo_storage_t storage = {read_slot, write_slot};
    return store.begin("myolite") ? &storage : nullptr;
}

#endif
