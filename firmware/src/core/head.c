#include "head.h"

#if MYO_TEACHABLE

#include "levels.h"

#define SIZE MYO_EMBEDDING_SIZE
#define EMBEDDING_BITS 7
#define MARGIN_NATS 24

static struct {
    int8_t weights[MYO_MAX_CLASSES][SIZE];
    int32_t biases[MYO_MAX_CLASSES];
    int classes, shift, stride;
} dense;

static int64_t larger(int64_t a, int64_t b) {
    return a > b ? a : b;
}

static int64_t smaller(int64_t a, int64_t b) {
    return a < b ? a : b;
}

static int shift_to_fit(int64_t size) {
    int shift = 0;
    while (size >> shift > 126) {
        shift++;
    }
    return shift;
}

/* Multiply by a lower triangle, in place, and return the sum of the squares. */
static int64_t whiten(const int16_t *triangle, int shift, int32_t *values, int count) {
    int64_t squares = 0;
    for (int i = count - 1; i >= 0; i--) {
        const int16_t *row = triangle + i * (i + 1) / 2;
        int64_t sum = 0;
        for (int j = 0; j <= i; j++) {
            sum += (int64_t)row[j] * values[j];
        }
        values[i] = (int32_t)(sum >> shift);
        squares += (int64_t)values[i] * values[i];
    }
    return squares;
}

/* ---- The dense layer ---- */

static int64_t whiten_class(const myo_lesson_t *lesson, int index, int32_t *white) {
    for (int i = 0; i < SIZE; i++) {
        int32_t total = 0;
        for (int k = 0; k < lesson->count; k++) {
            total += lesson->classes[k].embedding[i];
        }
        white[i] = lesson->classes[index].embedding[i] - total / lesson->count;
    }
    return whiten(myo_embedding_whitening, 15, white, SIZE);
}

static int64_t exact_weight(const int32_t *white, int column) {
    int64_t sum = 0;
    for (int i = column; i < SIZE; i++) {
        sum += (int64_t)white[i] * myo_embedding_whitening[i * (i + 1) / 2 + column];
    }
    return sum;
}

static int32_t weighted(int index, const myo_class_t *other) {
    int32_t sum = 0;
    for (int i = 0; i < SIZE; i++) {
        sum += dense.weights[index][i] * other->embedding[i];
    }
    return sum >> EMBEDDING_BITS;
}

void myo_head_prepare(const myo_lesson_t *lesson) {
    const int classes = dense.classes = lesson->count;
    int32_t white[SIZE];
    int64_t largest = 0;
    for (int k = 0; k < classes; k++) {
        whiten_class(lesson, k, white);
        for (int i = 0; i < SIZE; i++) {
            const int64_t weight = exact_weight(white, i);
            largest = larger(largest, larger(weight, -weight));
        }
    }
    const int down = shift_to_fit(largest);
    int64_t low = INT32_MAX, high = -INT32_MAX, highest_top = 0;
    for (int k = 0; k < classes; k++) {
        const int64_t top = whiten_class(lesson, k, white) << EMBEDDING_BITS >> down;
        for (int i = 0; i < SIZE; i++) {
            const int64_t half = (int64_t)1 << down >> 1;
            dense.weights[k][i] = (int8_t)((exact_weight(white, i) + half) >> down);
        }
        dense.biases[k] = (int32_t)(top - weighted(k, &lesson->classes[k]));
        int64_t rival = -INT32_MAX;
        for (int other = 0; other < classes; other++) {
            if (other != k || classes == 1) {
                const int64_t there = weighted(k, &lesson->classes[other]) + dense.biases[k];
                rival = larger(rival, (top + there) >> 1);
            }
        }
        low = smaller(low, rival);
        high = larger(high, rival);
        highest_top = larger(highest_top, top);
    }
    for (int k = 0; k < classes; k++) {
        dense.biases[k] -= (int32_t)((low + high) >> 1);
    }
    const int nat_bits = 2 * MYO_EMBEDDING_WHITENING_SHIFT - 8 - down;
    const int64_t nats = MARGIN_NATS;
    const int64_t margin = nat_bits >= 0 ? nats << nat_bits : nats >> -nat_bits;
    const int64_t reach = (high - low) / 2 + larger(high, -low) + highest_top / 8 + margin;
    dense.shift = (int)larger(shift_to_fit(reach), 1);
    dense.stride = (int)smaller(larger(dense.shift - nat_bits + 2, 0), MYO_MAX_STRIDE);
}

