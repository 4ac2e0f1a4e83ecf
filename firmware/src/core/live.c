#include "live.h"

#include "../model/board_config.h"
#include "gesture.h"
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

static void report(int16_t index, uint8_t confidence, uint8_t state) {
    myo_gesture_t gesture = {index, "", confidence, !reported || index != last_gesture, false, 0};
    gesture.fault = state == MYO_STATE_LOST_SAMPLES || state == MYO_STATE_NO_SIGNAL ||
                    state == MYO_STATE_ENGINE_FAULT || state == MYO_STATE_ADC_FAULT;
#if MYO_HAS_MODEL
    gesture.fault |= state == MYO_STATE_RAILED;
    if (index >= 0) {
        gesture.name = myo_class_names[index];
    }
#endif
    reported = true;
    last_gesture = index;
    last_confidence = confidence;
    last_state = state;
    if (listening & MYO_LISTEN_DECISIONS) {
        send_decision();
    }
    on_gesture(&gesture);
}

static void withdraw(uint8_t state) {
    if (!reported || state != last_state) {
        report(-1, 0, state);
    }
}

static void start_afresh(uint8_t state) {
    if (deciding) {
#if MYO_HAS_MODEL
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
    if (result && result->fault) {
        start_afresh(MYO_STATE_ENGINE_FAULT);
    } else if (result) {
        report(result->verdict.gesture, result->verdict.confidence, result->verdict.state);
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
    deciding = false;
    withdraw(state);
}

void myo_live_restart_at(uint32_t number) {
    restart_pending = true;
    restart_number = number;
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
    if (faulty && last_state != MYO_STATE_ADC_FAULT) {
        start_afresh(MYO_STATE_ADC_FAULT);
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
        next_number++;
        if (listening & MYO_LISTEN_SAMPLES) {
            add_to_batch(sample, number);
        }
        if (deciding && !faulty && decide(sample)) {
            break;
        }
    }
    return true;
}
