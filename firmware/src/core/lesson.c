#include "lesson.h"

#if MYO_HAS_MODEL
#include "../model/decision_config.h"
#endif

#if MYO_TEACHABLE

#include <stddef.h>
#include <string.h>

#include "head.h"
#include "levels.h"

#define HEADER_BYTES offsetof(myo_lesson_t, classes)
#define MAX_LEVEL (1 << 21) /* of any int16 signal */
#define GATE_OFF (-INT32_MAX)

typedef char myo_lessons_have_no_padding[sizeof(myo_lesson_t) == MYO_LESSON_MAX_BYTES ? 1 : -1];

static myo_lesson_t in_use, draft;
static bool taught, drafting;
static uint32_t draft_hops[MYO_MAX_CLASSES];

static struct {
    bool begun, is_rest;
    char name[MYO_MAX_NAME_BYTES + 4];
    uint32_t hops, railed_hops;
    int32_t running, peak;
    int64_t steps, levels[MYO_CHANNELS];
    int32_t logs[MYO_LEVEL_COUNT], embedding[MYO_EMBEDDING_SIZE];
} take;

static uint32_t size_of(int classes) {
    return (uint32_t)(HEADER_BYTES + (size_t)classes * sizeof(myo_class_t));
}

static void use(const void *lesson, uint32_t count) {
    memmove(&in_use, lesson, count);
    taught = count != sizeof myo_own_lesson || memcmp(&in_use, myo_own_lesson, count) != 0;
    if (taught) {
        myo_head_prepare(&in_use);
    }
    myo_learn_discard();
}

void myo_lesson_init(void) {
    myo_lesson_forget();
}

void myo_lesson_forget(void) {
    use(myo_own_lesson, sizeof myo_own_lesson);
}

int myo_lesson_classes(void) {
    return in_use.count;
}

const char *myo_lesson_name(int index) {
    /* A lesson holds only the start of a very long name. */
    const bool own = index < MYO_CLASS_COUNT && !taught;
    return own ? myo_class_names[index] : in_use.classes[index].name;
}

int myo_lesson_rest(void) {
    return in_use.rest;
}

int32_t myo_lesson_gate(bool is_open) {
    return is_open ? in_use.gate_close : in_use.gate_open;
}

const myo_lesson_t *myo_lesson(void) {
    return &in_use;
}

const uint8_t *myo_lesson_bytes(uint32_t *count) {
    *count = size_of(in_use.count);
    return (const uint8_t *)&in_use;
}

bool myo_lesson_is_taught(void) {
    return taught;
}

/* Within these ranges no sum overflows. */
static bool is_sound(const uint8_t *bytes) {
    myo_class_t one;
    memcpy(&one, bytes, sizeof one);
    bool sound = one.name[0] && !one.name[MYO_MAX_NAME_BYTES] && one.limit >= 0 && one.peak >= 0;
    for (int c = 0; c < MYO_CHANNELS; c++) {
        sound &= one.levels[c] >= 0 && one.levels[c] <= MAX_LEVEL;
    }
    for (int i = 0; i < MYO_LEVEL_COUNT; i++) {
        sound &= one.logs[i] >= 0;
    }
    for (int i = 0; i < MYO_EMBEDDING_SIZE; i++) {
        sound &= one.embedding[i] >= 0;
    }
    return sound;
}

myo_lesson_status_t myo_lesson_use(const uint8_t *bytes, uint32_t count) {
    if (count < HEADER_BYTES || bytes[0] == 0) {
        return MYO_LESSON_MALFORMED;
    }
    if (bytes[0] > MYO_LESSON_VERSION) {
        return MYO_LESSON_LATER_VERSION;
    }
    if (memcmp(bytes + offsetof(myo_lesson_t, network), in_use.network, sizeof in_use.network)) {
        return MYO_LESSON_OTHER_MODEL;
    }
    const int classes = bytes[offsetof(myo_lesson_t, count)];
    int16_t rest;
    memcpy(&rest, bytes + offsetof(myo_lesson_t, rest), sizeof rest);
    if (classes > MYO_MAX_CLASSES) {
        return MYO_LESSON_TOO_MANY_CLASSES;
    }
    bool sound = classes > 0 && count == size_of(classes) && rest >= -1 && rest < classes;
    for (int k = 0; sound && k < classes; k++) {
        sound = is_sound(bytes + size_of(k));
    }
    if (sound) {
        use(bytes, count);
    }
    return sound ? MYO_LESSON_OK : MYO_LESSON_MALFORMED;
}

/* ---- Learning. myolite.signal.learning is its twin. ---- */

/* The take's class in the draft, or the first free place. */
static int place_of_take(void) {
    const myo_lesson_t *lesson = drafting ? &draft : &in_use;
    int index = 0;
    while (index < lesson->count && strcmp(lesson->classes[index].name, take.name) != 0) {
        index++;
    }
    return index;
}

myo_lesson_status_t myo_learn_begin(const char *name, uint32_t name_bytes, bool is_rest) {
    memset(&take, 0, sizeof take);
    if (name_bytes == 0 || name_bytes > MYO_MAX_NAME_BYTES || memchr(name, 0, name_bytes)) {
        return MYO_LESSON_MALFORMED;
    }
    memcpy(take.name, name, name_bytes);
    take.is_rest = is_rest;
    take.begun = place_of_take() < MYO_MAX_CLASSES;
    return take.begun ? MYO_LESSON_OK : MYO_LESSON_TOO_MANY_CLASSES;
}

