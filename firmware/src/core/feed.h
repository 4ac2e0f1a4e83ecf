/* Samples from the host in place of the ADC's: WINDOW, FILTERED_WINDOW, STREAM and TAKE requests.
 */
#ifndef MYO_FEED_H
#define MYO_FEED_H

#include "frame.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Returns 0 or a MYO_REFUSAL_ value. When the request completes a result, writes it at `*reply`
 * and moves that past it. Live decisions pause until myo_feed_end(). */
uint8_t myo_feed_take(const myo_frame_t *request, uint8_t **reply);

/* Expect TAKE requests after the one with this sequence number. Only this begins them. */
void myo_feed_begin_take(uint16_t sequence);

/* Whether a feed of this kind is unbroken up to the request with this sequence number. */
bool myo_feed_follows(uint8_t kind, uint16_t sequence);

/* Give the pipeline back to the ADC, if the host has it. */
void myo_feed_end(void);

/* End a feed whose host has gone. */
void myo_feed_poll(void);

#ifdef __cplusplus
}
#endif

#endif
