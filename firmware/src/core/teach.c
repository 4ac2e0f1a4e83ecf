#include "teach.h"

#include <string.h>

#include "keeper.h"
#include "live.h"

#if MYO_HAS_MODEL

int myolite_class_count(void) {
    return myo_lesson_classes();
}

const char *myolite_class_name(int index) {
    return index >= 0 && index < myo_lesson_classes() ? myo_lesson_name(index) : "";
}

int myolite_rest_class(void) {
    return myo_lesson_rest();
}

#else

int myolite_class_count(void) {
    return 0;
}

const char *myolite_class_name(int index) {
    (void)index;
    return "";
}

int myolite_rest_class(void) {
    return -1;
}

#endif

#if MYO_TEACHABLE

#define LONGEST_TAKE_MS 60000

static myo_teacher_t teacher;
static myolite_status_t outcome = MYOLITE_EMPTY_TAKE;

myo_teacher_t myo_teacher(void) {
    return teacher;
}

void myo_teach_set_teacher(myo_teacher_t new_teacher) {
    teacher = new_teacher;
    outcome = MYOLITE_EMPTY_TAKE;
    myo_learn_discard();
    myo_live_silence(teacher != MYO_TEACHER_NONE);
}

void myo_teach_end_take(bool whole) {
    outcome = whole ? myo_status_of(myo_learn_end()) : MYOLITE_INTERRUPTED;
}

myolite_status_t myo_teach_take(const char *name, uint32_t name_bytes, bool is_rest,
                                uint32_t samples) {
    if (outcome == MYOLITE_BUSY) {
        return MYOLITE_BUSY;
    }
    outcome = myo_status_of(myo_learn_begin(name, name_bytes, is_rest));
    if (outcome == MYOLITE_OK && samples && !myo_live_take(samples, myo_teach_end_take)) {
        outcome = MYOLITE_CANNOT_LEARN;
    }
    if (outcome != MYOLITE_OK) {
        return outcome;
    }
    outcome = MYOLITE_BUSY;
    return MYOLITE_OK;
}

myolite_status_t myo_teach_keep(void) {
    if (outcome == MYOLITE_BUSY) {
        return MYOLITE_BUSY;
    }
    const myolite_status_t status = myo_keeper_use_draft();
    myo_teach_set_teacher(MYO_TEACHER_NONE);
    return status;
}

myolite_status_t myo_teach_forget(void) {
    myo_teach_set_teacher(MYO_TEACHER_NONE);
    return myo_keeper_forget();
}

static myolite_status_t users_turn(void) {
    if (!myo_keeper_ready()) {
        return MYOLITE_CANNOT_LEARN;
    }
    return teacher == MYO_TEACHER_HOST ? MYOLITE_BUSY : MYOLITE_OK;
}

myolite_status_t myolite_teach(const char *name, uint32_t duration_ms) {
    if (users_turn() != MYOLITE_OK) {
        return users_turn();
    }
    if (outcome == MYOLITE_BUSY) {
        return MYOLITE_BUSY;
    }
    const uint32_t samples = (uint32_t)((uint64_t)duration_ms * MYO_RATE_MILLIHZ / 1000000);
    if (!name || duration_ms > LONGEST_TAKE_MS || samples < MYO_WINDOW_SAMPLES) {
        outcome = samples < MYO_WINDOW_SAMPLES ? MYOLITE_EMPTY_TAKE : MYOLITE_MALFORMED;
        return outcome;
    }
    const myolite_status_t status =
        myo_teach_take(name, (uint32_t)strlen(name), strcmp(name, "rest") == 0, samples);
    if (status == MYOLITE_OK && teacher == MYO_TEACHER_NONE) {
        teacher = MYO_TEACHER_USER;
        myo_live_silence(true);
    }
    return status;
}

myolite_status_t myolite_take_status(void) {
    return myo_keeper_ready() ? outcome : MYOLITE_CANNOT_LEARN;
}

myolite_status_t myolite_keep(void) {
    return users_turn() == MYOLITE_OK ? myo_teach_keep() : users_turn();
}

void myolite_discard(void) {
    if (teacher == MYO_TEACHER_USER) {
        myo_teach_set_teacher(MYO_TEACHER_NONE);
    }
}

myolite_status_t myolite_forget(void) {
    return users_turn() == MYOLITE_OK ? myo_teach_forget() : users_turn();
}

#else

myolite_status_t myolite_teach(const char *name, uint32_t duration_ms) {
    (void)name;
    (void)duration_ms;
    return MYOLITE_CANNOT_LEARN;
}

myolite_status_t myolite_take_status(void) {
    return MYOLITE_CANNOT_LEARN;
}

myolite_status_t myolite_keep(void) {
    return MYOLITE_CANNOT_LEARN;
}

void myolite_discard(void) {}

myolite_status_t myolite_forget(void) {
    return MYOLITE_CANNOT_LEARN;
}

#endif
