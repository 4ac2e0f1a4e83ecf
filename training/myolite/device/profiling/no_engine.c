/* An engine that does nothing. What a real one adds to this program's size is its own. */
#include "core/engine.h"

bool myo_engine_init(void) {
    return false;
}

uint32_t myo_engine_ram_bytes(void) {
    return 0;
}

bool myo_engine_run(const int8_t *window, int8_t *scores) {
    return myo_engine_push(window, scores);
}

void myo_engine_reset(void) {}

#if MYO_EMBEDDING_SIZE
const int8_t *myo_engine_embedding(void) {
    return 0;
}
#endif

bool myo_engine_push(const int8_t *frames, int8_t *scores) {
    (void)frames;
    (void)scores;
    return false;
}