/* ---- Its scores, with TFLite Micro's roundings ---- */

static int32_t multiply_q31(int32_t a, int32_t b) {
    return (int32_t)(((int64_t)a * b + (1 << 30)) >> 31);
}

static int8_t logit(const int8_t *embedding, int index) {
    int32_t sum = dense.biases[index];
    for (int i = 0; i < SIZE; i++) {
        sum += dense.weights[index][i] * (embedding[i] + 128);
    }
    sum = (sum + 1) >> 1;
    if (dense.shift > 1) {
        sum = (sum + (1 << (dense.shift - 2)) - (sum < 0)) >> (dense.shift - 1);
    }
    return (int8_t)(sum > 127 ? 127 : sum < -128 ? -128 : sum);
}

static int32_t exponential(int steps_below) {
    const int place = steps_below << dense.stride;
    return place < MYO_EXPONENTIAL_COUNT ? myo_exponentials[place] : 0;
}

void myo_head_scores(const int8_t *embedding, int8_t *scores) {
    int largest = -128;
    for (int k = 0; k < dense.classes; k++) {
        scores[k] = logit(embedding, k);
        largest = scores[k] > largest ? scores[k] : largest;
    }
    uint32_t sum = 0; /* Q19 */
    for (int k = 0; k < dense.classes; k++) {
        sum += ((uint32_t)exponential(largest - scores[k]) + (1u << 11)) >> 12;
    }
    const int zeros = __builtin_clz(sum);
    const int32_t half = (int32_t)(sum << zeros >> 1);
    int32_t inverse = 1515870810 + multiply_q31(half, -1010580540); /* 48/17 - 32/17 x, in Q29 */
    for (int step = 0; step < 3; step++) {
        inverse += 4 * multiply_q31(inverse, (1 << 29) - multiply_q31(half, inverse));
    }
    inverse = inverse >= 1 << 30 ? INT32_MAX : 2 * inverse;
    for (int k = 0; k < dense.classes; k++) {
        const int32_t share = multiply_q31(inverse, exponential(largest - scores[k]));
        const int32_t score = ((share >> (34 - zeros)) + 1) >> 1;
        scores[k] = (int8_t)((score > 255 ? 255 : score) - 128);
    }
}

/* ---- Unknown movements, and strength ---- */

static int64_t distance(const myo_class_t *chosen, const int32_t *levels) {
    int32_t logs[MYO_LEVEL_COUNT];
    myo_levels_logs(levels, logs);
    for (int i = 0; i < MYO_LEVEL_COUNT; i++) {
        logs[i] -= chosen->logs[i];
    }
    const int shift = MYO_LEVEL_WHITENING_SHIFT;
    return smaller(whiten(myo_level_whitening, shift, logs, MYO_LEVEL_COUNT), INT32_MAX);
}

static uint8_t strength(const myo_class_t *chosen, const myo_class_t *rest, const int32_t *levels) {
    int64_t along = 0, squares = 0, total = 0, peak = chosen->peak;
    for (int c = 0; c < MYO_CHANNELS; c++) {
        const int32_t quiet = rest ? rest->levels[c] : 0;
        const int32_t pattern = chosen->levels[c] > quiet ? chosen->levels[c] - quiet : 0;
        along += (int64_t)(levels[c] - quiet) * pattern;
        squares += (int64_t)pattern * pattern;
        total += pattern;
        peak -= quiet;
    }
    const int64_t times = smaller(larger(along, 0) * MYO_FULL_STRENGTH / larger(squares, 1), 65535);
    return (uint8_t)smaller(times * total / larger(peak, 1), 255);
}

void myo_head_judge(const myo_lesson_t *lesson, const int32_t *levels, myo_verdict_t *verdict) {
    if (verdict->state != MYO_STATE_ACTIVE) {
        return;
    }
    const myo_class_t *chosen = &lesson->classes[verdict->gesture];
    if (distance(chosen, levels) > chosen->limit) {
        const myo_verdict_t unknown = {MYO_NO_GESTURE, 0, MYO_STATE_UNKNOWN, 0};
        *verdict = unknown;
    } else {
        const myo_class_t *rest = lesson->rest < 0 ? 0 : &lesson->classes[lesson->rest];
        verdict->strength = strength(chosen, rest, levels);
    }
}

#else

typedef int myo_no_head_without_a_lesson; /* C forbids an empty file */

#endif
