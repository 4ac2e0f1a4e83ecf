/* The compiled engine: model/compiled_model.h holds the tables and the calls of these kernels. */
#include "../../core/engine.h"

#include "../../model/model.h"

#if MYO_HAS_MODEL && !defined(MYO_ENGINE_TFLM)

#include "conv.h"
#include "mean.h"
#include "patches.h"
#include "pool.h"
#include "softmax.h"
#include "sparse.h"
#include "values.h"

#include "../../model/compiled_model.h"

bool myo_engine_init(void) {
    myo_engine_reset();
    return true;
}

const char *myo_engine_name(void) {
    return "compiled";
}

uint32_t myo_engine_ram_bytes(void) {
    return sizeof memory + MYO_EMBEDDING_SIZE;
}

bool myo_engine_run(const int8_t *window, int8_t *scores) {
    model_run(window, scores);
    return true;
}

void myo_engine_reset(void) {
    memset(memory, 0, sizeof memory);
}

bool myo_engine_push(const int8_t *frames, int8_t *scores) {
    model_push(frames, scores);
    return true;
}

#if MYO_EMBEDDING_SIZE
const int8_t *myo_engine_embedding(void) {
    return model_embedding;
}
#endif

#endif
