/* What happens to the ADC's samples: decisions, on_gesture(), and events for a host that listens.
 */
#ifndef MYO_LIVE_H
#define MYO_LIVE_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Decide from the next sample on, starting afresh. A model that was trained on another scale than
 * this ADC's (MYO_ADC_SCORED is 0) would be confidently wrong, so it stays paused. */
void myo_live_resume(void);

/* Report no gesture, with a MYO_STATE_ as the reason, and leave the pipeline to someone else.
 * Samples still go to a listener. */
void myo_live_pause(uint8_t state);

/* Start afresh at the sample with this number. */
void myo_live_restart_at(uint32_t number);

/* Start afresh before the next sample. Unlike most calls here, this one and the next two never call
 * on_gesture(), and so may be called from it. */
void myo_live_restart(void);

/* While silenced, every decision is MYO_STATE_LEARNING. The end of silence drops a take. */
void myo_live_silence(bool silenced);

/* Give the next `samples` to the pipeline's learning mode, and then call `done`, or call it with
 * false as soon as they are broken off. Returns false, and does nothing, when paused. */
bool myo_live_take(uint32_t samples, void (*done)(bool whole));

/* The number of the last take's first sample. */
uint32_t myo_live_take_start(void);

/* Take the gesture back now, before something that holds up the main loop. */
void myo_live_withdraw(void);

/* MYO_LISTEN_ bits. */
void myo_live_listen(uint8_t bits);
uint8_t myo_live_listening(void);

/* Samples that a listener did not get, because it was not reading. */
uint32_t myo_live_unsent(void);

/* The time of the slowest hop since the last call, by myo_port_clock(). Hops are timed only while a
 * host listens, since a board's clock may be slow to read. */
uint32_t myo_live_take_slowest_hop(void);

/* Use queued samples, up to the next decision. True when there were any. */
bool myo_live_poll(void);

#ifdef __cplusplus
}
#endif

#endif