void myo_learn_hop(const int8_t *embedding, const int32_t *levels, bool railed) {
    if (!take.begun || take.hops + take.railed_hops == MYO_MAX_TAKE_HOPS) {
        return;
    }
    if (railed) {
        take.railed_hops++;
        return;
    }
    int32_t logs[MYO_LEVEL_COUNT], total = 0;
    myo_levels_logs(levels, logs);
    for (int c = 0; c < MYO_CHANNELS; c++) {
        total += levels[c];
        take.levels[c] += levels[c];
        take.steps += levels[MYO_CHANNELS + c];
    }
    for (int i = 0; i < MYO_LEVEL_COUNT; i++) {
        take.logs[i] += logs[i];
    }
    for (int i = 0; i < MYO_EMBEDDING_SIZE; i++) {
        take.embedding[i] += (embedding[i] + 128) * MYO_EMBEDDING_ONE;
    }
    take.running = take.hops++ ? take.running + ((total - take.running) >> MYO_PEAK_BITS) : total;
    take.peak = take.running > take.peak ? take.running : take.peak;
}

/* Of the take's sum and of the `before` hops whose mean is `old`. */
static int32_t mean(int64_t sum, int32_t old, uint32_t before) {
    const int64_t hops = (int64_t)before + take.hops;
    return (int32_t)((sum + (int64_t)old * before + hops / 2) / hops);
}

static int32_t gate_for(int64_t activity, bool rests) {
    const int32_t share = rests ? MYO_GATE_REST_SHARE : MYO_GATE_SHARE;
    const int64_t level = MYO_GATE_BASE + (activity / take.hops * share >> 8);
    return !share ? GATE_OFF : level > INT32_MAX ? INT32_MAX : (int32_t)level;
}

myo_lesson_status_t myo_learn_end(void) {
    const bool begun = take.begun;
    take.begun = false;
    if (begun && take.railed_hops > take.hops) {
        return MYO_LESSON_RAILED_TAKE;
    }
    int64_t sizes = 0;
    for (int c = 0; c < MYO_CHANNELS; c++) {
        sizes += take.levels[c];
    }
    /* An envelope may lie flat at rest, and in a hold. */
    const bool alive = take.steps || (MYO_GATE_ENVELOPE && (take.is_rest || sizes));
    if (!begun || take.hops == 0 || !alive) {
        return MYO_LESSON_EMPTY_TAKE;
    }
    if (!drafting) {
        drafting = true;
        draft = in_use;
    }
    const int index = place_of_take();
    myo_class_t *one = &draft.classes[index];
    if (index == draft.count) {
        draft.count++;
        draft.rest = take.is_rest && draft.rest < 0 ? (int16_t)index : draft.rest;
        memset(one, 0, sizeof *one);
        memcpy(one->name, take.name, sizeof one->name);
    }
    const uint32_t before = draft_hops[index];
    const int32_t gate = gate_for(MYO_GATE_ENVELOPE ? sizes : take.steps, index == draft.rest);
    one->gate_open = before && one->gate_open < gate ? one->gate_open : gate;
    one->limit = MYO_TAUGHT_LIMIT;
    one->peak = before && one->peak > take.peak ? one->peak : take.peak;
    for (int c = 0; c < MYO_CHANNELS; c++) {
        one->levels[c] = mean(take.levels[c], one->levels[c], before);
    }
    for (int i = 0; i < MYO_LEVEL_COUNT; i++) {
        one->logs[i] = (int16_t)mean(take.logs[i], one->logs[i], before);
    }
    for (int i = 0; i < MYO_EMBEDDING_SIZE; i++) {
        one->embedding[i] = (int16_t)mean(take.embedding[i], one->embedding[i], before);
    }
    draft_hops[index] += take.hops;
    return MYO_LESSON_OK;
}

myo_lesson_status_t myo_learn_keep(void) {
    if (!drafting) {
        return MYO_LESSON_EMPTY_TAKE;
    }
    int32_t opens = INT32_MAX;
    for (int k = 0; k < draft.count; k++) {
        opens = draft.classes[k].gate_open < opens ? draft.classes[k].gate_open : opens;
    }
    const int64_t above = (int64_t)opens - MYO_GATE_BASE;
    draft.gate_open = opens;
    draft.gate_close = opens - (int32_t)(above > 0 ? above / 10 : 0);
    use(&draft, size_of(draft.count));
    return MYO_LESSON_OK;
}

void myo_learn_discard(void) {
    drafting = take.begun = false;
    memset(draft_hops, 0, sizeof draft_hops);
}

#elif MYO_HAS_MODEL

void myo_lesson_init(void) {}

int myo_lesson_classes(void) {
    return MYO_CLASS_COUNT;
}

const char *myo_lesson_name(int index) {
    return myo_class_names[index];
}

int myo_lesson_rest(void) {
    return MYO_REST_CLASS;
}

int32_t myo_lesson_gate(bool is_open) {
    return is_open ? MYO_GATE_CLOSE : MYO_GATE_OPEN;
}

#else

typedef int myo_no_lesson_without_a_model; /* C forbids an empty file */

#endif
