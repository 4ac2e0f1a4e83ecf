#include "store.h"

#include <string.h>

#include "frame.h"

#define MAGIC 0x4C4F594Du /* "MYOL" */
#define VERSION 1

/* Places in the head. The checksum covers all that follows it, to the end of the contents. */
enum { AT_MAGIC = 0, AT_CRC = 4, AT_VERSION = 8, AT_COUNT = 10, AT_SEQUENCE = 12, AT_OWNER = 16 };

static uint32_t checksum(const myo_store_t *store, size_t count) {
    return myo_crc32(0, store->record + AT_VERSION, MYO_STORE_HEAD_BYTES - AT_VERSION + count);
}

/* Bring a slot into working memory. True when it holds a whole record. */
static bool fetch(myo_store_t *store, uint8_t slot) {
    const uint8_t *head = store->record;
    const size_t read = store->storage->read(slot, store->record, store->record_bytes);
    if (read < MYO_STORE_HEAD_BYTES || read > store->record_bytes) {
        return false;
    }
    const size_t count = myo_get_u16(head + AT_COUNT);
    return myo_get_u32(head + AT_MAGIC) == MAGIC && myo_get_u16(head + AT_VERSION) == VERSION &&
           count <= read - MYO_STORE_HEAD_BYTES &&
           myo_get_u32(head + AT_CRC) == checksum(store, count);
}

myo_stored_t myo_store_load(myo_store_t *store, size_t *count) {
    bool any = false;
    store->spare_slot = 0;
    for (uint8_t slot = 0; slot < 2; slot++) {
        if (fetch(store, slot)) {
            const uint32_t sequence = myo_get_u32(store->record + AT_SEQUENCE);
            if (!any || (int32_t)(sequence - store->sequence) > 0) {
                store->sequence = sequence;
                store->spare_slot = !slot;
            }
            any = true;
        }
    }
    if (!any || !fetch(store, !store->spare_slot)) {
        return MYO_STORE_EMPTY;
    }
    *count = myo_get_u16(store->record + AT_COUNT);
    if (*count == 0) {
        return MYO_STORE_EMPTY;
    }
    const bool ours = memcmp(store->record + AT_OWNER, store->owner, MYO_STORE_OWNER_BYTES) == 0;
    return ours ? MYO_STORE_FOUND : MYO_STORE_FOREIGN;
}

bool myo_store_save(myo_store_t *store, size_t count) {
    uint8_t *head = store->record;
    const size_t size = MYO_RECORD_BYTES(count);
    myo_put_u32(head + AT_MAGIC, MAGIC);
    myo_put_u16(head + AT_VERSION, VERSION);
    myo_put_u16(head + AT_COUNT, (uint16_t)count);
    myo_put_u32(head + AT_SEQUENCE, store->sequence + 1);
    memcpy(head + AT_OWNER, store->owner, MYO_STORE_OWNER_BYTES);
    memset(myo_store_content(store) + count, 0xFF, size - MYO_STORE_HEAD_BYTES - count);
    const uint32_t crc = checksum(store, count);
    myo_put_u32(head + AT_CRC, crc);

    /* What reads back decides, whatever the write says, since that is what the next boot sees. */
    store->storage->write(store->spare_slot, head, size);
    memset(head, 0, size);
    store->failed = !fetch(store, store->spare_slot) || myo_get_u32(head + AT_CRC) != crc;
    if (!store->failed) {
        store->sequence++;
        store->spare_slot = !store->spare_slot;
    }
    return !store->failed;
}

static bool holds(myo_store_t *store, uint8_t pattern) {
    const size_t size = store->record_bytes;
    memset(store->record, pattern, size);
    bool same = store->storage->write(store->spare_slot, store->record, size);
    memset(store->record, 0, size);
    same &= store->storage->read(store->spare_slot, store->record, size) == size;
    for (size_t i = 0; i < size; i++) {
        same &= store->record[i] == pattern;
    }
    return same;
}

bool myo_store_test(myo_store_t *store) {
    store->failed = !holds(store, 0x55) || !holds(store, 0xAA); /* each bit both ways */
    return !store->failed;
}
