/* Raw samples to scores and a verdict: filter, front end, engine, decision rule and head.
 * There is one, which the ADC, the host and the self-test take turns to use. */
#ifndef MYO_PIPELINE_H
#define MYO_PIPELINE_H

#include "../model/model.h"
#include "decision.h"

#ifdef __cplusplus
extern "C" {
#endif

#define MYO_MAX_SCORES (MYO_TEACHABLE ? MYO_MAX_CLASSES : MYO_OUTPUT_COUNT)

typedef enum {
    MYO_PIPELINE_WINDOWS,          /* each window stands alone, and gets scores but no verdict */
    MYO_PIPELINE_FILTERED_WINDOWS, /* the same, of samples that have been filtered already */
    MYO_PIPELINE_STREAM,           /* a result after the first window, and then every hop */
    MYO_PIPELINE_LIVE,             /* a stream that spends nothing on reading the clock */
    MYO_PIPELINE_LEARN /* a stream whose hops go to the take that is being learnt, and name no
                          gesture */
} myo_pipeline_mode_t;

typedef struct {
    bool fault; /* of the engine; the rest then means nothing */
    int8_t scores[MYO_MAX_SCORES];
    uint16_t score_count;
    myo_verdict_t verdict;
    uint32_t frontend_time, engine_time; /* since the last result, by myo_port_clock() */
} myo_result_t;

/* Start the engine with the model's own lesson, and check it on the golden window. Returns a
 * MYO_SELF_TEST_ value. */
uint8_t myo_pipeline_self_test(void);

/* Forget all samples. */
void myo_pipeline_reset(myo_pipeline_mode_t mode);

/* Samples until the next result. */
uint32_t myo_pipeline_wanted(void);

/* Take up to myo_pipeline_wanted() samples. NULL unless they complete a result, which then lasts
 * until the next call. */
const myo_result_t *myo_pipeline_push(const int16_t *samples, uint32_t count);

#ifdef __cplusplus
}
#endif

#endif
