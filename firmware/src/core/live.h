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
