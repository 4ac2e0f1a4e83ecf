/* Teaching, by the calls of Myolite.h or by a host's requests, but by one of the two at a time. */
#ifndef MYO_TEACH_H
#define MYO_TEACH_H

#include "../Myolite.h"
#include "../model/model.h"

#ifdef __cplusplus
extern "C" {
#endif

#if MYO_TEACHABLE

typedef enum { MYO_TEACHER_NONE, MYO_TEACHER_USER, MYO_TEACHER_HOST } myo_teacher_t;

myo_teacher_t myo_teacher(void);

/* Drop any draft and any take. While there is a teacher, there is no gesture. */
void myo_teach_set_teacher(myo_teacher_t teacher);

/* Begin a take of so many of the ADC's samples, or with 0 one that myo_teach_end_take() ends. */
myolite_status_t myo_teach_take(const char *name, uint32_t name_bytes, bool is_rest,
                                uint32_t samples);

/* Add the take to the draft if it is `whole`, and otherwise drop it. */
void myo_teach_end_take(bool whole);

/* These two end the teaching. */
myolite_status_t myo_teach_keep(void);
myolite_status_t myo_teach_forget(void);

#endif

#ifdef __cplusplus
}
#endif

#endif
