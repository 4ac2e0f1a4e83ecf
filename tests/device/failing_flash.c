/* The store on a flash that loses power at every byte of every erase and write, and wears out.
 * It prints how many failures it survived. */
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/store.h"

#define LARGEST 301
#define SLOT_BYTES 512
#define PAGE_BYTES 256
#define NEVER (-1L)
#define REQUIRE(condition) ((condition) ? (void)0 : fail(#condition))

/* How the memory behaves when it is cut off. */
enum { FORWARDS, BACKWARDS, WHOLE_PAGE_FADES, KEY_AND_VALUE, STYLES };

typedef struct {
    uint8_t slots[2][SLOT_BYTES];
    size_t sizes[2]; /* for KEY_AND_VALUE */
} flash_t;

static flash_t flash;
static int style, stuck_at = -1;
static uint8_t stuck_bits;
static long bytes_left = NEVER, cuts, gave_old, gave_new;
static jmp_buf power_failure;

static uint32_t record[MYO_RECORD_BYTES(LARGEST) / 4];
static uint8_t owner[MYO_STORE_OWNER_BYTES];
static myo_store_t store;

static void fail(const char *condition) {
    fprintf(stderr, "style %d, after %ld cuts: not true: %s\n", style, cuts, condition);
    exit(EXIT_FAILURE);
}

static uint8_t noise(void) {
    static uint32_t state = 1;
    state = state * 1664525u + 1013904223u;
    return (uint8_t)(state >> 24);
}

/* When the power goes, some of the bits that were to change have changed. */
static void change(uint8_t *byte, uint8_t value) {
    if (bytes_left == 0) {
        *byte ^= (*byte ^ value) & noise();
        longjmp(power_failure, 1);
    }
    bytes_left -= bytes_left > 0;
    *byte = value;
}

static size_t read_slot(uint8_t slot, uint8_t *bytes, size_t capacity) {
    const size_t count = style == KEY_AND_VALUE ? flash.sizes[slot] : capacity;
    memcpy(bytes, flash.slots[slot], count);
    return count;
}

static bool write_slot(uint8_t slot, const uint8_t *bytes, size_t count) {
    uint8_t *memory = flash.slots[slot];
    REQUIRE(count % 8 == 0 && count <= SLOT_BYTES && (uintptr_t)bytes % 4 == 0);
    flash.sizes[slot] = 0;
    for (size_t page = 0; page < count; page += PAGE_BYTES) {
        for (size_t i = 0; i < PAGE_BYTES; i++) {
            if (style == WHOLE_PAGE_FADES && bytes_left == 0) {
                for (size_t j = 0; j < PAGE_BYTES; j++) {
                    memory[page + j] |= noise() < i ? noise() : 0;
                }
            }
            uint8_t *byte = memory + page + (style == BACKWARDS ? PAGE_BYTES - 1 - i : i);
            change(byte, style == WHOLE_PAGE_FADES ? *byte : 0xFF);
        }
        memset(memory + page, 0xFF, PAGE_BYTES);
    }
    for (size_t i = 0; i < count; i++) {
        const size_t at = style == BACKWARDS ? count - 1 - i : i;
        change(memory + at, memory[at] & bytes[at]);
        flash.sizes[slot] = i + 1;
    }
    if (stuck_at >= 0) {
        memory[stuck_at] ^= stuck_bits;
    }
    return true;
}

/* Lesson number n has a size and bytes of its own. Number 0 is none, and so is 4. */
static size_t write_lesson(int number, uint8_t *bytes) {
    const size_t count = number % 4 == 0 ? 0 : number % 2 ? LARGEST : 40;
    for (size_t i = 0; i < count; i++) {
        bytes[i] = (uint8_t)(i * (size_t)number + (size_t)number);
    }
    return count;
}

static myo_stored_t boot(size_t *count) {
    static const myo_storage_t storage = {read_slot, write_slot};
    memset(record, noise(), sizeof record);
    store = (myo_store_t){&storage, owner, (uint8_t *)record, sizeof record, false, 0, 0};
    *count = 0;
    return myo_store_load(&store, count);
}

static bool boots_with(int number) {
    uint8_t expected[LARGEST];
    size_t count;
    const myo_stored_t found = boot(&count);
    return found == (count ? MYO_STORE_FOUND : MYO_STORE_EMPTY) &&
           count == write_lesson(number, expected) &&
           memcmp(myo_store_content(&store), expected, count) == 0;
}

static bool save(int number) {
    return myo_store_save(&store, write_lesson(number, myo_store_content(&store)));
}

/* A save, or with a number below 0 a test. False when it needed fewer bytes than `after`. */
static bool is_cut(int number, long after) {
    bytes_left = after;
    if (setjmp(power_failure)) {
        bytes_left = NEVER;
        cuts++;
        return true;
    }
    REQUIRE(number < 0 ? myo_store_test(&store) : save(number));
    bytes_left = NEVER;
    return false;
}

/* After each cut of the first save, some saves that follow it are cut too. */
static void cut_everywhere(int old, int next, bool again) {
    const flash_t before = flash;
    for (long after = again ? 0 : noise();; after += again ? 1 : 199) {
        flash = before;
        REQUIRE(boots_with(old));
        if (!is_cut(next, after)) {
            break;
        }
        const int held = boots_with(old) ? old : next;
        REQUIRE(held >= 0 && boots_with(held));
        *(held == old ? &gave_old : &gave_new) += 1;
        if (again && next >= 0) {
            cut_everywhere(held, next + 1, false);
        }
    }
    REQUIRE(boots_with(next < 0 ? old : next));
}

static void wear_out_everywhere(int old) {
    const flash_t before = flash;
    for (stuck_at = 0; stuck_at < MYO_STORE_HEAD_BYTES + LARGEST; stuck_at++) {
        flash = before;
        stuck_bits = (uint8_t)(1 << stuck_at % 8);
        REQUIRE(boots_with(old));
        REQUIRE(!save(old + 2) && !save(old + 2) && store.failed);
        REQUIRE(!myo_store_test(&store));
        REQUIRE(boots_with(old));
    }
    stuck_at = -1;
}

int main(void) {
    for (style = 0; style < STYLES; style++) {
        memset(flash.slots, style == BACKWARDS ? 0 : 0xFF, sizeof flash.slots);
        flash.sizes[0] = flash.sizes[1] = 0;
        for (int old = 0; old < 5; old++) {
            cut_everywhere(old, old + 1, true);
        }
        cut_everywhere(5, -1, true);
        wear_out_everywhere(5);
    }

    style = FORWARDS;
    memset(flash.slots, 0xFF, sizeof flash.slots);
    REQUIRE(boots_with(0));
    store.sequence = UINT32_MAX - 2;
    for (int number = 1; number < 6; number++) {
        REQUIRE(save(number) && boots_with(number));
    }
    size_t count;
    owner[MYO_STORE_OWNER_BYTES - 1] ^= 1;
    REQUIRE(boot(&count) == MYO_STORE_FOREIGN);
    REQUIRE(save(1) && boots_with(1));
    printf("{\"cuts\": %ld, \"old\": %ld, \"new\": %ld}\n", cuts, gave_old, gave_new);
    return EXIT_SUCCESS;
}
