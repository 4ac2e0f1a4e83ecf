#include "../model/model.h"

#if MYO_HAS_MODEL

#include "decision.h"

#include <string.h>

#include "lesson.h"

void myo_decision_reset(myo_decision_t *decision) {
    memset(decision, 0, sizeof *decision);
    decision->gesture = MYO_NO_GESTURE;
#if MYO_TRIGGERED
    myo_onset_reset(&decision->onset);
#endif
}

static int32_t step_to(int32_t value, int16_t *previous) {
    const int32_t change = value - *previous;
    *previous = (int16_t)value;
    return change < 0 ? -change : change;
}

void myo_decision_raw(myo_decision_t *decision, const int16_t *sample) {
    static const int32_t lows[MYO_DECISION_CHANNELS] = MYO_RAIL_LOWS;
    static const int32_t highs[MYO_DECISION_CHANNELS] = MYO_RAIL_HIGHS;
    if (!decision->raw_started) {
        decision->raw_started = true;
        memcpy(decision->previous_raw, sample, sizeof decision->previous_raw);
    }
    for (int c = 0; c < MYO_DECISION_CHANNELS; c++) {
        const int32_t value = sample[c], step = step_to(value, &decision->previous_raw[c]);
        if ((value <= lows[c] || value >= highs[c]) && step <= MYO_RAIL_STEP) {
            decision->railed_samples[c]++;
        }
    }
}

void myo_decision_sample(myo_decision_t *decision, const int16_t *sample) {
    if (!decision->started) {
        decision->started = true;
        memcpy(decision->previous, sample, sizeof decision->previous);
    }
    int32_t activity = 0;
    for (int c = 0; c < MYO_DECISION_CHANNELS; c++) {
        activity += MYO_GATE_ENVELOPE ? sample[c] : step_to(sample[c], &decision->previous[c]);
    }
    decision->activity += activity;
    decision->samples++;
#if MYO_TRIGGERED
    myo_onset_push(&decision->onset, sample);
#endif
}

#if MYO_TRIGGERED
const int8_t *myo_decision_take_window(myo_decision_t *decision) {
    return myo_onset_take_window(&decision->onset);
}
#endif

static bool update_rails(myo_decision_t *decision) {
    if (decision->railed_hops > 0) {
        decision->railed_hops--;
    }
    for (int c = 0; c < MYO_DECISION_CHANNELS; c++) {
        int32_t charge = decision->rail_charge[c] - (int32_t)decision->samples +
                         MYO_RAIL_WEIGHT * (int32_t)decision->railed_samples[c];
        if (charge >= MYO_RAIL_CHARGE) {
            charge = MYO_RAIL_CHARGE;
            decision->railed_hops = MYO_RAIL_HOLD_HOPS;
        }
        decision->rail_charge[c] = charge < 0 ? 0 : charge;
        decision->railed_samples[c] = 0;
    }
    return decision->railed_hops > 0;
}

static bool update_gate(myo_decision_t *decision) {
    decision->levels[decision->oldest_level] =
        (int32_t)(decision->activity * MYO_LEVEL_ONE / (int64_t)decision->samples);
    decision->oldest_level = (decision->oldest_level + 1) % MYO_GATE_HOPS;
    decision->level_count += decision->level_count < MYO_GATE_HOPS;
    int64_t total = 0;
    for (int i = 0; i < MYO_GATE_HOPS; i++) {
        total += decision->levels[i];
    }
    const int64_t threshold = myo_lesson_gate(decision->gate_open);
    decision->gate_open = total >= threshold * decision->level_count;
#if MYO_TRIGGERED
    return decision->onset.contracting;
#else
    return decision->gate_open;
#endif
}

/* How sure the model is of one class, in 256ths. A binary code is as sure as its worst bit. */
static uint8_t support(const int8_t *scores, int gesture) {
#if MYO_CODE_BITS
    int32_t worst = 255;
    for (int bit = 0; bit < MYO_CODE_BITS; bit++) {
        const bool wants_zero = (gesture >> (MYO_CODE_BITS - 1 - bit)) & 1;
        const int32_t closeness = wants_zero ? 128 - scores[bit] : 128 + scores[bit];
        worst = closeness < worst ? closeness : worst;
    }
    return (uint8_t)worst;
#else
    return (uint8_t)(scores[gesture] + 128);
#endif
}

static int32_t votes_for(const myo_decision_t *decision, int gesture) {
    int32_t total = 0;
    for (int hop = 0; hop < MYO_VOTE_HOPS; hop++) {
        total += decision->votes[hop][gesture];
    }
    return total;
}

static int16_t elect(const myo_decision_t *decision, int classes, int rest) {
    int16_t leader = 0;
    int32_t most = -1;
    for (int16_t gesture = 0; gesture < classes; gesture++) {
        const int32_t votes = votes_for(decision, gesture);
        if (votes > most) {
            most = votes;
            leader = gesture;
        }
    }
    if (most >= MYO_CONFIDENCE_SWITCH * MYO_VOTE_HOPS) {
        return leader;
    }
    int16_t held = decision->gesture;
    if (held != MYO_NO_GESTURE && votes_for(decision, held) < MYO_CONFIDENCE_HOLD * MYO_VOTE_HOPS) {
        held = MYO_NO_GESTURE;
    }
    if (rest >= 0 && leader != rest && votes_for(decision, rest) >= MYO_REST_VETO * MYO_VOTE_HOPS) {
        return held;
    }
    const bool idle = held == MYO_NO_GESTURE || held == rest;
    return idle && most >= MYO_CONFIDENCE_ENTER * MYO_VOTE_HOPS ? leader : held;
}

myo_verdict_t myo_decision_update(myo_decision_t *decision, const int8_t *scores) {
    const int classes = myo_lesson_classes(), rest = myo_lesson_rest();
    const bool railed = update_rails(decision);
    const bool active = update_gate(decision);
    decision->activity = 0;
    decision->samples = 0;

    if (railed) {
#if MYO_TRIGGERED
        decision->onset.spoiled = true;
#endif
        memset(decision->votes, 0, sizeof decision->votes);
        decision->gesture = MYO_NO_GESTURE;
        const myo_verdict_t verdict = {MYO_NO_GESTURE, 0, MYO_STATE_RAILED, 0};
        return verdict;
    }
#if MYO_TRIGGERED
    const bool trusted = !decision->onset.spoiled;
#else
    const bool trusted = true;
#endif
    uint8_t *ballot = decision->votes[decision->oldest_vote];
    decision->oldest_vote = (decision->oldest_vote + 1) % MYO_VOTE_HOPS;
    for (int gesture = 0; gesture < classes; gesture++) {
        if (active) {
            ballot[gesture] = trusted ? support(scores, gesture) : 0;
        } else {
            ballot[gesture] = gesture == rest ? 255 : 0;
        }
    }
    decision->gesture = elect(decision, classes, rest);

    myo_verdict_t verdict = {decision->gesture, 0, MYO_STATE_ACTIVE, 0};
    if (verdict.gesture == MYO_NO_GESTURE) {
        verdict.state = active ? MYO_STATE_UNSURE : MYO_STATE_QUIET;
    } else {
        verdict.confidence = (uint8_t)(votes_for(decision, verdict.gesture) / MYO_VOTE_HOPS);
        verdict.state = verdict.gesture == rest ? MYO_STATE_QUIET : MYO_STATE_ACTIVE;
        verdict.strength = verdict.gesture == rest ? 0 : MYO_FULL_STRENGTH;
    }
    return verdict;
}

#else

typedef int myo_no_decision_without_a_model; /* C forbids an empty file */

#endif
