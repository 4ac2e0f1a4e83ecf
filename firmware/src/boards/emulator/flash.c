/* An erase sets a page's bits, programming only clears bits, and no sample is taken meanwhile. */
#include <string.h>

#include "playback.h"
#include "rig.h"

#define PAGE_BYTES 4096
#define ERASE_MS 90

static uint8_t page[PAGE_BYTES];

static size_t read_slot(uint8_t slot, uint8_t *bytes, size_t capacity) {
    return myo_file_read(myo_rig->flash_path, slot * MYO_SLOT_BYTES, bytes, capacity) ? capacity
                                                                                      : 0;
}

static bool write_page(uint32_t offset, const uint8_t *bytes, size_t count) {
    /* A worn page keeps a bit of each byte through an erase, and the chip does not notice. */
    memset(page, myo_rig->faults & MYO_FAULT_WORN_FLASH ? 0xFE : 0xFF, PAGE_BYTES);
    const bool erased = myo_file_write(myo_rig->flash_path, offset, page, PAGE_BYTES);
    myo_playback_stall(ERASE_MS);
    for (size_t i = 0; i < count; i++) {
        page[i] &= bytes[i];
    }
    return erased && myo_file_write(myo_rig->flash_path, offset, page, count);
}

static bool write_slot(uint8_t slot, const uint8_t *bytes, size_t count) {
    bool written = count <= MYO_SLOT_BYTES;
    for (uint32_t at = 0; written && at < count; at += PAGE_BYTES) {
        const size_t part = count - at < PAGE_BYTES ? count - at : PAGE_BYTES;
        written = write_page(slot * MYO_SLOT_BYTES + at, bytes + at, part);
    }
    return written;
}

const myo_storage_t myo_rig_flash = {read_slot, write_slot};
