/* The core's end of the queue that myo_samples_put() fills. */
#ifndef MYO_SAMPLES_H
#define MYO_SAMPLES_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Take the oldest sample. Numbers count from boot and wrap; a jump means lost samples. */
bool myo_samples_take(int16_t *sample, uint32_t *number);

/* Samples in the queue, and how many more it can hold. */
uint32_t myo_samples_waiting(void);
uint32_t myo_samples_room(void);

/* Since boot: samples that were due, which is the next one's number, and those of them lost. */
uint32_t myo_samples_due(void);
uint32_t myo_samples_lost(void);

/* What myo_samples_fault() last said. */
uint8_t myo_samples_last_fault(void);

#ifdef __cplusplus
}
#endif

#endif
