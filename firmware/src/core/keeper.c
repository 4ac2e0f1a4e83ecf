#include "keeper.h"

#include <string.h>

#include "feed.h"
#include "live.h"
#include "store.h"

static myo_store_t store;
static bool ready;

void myo_app_use_storage(const myo_storage_t *storage) {
    store.storage = storage;
}

bool myo_keeper_ready(void) {
    return ready;
}

uint8_t myo_keeper_storage(void) {
    return !store.storage ? MYO_STORAGE_NONE
           : store.failed ? MYO_STORAGE_FAULTY
                          : MYO_STORAGE_READY;
}

#if MYO_TEACHABLE

static uint32_t record[MYO_RECORD_BYTES(MYO_LESSON_MAX_BYTES) / 4];
static size_t gathered;
static myo_stored_t stored;
static uint8_t edition;

myolite_status_t myo_status_of(myo_lesson_status_t status) {
    switch (status) {
    case MYO_LESSON_OK:
        return MYOLITE_OK;
    case MYO_LESSON_LATER_VERSION:
        return MYOLITE_LATER_VERSION;
    case MYO_LESSON_OTHER_MODEL:
        return MYOLITE_OTHER_MODEL;
    case MYO_LESSON_TOO_MANY_CLASSES:
        return MYOLITE_TOO_MANY_CLASSES;
    case MYO_LESSON_EMPTY_TAKE:
        return MYOLITE_EMPTY_TAKE;
    case MYO_LESSON_RAILED_TAKE:
        return MYOLITE_RAILED_TAKE;
    default:
        return MYOLITE_MALFORMED;
    }
}

static void use_stored(void) {
    size_t count = 0;
    myo_lesson_forget();
    stored = myo_store_load(&store, &count);
    if (stored == MYO_STORE_FOUND &&
        myo_lesson_use(myo_store_content(&store), (uint32_t)count) != MYO_LESSON_OK) {
        stored = MYO_STORE_FOREIGN;
    }
}

void myo_keeper_start(void) {
    store.owner = myo_model_sha256;
    store.record = (uint8_t *)record;
    store.record_bytes = sizeof record < MYO_SLOT_BYTES ? sizeof record : MYO_SLOT_BYTES;
    if (store.storage) {
        use_stored();
    }
    ready = true;
}

uint8_t myo_keeper_holds(void) {
    if (myo_lesson_is_taught()) {
        return MYO_HOLDS_TAUGHT;
    }
    return stored == MYO_STORE_FOREIGN ? MYO_HOLDS_FOREIGN : MYO_HOLDS_BUILT_IN;
}

uint8_t myo_keeper_edition(void) {
    return edition;
}

static myolite_status_t save(void) {
    uint32_t count = 0;
    const uint8_t *bytes = myo_lesson_bytes(&count);
    count = myo_lesson_is_taught() ? count : 0;
    if (count == 0 && stored == MYO_STORE_EMPTY) {
        return MYOLITE_OK;
    }
    if (!store.storage) {
        return MYOLITE_NOT_STORED;
    }
    const bool fits = MYO_RECORD_BYTES(count) <= store.record_bytes;
    memcpy(myo_store_content(&store), bytes, count);
    if (!fits || !myo_store_save(&store, count)) {
        use_stored();
        return fits ? MYOLITE_FLASH_FAILED : MYOLITE_TOO_MANY_CLASSES;
    }
    stored = count ? MYO_STORE_FOUND : MYO_STORE_EMPTY;
    return MYOLITE_OK;
}

/* `change` is how an attempt to change the lesson in use went. */
static myolite_status_t follow(myo_lesson_status_t change) {
    gathered = 0;
    if (change != MYO_LESSON_OK) {
        return myo_status_of(change);
    }
    const myolite_status_t status = save();
    edition++;
    myo_live_restart();
    myo_feed_end();
    return status;
}

bool myo_keeper_gather(size_t offset, const uint8_t *bytes, size_t count) {
    if ((offset != 0 && offset != gathered) || offset + count > MYO_LESSON_MAX_BYTES) {
        gathered = 0;
        return false;
    }
    memcpy(myo_store_content(&store) + offset, bytes, count);
    gathered = offset + count;
    return true;
}

myolite_status_t myo_keeper_use_gathered(void) {
    return follow(myo_lesson_use(myo_store_content(&store), (uint32_t)gathered));
}

myolite_status_t myo_keeper_use_draft(void) {
    return follow(myo_learn_keep());
}

myolite_status_t myo_keeper_forget(void) {
    myo_lesson_forget();
    return follow(MYO_LESSON_OK);
}

myolite_status_t myo_keeper_test_storage(void) {
    gathered = 0;
    if (!store.storage) {
        return MYOLITE_NOT_STORED;
    }
    return myo_store_test(&store) ? MYOLITE_OK : MYOLITE_FLASH_FAILED;
}

#else

void myo_keeper_start(void) {}

uint8_t myo_keeper_holds(void) {
    return MYO_HOLDS_NO_HEAD;
}

#endif
