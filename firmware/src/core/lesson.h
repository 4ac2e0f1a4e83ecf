/* What the device knows of its wearer's gestures, and how it learns more. See docs/teaching.md.
 * It gives the same bytes as myolite.signal.lesson.
 *
 * A lesson holds every class: its name, and the means of what the network and the channels gave
 * while it was held. One lesson is always in use, at first the one that the model was exported
 * with. Learning changes a draft, which starts from the lesson in use:
 *
 *     myo_learn_begin()     then reset the pipeline to MYO_PIPELINE_LEARN, and push the take
 *     myo_learn_end()       adds the take to the draft; repeat for more takes and gestures
 *     myo_learn_keep()      or myo_learn_discard()
 *
 * Classes keep their numbers, and new ones come last. Reset the pipeline whenever the lesson in
 * use changes. Nothing here stores a lesson, or checks it for damage beyond what safety needs. */
#ifndef MYO_LESSON_H
#define MYO_LESSON_H

#include <stdbool.h>
#include <stdint.h>

#include "../model/model.h"
#include "protocol.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- For every model. ---- */

#if MYO_HAS_MODEL
/* Call once, before the rest. myo_pipeline_self_test() does. */
void myo_lesson_init(void);

/* At most MYO_MAX_CLASSES. */
int myo_lesson_classes(void);

const char *myo_lesson_name(int index);

/* The class that means rest, or -1. */
int myo_lesson_rest(void);

/* The levels that open and close the activity gate. */
int32_t myo_lesson_gate(bool is_open);
#endif

/* ---- For a model that can be taught. docs/teaching.md says which. ---- */

#if MYO_TEACHABLE

#define MYO_LESSON_VERSION 1
#define MYO_LEVEL_COUNT (3 * MYO_CHANNELS)

/* Little-endian, with no padding. Levels are in 16ths of a count. */
typedef struct {
    char name[MYO_MAX_NAME_BYTES + 4]; /* UTF-8, and then zeros */
    int32_t gate_open;                 /* what the gate's level should be, for this class's sake */
    int32_t limit;                     /* the squared distance from `logs` that is unknown */
    int32_t peak;                      /* the sum of `levels` at the strongest effort */
    int32_t levels[MYO_CHANNELS];
    int16_t logs[MYO_LEVEL_COUNT];
    int16_t embedding[MYO_EMBEDDING_SIZE]; /* in 128ths of a step */
#if (MYO_LEVEL_COUNT + MYO_EMBEDDING_SIZE) % 2
    int16_t padding;
#endif
} myo_class_t;

typedef struct {
    uint8_t version, count;
    int16_t rest;
    uint8_t network[8]; /* the identity of all that teaching leaves as it is */
    int32_t gate_open, gate_close;
    myo_class_t classes[MYO_MAX_CLASSES]; /* only the first `count` are stored or sent */
} myo_lesson_t;

#define MYO_LESSON_MAX_BYTES                                                                       \
    (20 + MYO_MAX_CLASSES * (MYO_MAX_NAME_BYTES + 16 + 4 * MYO_CHANNELS +                          \
                             (MYO_LEVEL_COUNT + MYO_EMBEDDING_SIZE + 1) / 2 * 4))

typedef enum {
    MYO_LESSON_OK,
    MYO_LESSON_MALFORMED,     /* also a name that is empty or too long */
    MYO_LESSON_LATER_VERSION, /* of the lesson's format */
    MYO_LESSON_OTHER_MODEL,
    MYO_LESSON_TOO_MANY_CLASSES,
    MYO_LESSON_EMPTY_TAKE, /* shorter than a window, or flat; or nothing to keep */
    MYO_LESSON_RAILED_TAKE /* an input was on a rail for most of it */
} myo_lesson_status_t;

/* The lesson in use, which is the model's own until another is used or kept. */
const myo_lesson_t *myo_lesson(void);
const uint8_t *myo_lesson_bytes(uint32_t *count);

/* Whether the lesson in use differs from the model's own. */
bool myo_lesson_is_taught(void);

/* Copy a lesson and use it. The bytes need no alignment. A refusal changes nothing. */
myo_lesson_status_t myo_lesson_use(const uint8_t *bytes, uint32_t count);

/* Go back to the model's own lesson. Like myo_lesson_use(), it discards the draft. */
void myo_lesson_forget(void);

/* Begin a take of the class `name`, which is not terminated. A take that was begun and not ended
 * is dropped. A new class becomes the rest class if `is_rest` and there is none yet. */
myo_lesson_status_t myo_learn_begin(const char *name, uint32_t name_bytes, bool is_rest);

/* A class's first take in a draft replaces what it knew, and later ones are averaged in.
 * A refusal leaves the draft as it was. */
myo_lesson_status_t myo_learn_end(void);

/* Use the draft. */
myo_lesson_status_t myo_learn_keep(void);

void myo_learn_discard(void);

/* For the pipeline: add one hop to the take. */
void myo_learn_hop(const int8_t *embedding, const int32_t *levels, bool railed);

#endif

#ifdef __cplusplus
}
#endif

#endif
