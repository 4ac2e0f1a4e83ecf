/* Plays samples and scores from two files through the decision rule, as the firmware does.
 * Prints a line a hop: the verdict, then the model's input if an onset handed one over. */
#include <stdio.h>

#include "core/decision.h"
#include "model/model.h"

int main(int argc, char **argv) {
    static myo_decision_t decision;
    if (argc != 3) {
        return 2;
    }
    FILE *samples = fopen(argv[1], "rb");
    FILE *all_scores = fopen(argv[2], "rb");
    int16_t sample[MYO_DECISION_CHANNELS];
    int8_t scores[MYO_OUTPUT_COUNT];
    int until_hop = MYO_WINDOW_SAMPLES;
    myo_decision_reset(&decision);
    while (fread(sample, sizeof sample, 1, samples) == 1) {
        myo_decision_raw(&decision, sample);
        myo_decision_sample(&decision, sample);
        if (--until_hop > 0) {
            continue;
        }
        until_hop = MYO_HOP_SAMPLES;
        if (fread(scores, sizeof scores, 1, all_scores) != 1) {
            return 1;
        }
#if MYO_TRIGGERED
        const int8_t *window = myo_decision_take_window(&decision);
#else
        const int8_t *window = NULL;
#endif
        const myo_verdict_t verdict = myo_decision_update(&decision, scores);
        printf("%d %d %d", verdict.gesture, verdict.confidence, verdict.state);
        for (int i = 0; window && i < INPUT_BYTES; i++) {
            printf(" %d", window[i]);
        }
        printf("\n");
    }
    fclose(samples);
    fclose(all_scores);
    return 0;
}
