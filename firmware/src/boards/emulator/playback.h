/* A recording in place of an ADC, for the emulator and the host build.
 * myolite.device.playback writes the tape, and reads the numbers below. */
#ifndef MYO_PLAYBACK_H
#define MYO_PLAYBACK_H

#include "../../core/port.h"

#define MYO_TAPE_MAGIC 0x3154594D
#define MYO_TAPE_SPEED_ONE 100
#define MYO_PLAYBACK_TICK_MS 4

/* Fill in what `board` says of its ADC. With NULL or no valid tape, no sample ever comes. */
void myo_playback_start(const void *tape, myo_board_t *board);

/* Call from an interrupt every MYO_PLAYBACK_TICK_MS. It queues the samples that are due by
 * `real_ms`, the computer's own clock, and makes up for up to half a second of late ticks.
 * Faster than real time, it waits for a full queue or a blocked port instead of losing samples. */
void myo_playback_tick(uint32_t real_ms, bool port_blocked);

/* The ticks so far. This clock stands still when the computer is busy, and so do timeouts. */
uint32_t myo_playback_millis(void);

/* The time that the samples which the core has used would have taken at their own rate. */
uint32_t myo_playback_played_ms(void);

/* From the main loop: play only this class, or with "" the whole tape from its start. */
void myo_playback_cue(const char *name);

/* From the main loop: the processor stood still for this long, and missed its samples. */
void myo_playback_stall(uint32_t ms);

/* The board defines this: hold back the tick, or let it go again. */
void myo_playback_mask(bool masked);

#endif
