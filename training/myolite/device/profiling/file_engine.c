/* What `myolite compile` writes, as an engine for the probe. A window is all inputs, one after the
 * other, and the scores are all outputs. */
#include "compiled/model.h"
#include "core/engine.h"

bool myo_engine_init(void) {
    return true;
}

uint32_t myo_engine_ram_bytes(void) {
    return MODEL_RAM_BYTES;
}

bool myo_engine_run(const int8_t *window, int8_t *scores) {
    model_run(MYO_INPUTS(window), MYO_OUTPUTS(scores));
    return true;
}

void myo_engine_reset(void) {
    model_reset();
}

bool myo_engine_push(const int8_t *frames, int8_t *scores) {
#ifdef MODEL_HOP_SIZE
    model_push(MYO_INPUTS(frames), MYO_OUTPUTS(scores));
    return true;
#else
    return myo_engine_run(frames, scores);
#endif
}
