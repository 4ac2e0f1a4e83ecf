/* What the lesson in use makes of each hop: which gesture, whether it is a taught one, and how
 * strong. It gives the same bytes as myolite.signal.head, which documents the arithmetic. */
#ifndef MYO_HEAD_H
#define MYO_HEAD_H

#include "lesson.h"

#if MYO_TEACHABLE

#include "decision.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Work out the dense layer of a lesson, for myo_head_scores(). */
void myo_head_prepare(const myo_lesson_t *lesson);

/* One score a class: the bytes that the model would give with that lesson built into it. */
void myo_head_scores(const int8_t *embedding, int8_t *scores);

/* Give an active verdict its strength, or make it unknown. */
void myo_head_judge(const myo_lesson_t *lesson, const int32_t *levels, myo_verdict_t *verdict);

#ifdef __cplusplus
}
#endif

#endif
#endif
