/* Every change of the lesson in use, and its copy in the board's storage. The two always agree:
 * when the storage fails, the old lesson comes back. */
#ifndef MYO_KEEPER_H
#define MYO_KEEPER_H

#include "../Myolite.h"
#include "lesson.h"
#include "port.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Use the stored lesson, if there is one. Call after the self-test, and only if that passed. */
void myo_keeper_start(void);

/* Whether this model can be taught, and has started. */
bool myo_keeper_ready(void);

/* A MYO_HOLDS_ value, and a MYO_STORAGE_ value. */
uint8_t myo_keeper_holds(void);
uint8_t myo_keeper_storage(void);

#if MYO_TEACHABLE
/* Counts the changes of the lesson in use. It wraps. */
uint8_t myo_keeper_edition(void);

/* Gather a lesson from parts, the first at offset 0. False when a part does not follow the last,
 * or is past MYO_LESSON_MAX_BYTES. Each of the calls below drops what was gathered. */
bool myo_keeper_gather(size_t offset, const uint8_t *bytes, size_t count);

/* Use and store what was gathered, the draft, or the model's own lesson. */
myolite_status_t myo_keeper_use_gathered(void);
myolite_status_t myo_keeper_use_draft(void);
myolite_status_t myo_keeper_forget(void);

myolite_status_t myo_keeper_test_storage(void);

myolite_status_t myo_status_of(myo_lesson_status_t status);
#endif

#ifdef __cplusplus
}
#endif

#endif
