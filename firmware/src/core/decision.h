/* From scores to a gesture: rail check, activity gate, vote and confidence rejection.
 * The classes and the gate's levels are those of the lesson in use.
 * It gives the same verdicts as myolite.signal.decision. See docs/decisions.md.
 *
 *     myo_decision_reset()   at the start and after lost samples, with the front end
 *     myo_decision_raw()     for every raw sample, the lead-in included
 *     myo_decision_sample()  for every filtered one
 *     myo_decision_update()  after sample MYO_WINDOW_SAMPLES, then every MYO_HOP_SAMPLES
 */
#ifndef MYO_DECISION_H
#define MYO_DECISION_H

#include <stdbool.h>
#include <stdint.h>

#include "../model/decision_config.h"
#include "../model/model.h"

#if MYO_TRIGGERED
#include "onset.h"
#endif

#ifdef __cplusplus
extern "C" {
#endif

#define MYO_NO_GESTURE (-1)

typedef struct {
    int16_t gesture;    /* a class, or MYO_NO_GESTURE */
    uint8_t confidence; /* in 256ths; 0 with no gesture */
    uint8_t state;      /* MYO_STATE_ACTIVE, _QUIET, _UNSURE, _RAILED or _UNKNOWN */
    uint8_t strength;   /* 0 unless active; MYO_FULL_STRENGTH is the strongest that was taught */
} myo_verdict_t;

typedef struct {
    int16_t previous_raw[MYO_DECISION_CHANNELS], previous[MYO_DECISION_CHANNELS];
    uint32_t railed_samples[MYO_DECISION_CHANNELS];
    int32_t rail_charge[MYO_DECISION_CHANNELS];
    uint32_t railed_hops; /* until the window holds no railed sample */
    uint32_t samples;     /* since the last update */
    bool raw_started, started;
    int64_t activity;
    int32_t levels[MYO_GATE_HOPS];
    uint32_t oldest_level, level_count;
    bool gate_open;
    uint8_t votes[MYO_VOTE_HOPS][MYO_MAX_CLASSES];
    uint32_t oldest_vote;
    int16_t gesture;
#if MYO_TRIGGERED
    myo_onset_t onset;
#endif
} myo_decision_t;

void myo_decision_reset(myo_decision_t *decision);

/* Each takes one sample of every channel, in counts. The rail check hears the raw ones. */
void myo_decision_raw(myo_decision_t *decision, const int16_t *sample);
void myo_decision_sample(myo_decision_t *decision, const int16_t *sample);

#if MYO_TRIGGERED
/* A triggered model runs once a contraction, not every hop. Call this before each update: it
 * returns the model's whole input when a contraction has begun, and otherwise NULL. Keep the
 * scores from one run to the next; they are all 0 after a reset. */
const int8_t *myo_decision_take_window(myo_decision_t *decision);
#endif

/* Decide on the model's output for the window that ends with the last sample. */
myo_verdict_t myo_decision_update(myo_decision_t *decision, const int8_t *scores);

#ifdef __cplusplus
}
#endif

#endif
