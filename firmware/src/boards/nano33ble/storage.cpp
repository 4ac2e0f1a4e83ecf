/* Lessons, in the 16 kB of flash below 0xE0000. Nothing protects the bootloader, which lies below
 * 0x10000 and may also use 0xA0000, 0xE0000 and 0xFF000.
 * The processor stalls during an erase, and the sampler then counts what it missed by the clock. */
#include "../arduino/family.h"

#ifdef ARDUINO_ARCH_MBED

#include <Arduino.h>
#include <mbed.h>

static const uint32_t END = 0xE0000, START = END - 2 * MYO_SLOT_BYTES;

static mbed::FlashIAP flash;

static size_t read_slot(uint8_t slot, uint8_t *bytes, size_t capacity) {
    const size_t count = capacity < MYO_SLOT_BYTES ? capacity : MYO_SLOT_BYTES;
    return flash.read(bytes, START + slot * MYO_SLOT_BYTES, count) == 0 ? count : 0;
}

static bool write_slot(uint8_t slot, const uint8_t *bytes, size_t count) {
    if (slot > 1 || count > MYO_SLOT_BYTES) {
        return false;
    }
    const uint32_t address = START + slot * MYO_SLOT_BYTES, page = flash.get_sector_size(address);
    return flash.erase(address, (count + page - 1) / page * page) == 0 &&
           flash.program(bytes, address, count) == 0;
}

const myo_storage_t *myo_family_storage() {
    static const myo_storage_t storage = {read_slot, write_slot};
    return FLASHIAP_APP_ROM_END_ADDR <= START && flash.init() == 0 ? &storage : nullptr;
}

#endif
