/* All that passes between a board and the portable core.
 *
 * A board defines the four myo_port_ functions, calls myo_app_start() once, starts its sampling
 * timer, and then calls myo_app_poll() for ever. The timer hands samples to myo_samples_put(), at
 * MYO_RATE_MILLIHZ and MYO_CHANNELS at a time (model/model.h). */
#ifndef MYO_PORT_H
#define MYO_PORT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "protocol.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- What a board defines. None of these may wait. ---- */

/* Copy up to `capacity` received bytes, and return how many. */
size_t myo_port_read(uint8_t *bytes, size_t capacity);

/* Send as many of the bytes as fit now, and return how many. The core offers the rest again.
 * With no host, either take none or take all and drop them. */
size_t myo_port_write(const uint8_t *bytes, size_t count);

/* For latency, in the board's clock_unit. It may wrap. */
uint32_t myo_port_clock(void);

/* For timeouts. It may wrap. */
uint32_t myo_port_millis(void);

/* ---- What a board calls from its main loop. ---- */

typedef struct {
    const char *name;   /* as in boards.yaml; up to MYO_MAX_NAME_BYTES */
    uint8_t adc_bits;   /* 0 when nothing samples, or when the width is unknown */
    uint8_t sensor;     /* MYO_SENSOR_RAW or _ENVELOPE */
    uint8_t clock_unit; /* MYO_CLOCK_US or _INSTRUCTIONS */
    uint8_t origin;     /* MYO_ORIGIN_DEVICE for a real ADC */
    /* NULL for a real ADC. A board that plays a recording moves to the class `name` (not
     * terminated; empty for the start) and gives the number of the first sample from there. */
    bool (*cue)(const uint8_t *name, size_t name_bytes, uint32_t *first_sample);
} myo_board_t;

/* Start the engine and run the golden window. The core keeps a copy of `board`. */
void myo_app_start(const myo_board_t *board);

/* Do what is waiting, with at most one inference for the ADC and one for the host.
 * After false there is nothing to do until a byte or a sample comes, so the board may sleep. */
bool myo_app_poll(void);

/* ---- What a board may add, before myo_app_start(). ---- */

/* Two slots, 0 and 1, that outlast the power. The core writes them in turn and checks what it
 * reads, so a write may be cut short at any point, as long as it leaves the other slot alone.
 * Both calls come from the main loop, and may wait. `bytes` is aligned to 4, and the sizes are
 * multiples of 8, up to MYO_SLOT_BYTES. */
#define MYO_SLOT_BYTES 8192
typedef struct {
    /* Copy the start of the slot, up to `capacity` bytes, and return how many. Raw flash gives
     * them all, whatever they hold. A slot that was never written may give 0. */
    size_t (*read)(uint8_t slot, uint8_t *bytes, size_t capacity);
    /* Replace what the slot holds: on raw flash, erase and then program. False is a failure.
     * If sampling stops meanwhile, the sampler counts that with myo_samples_missed(). */
    bool (*write)(uint8_t slot, const uint8_t *bytes, size_t count);
} myo_storage_t;

/* The core keeps the pointer. Without storage, a lesson lasts until the next reset. */
void myo_app_use_storage(const myo_storage_t *storage);

/* `free_bytes` gives the least room that the main loop's stack has had since boot. */
void myo_app_watch_stack(uint32_t (*free_bytes)(void));

/* ---- What a board calls from one interrupt or task, on any core. ---- */

/* Queue one sample of every channel, in counts. The queue holds at least a quarter of a second;
 * past that, the sample is counted as lost. */
void myo_samples_put(const int16_t *sample);

/* Count samples that were due and not taken, such as missed timer ticks. */
void myo_samples_missed(uint32_t count);

/* Say what is wrong with an external ADC, as a MYO_ADC_FAULT_ value, before myo_app_start() or
 * after. There is no gesture until a call with MYO_ADC_FAULT_NONE. Also count each sample that is
 * dropped with myo_samples_missed(), so that a fault shorter than a poll is not overlooked. */
void myo_samples_fault(uint8_t fault);

#ifdef __cplusplus
}
#endif

#endif
