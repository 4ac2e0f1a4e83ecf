/* One writer and one reader, so no lock: each counter is changed by one side only. */
#include "samples.h"

#include <string.h>

#include "../model/model.h"
#include "port.h"

/* A power of two, so that the counters may wrap. */
#define QUARTER_SECOND (MYO_RATE_MILLIHZ / 4000)
#define CAPACITY                                                                                   \
    (QUARTER_SECOND <= 128    ? 128u                                                               \
     : QUARTER_SECOND <= 256  ? 256u                                                               \
     : QUARTER_SECOND <= 512  ? 512u                                                               \
     : QUARTER_SECOND <= 2048 ? 2048u                                                              \
                              : 32768u)

#define LOAD(counter) __atomic_load_n(&(counter), __ATOMIC_ACQUIRE)
#define STORE(counter, value) __atomic_store_n(&(counter), (value), __ATOMIC_RELEASE)

static int16_t values[CAPACITY][MYO_CHANNELS];
static uint32_t numbers[CAPACITY];
static uint32_t put, taken, due, lost, last_fault;

void myo_samples_fault(uint8_t fault) {
    STORE(last_fault, fault);
}

uint8_t myo_samples_last_fault(void) {
    return (uint8_t)LOAD(last_fault);
}

void myo_samples_missed(uint32_t count) {
    STORE(due, due + count);
    STORE(lost, lost + count);
}

void myo_samples_put(const int16_t *sample) {
    if (myo_samples_room() == 0) {
        myo_samples_missed(1);
        return;
    }
    memcpy(values[put % CAPACITY], sample, sizeof values[0]);
    numbers[put % CAPACITY] = due;
    STORE(due, due + 1);
    STORE(put, put + 1);
}

bool myo_samples_take(int16_t *sample, uint32_t *number) {
    if (myo_samples_waiting() == 0) {
        return false;
    }
    memcpy(sample, values[taken % CAPACITY], sizeof values[0]);
    *number = numbers[taken % CAPACITY];
    STORE(taken, taken + 1);
    return true;
}

uint32_t myo_samples_waiting(void) {
    return LOAD(put) - LOAD(taken);
}

uint32_t myo_samples_room(void) {
    return CAPACITY - myo_samples_waiting();
}

uint32_t myo_samples_due(void) {
    return LOAD(due);
}

uint32_t myo_samples_lost(void) {
    return LOAD(lost);
}
