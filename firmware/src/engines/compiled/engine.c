/* The compiled engine: model/compiled_model.h holds the tables and the calls of these kernels. */
#include "../../core/engine.h"

#include "../../model/model.h"

#if MYO_HAS_MODEL && !defined(MYO_ENGINE_TFLM)

#include "arithmetic.h"
#include "band.h"
#include "conv.h"
#include "copy.h"
#include "dense.h"
#include "depthwise.h"
#include "look_up.h"
#include "lstm.h"
#include "mean.h"
#include "pool.h"
#include "softmax.h"
#include "sparse.h"

#include "../../model/compiled_model.h"

#if MYO_EMBEDDING_SIZE
static int8_t embedding[MYO_EMBEDDING_SIZE];
#define OUTPUTS(scores) scores, embedding

const int8_t *myo_engine_embedding(void) {
    return embedding;
}
#else
#define OUTPUTS(scores) scores
#endif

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
    myo_run_window(window, OUTPUTS(scores));
    return true;
}

void myo_engine_reset(void) {
    memset(memory, 0, sizeof memory);
}

bool myo_engine_push(const int8_t *frames, int8_t *scores) {
#if MYO_PUSHES
    myo_run_hop(frames, OUTPUTS(scores));
#else /* a hop is a whole window */
    myo_run_window(frames, OUTPUTS(scores));
#endif
    return true;
}

#endif
