/* One string of bytes that outlasts the power, in the two slots of a myo_storage_t.
 *
 * Each save goes to the slot that does not hold the newest whole record, and is read back. So
 * wherever power fails, a load afterwards gives the old bytes or the new ones. docs/lessons.md has
 * the record's layout. */
#ifndef MYO_STORE_H
#define MYO_STORE_H

#include "port.h"

#ifdef __cplusplus
extern "C" {
#endif

#define MYO_STORE_HEAD_BYTES 48
#define MYO_STORE_OWNER_BYTES 32
/* The room that a record takes, for contents of this size. */
#define MYO_RECORD_BYTES(content) (MYO_STORE_HEAD_BYTES + ((content) + 7) / 8 * 8)

/* The caller fills in the first four. */
typedef struct {
    const myo_storage_t *storage;
    const uint8_t *owner; /* a record that was saved with another is not loaded */
    uint8_t *record;      /* working memory, aligned to 4, which every call overwrites */
    size_t record_bytes;  /* MYO_RECORD_BYTES() of the largest contents */
    bool failed;          /* the last save or test did */
    uint8_t spare_slot;
    uint32_t sequence; /* of the newest record */
} myo_store_t;

typedef enum { MYO_STORE_EMPTY, MYO_STORE_FOUND, MYO_STORE_FOREIGN } myo_stored_t;

/* Where the contents are after a load, and must be before a save. */
static inline uint8_t *myo_store_content(const myo_store_t *store) {
    return store->record + MYO_STORE_HEAD_BYTES;
}

/* Call before the first save. `count` is set for MYO_STORE_FOUND. */
myo_stored_t myo_store_load(myo_store_t *store, size_t *count);

/* A count of 0 empties the store. After false, it holds what it held. */
bool myo_store_save(myo_store_t *store, size_t count);

/* Whether the next save would hold, at the largest size. What a load gives does not change. */
bool myo_store_test(myo_store_t *store);

#ifdef __cplusplus
}
#endif

#endif
