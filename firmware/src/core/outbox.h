/* Frames that wait for the serial port, so that a host that stops reading never stops the core. */
#ifndef MYO_OUTBOX_H
#define MYO_OUTBOX_H

#include "../model/model.h"
#include "frame.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The largest payload that this build sends: one wide sample or set of scores must fit. */
#define MYO_LARGER(a, b) ((a) > (b) ? (a) : (b))
#if MYO_HAS_MODEL
#define MYO_OUT_BYTES MYO_LARGER(240, 13 + MYO_LARGER(2 * MYO_CHANNELS, MYO_MAX_CLASSES))
#else
#define MYO_OUT_BYTES MYO_LARGER(240, 12 + 2 * MYO_CHANNELS)
#endif

/* Queue a reply. If it does not fit it is dropped, and the host will ask again. */
void myo_outbox_reply(const myo_frame_t *reply);

/* Queue a frame that nobody asked for, if room for a reply is left. False when it is dropped. */
bool myo_outbox_event(uint8_t kind, const uint8_t *payload, size_t length);

/* Offer the port what waits. True when it took some. */
bool myo_outbox_flush(void);

#ifdef __cplusplus
}
#endif

#endif
