#include "live.h"

#include "../Myolite.h"
#include "../model/board_config.h"
#include "outbox.h"
#include "port.h"
#include "samples.h"

#if MYO_HAS_MODEL
#include "pipeline.h"
#endif

#define SAMPLE_BYTES (2 * MYO_CHANNELS)
#define BATCH_SAMPLES (MYO_RATE_MILLIHZ / 50000 + 1) /* 20 ms */
#define SILENCE_MS (250 + 4000000 / MYO_RATE_MILLIHZ)

static bool deciding;
static uint8_t listening;
static uint32_t next_number, last_sample_ms;
static bool restart_pending;
static uint32_t restart_number;

static bool stale, silenced;

static uint32_t take_left, take_start;
static bool take_begun;
static void (*take_done)(bool whole);

static uint32_t hop_time, slowest_hop_time;

static bool reported;
static int16_t last_gesture;
static uint8_t last_confidence, last_state, last_strength;

static uint8_t batch[MYO_OUT_BYTES];
static uint32_t batched, unsent;

static void send_batch(void) {
    if (batched && !myo_outbox_event(MYO_KIND_SAMPLES, batch, 4 + batched * SAMPLE_BYTES)) {
        unsent += batched;
    }
    batched = 0;
}

static void add_to_batch(const int16_t *sample, uint32_t number) {
    if (batched == 0) {
        myo_put_u32(batch, number);
    }
    uint8_t *at = batch + 4 + batched++ * SAMPLE_BYTES;
    for (int c = 0; c < MYO_CHANNELS; c++) {
        at = myo_put_u16(at, (uint16_t)sample[c]);
    }
    if (batched >= BATCH_SAMPLES || batched == (sizeof batch - 4) / SAMPLE_BYTES) {
        send_batch();
    }
}

static void send_decision(void) {
    uint8_t event[13];
    uint8_t *at = myo_put_u16(myo_put_u32(event, next_number), (uint16_t)last_gesture);
    *at++ = last_confidence;
    *at++ = last_state;
    *myo_put_u32(at, myo_samples_lost()) = last_strength;
    myo_outbox_event(MYO_KIND_DECISION, event, sizeof event);
}

static bool is_fault(uint8_t state) {
#if MYO_HAS_MODEL
    if (state == MYO_STATE_RAILED) {
        return true;
    }
#endif
    return state == MYO_STATE_LOST_SAMPLES || state == MYO_STATE_NO_SIGNAL ||
           state == MYO_STATE_ENGINE_FAULT || state == MYO_STATE_ADC_FAULT;
}

static uint8_t as_told(uint8_t state) {
    return silenced && !is_fault(state) && state <= MYO_STATE_STARTING ? MYO_STATE_LEARNING : state;
}

static void report(int16_t index, uint8_t confidence, uint8_t state, uint8_t strength) {
    if (silenced) {
        index = -1;
        confidence = strength = 0;
    }
    const bool changed = !reported || index != last_gesture;
    const myo_gesture_t gesture = {index,   myolite_class_name(index), confidence,
                                   changed, is_fault(state),           strength};
    reported = true;
    last_gesture = index;
    last_confidence = confidence;
    last_state = as_told(state);
    last_strength = strength;
    if (listening & MYO_LISTEN_DECISIONS) {
        send_decision();
    }
    on_gesture(&gesture);
}

static void withdraw(uint8_t state) {
    if (!reported || as_told(state) != last_state) {
        report(-1, 0, state, 0);
    }
}

static void end_take(bool whole) {
    take_left = 0;
    take_begun = false;
    stale = true;
    take_done(whole);
}

static void start_afresh(uint8_t state) {
    /* A gap before a take's first sample does it no harm. */
    if (take_left && (take_begun || (is_fault(state) && state != MYO_STATE_LOST_SAMPLES))) {
        end_take(false);
    }
    stale = false;
    if (deciding) {
#if MYO_TEACHABLE
        myo_pipeline_reset(take_left ? MYO_PIPELINE_LEARN : MYO_PIPELINE_LIVE);
#elif MYO_HAS_MODEL
        myo_pipeline_reset(MYO_PIPELINE_LIVE);
#endif
        withdraw(state);
    }
}

