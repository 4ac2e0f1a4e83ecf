/* A host's requests about the lesson: READ_LESSON, WRITE_LESSON and TEACH. */
#ifndef MYO_TUTOR_H
#define MYO_TUTOR_H

#include "frame.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Returns 0 or a MYO_REFUSAL_ value. Writes the reply at `*reply`, and moves that past it. */
uint8_t myo_tutor_take(const myo_frame_t *request, uint8_t **reply);

/* Call after each request of any kind: its host is still there. */
void myo_tutor_heard(const myo_frame_t *request);

/* End a host's teaching, and drop its takes. */
void myo_tutor_end(void);

/* Do so when that host has gone. */
void myo_tutor_poll(void);

#ifdef __cplusplus
}
#endif

#endif
