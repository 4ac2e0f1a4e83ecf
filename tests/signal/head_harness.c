/* Learns takes and judges hops as the firmware does. Standard input is a list of commands:
 * a letter, a 32-bit length, and that many bytes. Each answer is a line of numbers. */
#include <stdio.h>
#include <string.h>

#include "core/head.h"
#include "core/levels.h"

const char *const myo_class_names[MYO_CLASS_COUNT] = {0};

typedef struct {
    int32_t levels[MYO_LEVEL_COUNT], number; /* the elected class, or whether it is railed */
    int8_t embedding[MYO_EMBEDDING_SIZE];
} hop_t;

static void measure(const int16_t *samples, uint32_t count) {
    static myo_levels_t meter;
    int32_t levels[MYO_LEVEL_COUNT];
    myo_levels_reset(&meter);
    for (uint32_t i = 0; i < count; i++) {
        myo_levels_push(&meter, samples + i * MYO_CHANNELS);
    }
    myo_levels_read(&meter, levels);
    for (int i = 0; i < MYO_LEVEL_COUNT; i++) {
        printf("%d ", levels[i]);
    }
}

static void judge(const hop_t *hop) {
    int8_t scores[MYO_MAX_CLASSES];
    myo_verdict_t verdict = {(int16_t)hop->number, 9, MYO_STATE_ACTIVE, 0};
    myo_head_judge(myo_lesson(), hop->levels, &verdict);
    printf("%d %d %d %d", verdict.gesture, verdict.confidence, verdict.state, verdict.strength);
    myo_head_scores(hop->embedding, scores);
    for (int k = 0; k < myo_lesson_classes(); k++) {
        printf(" %d", scores[k]);
    }
}

int main(void) {
    static union {
        uint8_t bytes[1 << 16];
        int16_t samples[1 << 15];
        hop_t hop;
    } in;
    uint32_t count;
    myo_lesson_init();
    for (int command; (command = getchar()) != EOF; printf("\n")) {
        if (fread(&count, 4, 1, stdin) != 1 || fread(in.bytes, 1, count, stdin) != count) {
            return 1;
        }
        if (command == 'b') {
            printf("%d", myo_learn_begin((const char *)in.bytes + 1, count - 1, in.bytes[0]));
        } else if (command == 'h') {
            myo_learn_hop(in.hop.embedding, in.hop.levels, in.hop.number);
        } else if (command == 'e') {
            printf("%d", myo_learn_end());
        } else if (command == 'u') {
            printf("%d", myo_lesson_use(in.bytes, count));
        } else if (command == 'm') {
            measure(in.samples, count / 2 / MYO_CHANNELS);
        } else if (command == 'j') {
            judge(&in.hop);
        } else {
            myo_learn_keep();
            const uint8_t *lesson = myo_lesson_bytes(&count);
            for (uint32_t i = 0; i < count; i++) {
                printf("%d ", lesson[i]);
            }
        }
    }
    return 0;
}