/* True when the sample completed a decision. */
static bool decide(const int16_t *sample) {
#if MYO_HAS_MODEL
    const bool timed = listening && myo_pipeline_wanted() <= MYO_HOP_SAMPLES;
    const uint32_t began = timed ? myo_port_clock() : 0;
    const myo_result_t *result = myo_pipeline_push(sample, 1);
    hop_time = timed ? hop_time + myo_port_clock() - began : 0;
    if (result) {
        slowest_hop_time = MYO_LARGER(slowest_hop_time, hop_time);
        hop_time = 0;
    }
    if (take_left && !take_begun) {
        take_begun = true;
        take_start = next_number - 1;
    }
    if (result && result->fault) {
        start_afresh(MYO_STATE_ENGINE_FAULT);
    } else if (take_left) {
        if (--take_left == 0) {
            end_take(true);
        }
        if (result) {
            report(-1, 0, MYO_STATE_LEARNING, 0);
        }
    } else if (result) {
        const myo_verdict_t verdict = result->verdict;
        report(verdict.gesture, verdict.confidence, verdict.state, verdict.strength);
    }
    return result != NULL;
#else
    (void)sample;
    return false;
#endif
}

void myo_live_resume(void) {
    if (!MYO_ADC_SCORED) {
        myo_live_pause(MYO_STATE_SERIAL_ONLY);
        return;
    }
    deciding = true;
    last_sample_ms = myo_port_millis();
    start_afresh(MYO_STATE_STARTING);
}

void myo_live_pause(uint8_t state) {
    if (take_left) {
        end_take(false);
    }
    deciding = false;
    withdraw(state);
}

void myo_live_restart_at(uint32_t number) {
    restart_pending = true;
    restart_number = number;
}

void myo_live_restart(void) {
    stale = true;
}

void myo_live_silence(bool now_silenced) {
    stale |= silenced != now_silenced;
    silenced = now_silenced;
    if (!silenced) {
        take_left = 0;
        take_begun = false;
    }
}

bool myo_live_take(uint32_t samples, void (*done)(bool whole)) {
    if (deciding) {
        take_left = samples;
        take_done = done;
        stale = true;
    }
    return deciding;
}

uint32_t myo_live_take_start(void) {
    return take_start;
}

void myo_live_withdraw(void) {
    start_afresh(MYO_STATE_STARTING);
}

void myo_live_listen(uint8_t bits) {
    listening = bits;
    if (!(bits & MYO_LISTEN_SAMPLES)) {
        batched = 0;
    }
    if (bits & MYO_LISTEN_DECISIONS) {
        send_decision(); /* a board with a fault would otherwise never say so */
    }
}

uint8_t myo_live_listening(void) {
    return listening;
}

uint32_t myo_live_unsent(void) {
    return unsent;
}

uint32_t myo_live_take_slowest_hop(void) {
    const uint32_t time = slowest_hop_time;
    hop_time = slowest_hop_time = 0;
    return time;
}

bool myo_live_poll(void) {
    const uint32_t now_ms = myo_port_millis();
    const bool faulty = myo_samples_last_fault() != MYO_ADC_FAULT_NONE;
    if (faulty && (stale || last_state != MYO_STATE_ADC_FAULT)) {
        start_afresh(MYO_STATE_ADC_FAULT);
    } else if (stale) {
        start_afresh(MYO_STATE_STARTING);
    }
    uint32_t left = myo_samples_waiting();
    if (left == 0) {
        if (!faulty && now_ms - last_sample_ms > SILENCE_MS) {
            last_sample_ms = now_ms;
            start_afresh(MYO_STATE_NO_SIGNAL);
        }
        return false;
    }
    last_sample_ms = now_ms;

    int16_t sample[MYO_CHANNELS];
    uint32_t number;
    while (left-- && myo_samples_take(sample, &number)) {
        if (number != next_number) {
            send_batch();
            next_number = number;
            start_afresh(faulty ? MYO_STATE_ADC_FAULT : MYO_STATE_LOST_SAMPLES);
        }
        if (restart_pending && (int32_t)(number - restart_number) >= 0) {
            restart_pending = false;
            start_afresh(MYO_STATE_STARTING);
        }
        if (stale && !faulty) {
            start_afresh(MYO_STATE_STARTING);
        }
        next_number++;
        if (listening & MYO_LISTEN_SAMPLES) {
            add_to_batch(sample, number);
        }
        /* on_gesture() may have asked for another restart while it was told of one. */
        if (deciding && !faulty && !stale && decide(sample)) {
            break;
        }
    }
    return true;
}
