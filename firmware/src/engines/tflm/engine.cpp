/* The TFLite Micro engine. It cannot stream, so it keeps a window and runs all of it each hop. */
#include "../../core/engine.h"

#include "../../model/model.h"

#if MYO_HAS_MODEL && defined(MYO_ENGINE_TFLM)

#if defined(ARDUINO) && !defined(ARDUINO_EXCLUDE_CODE)
#include <Chirale_TensorFlowLite.h> /* the header by which the Arduino IDE finds the library */
#undef abs                          /* Arduino.h's macro breaks std::abs */
#endif

#include <new>
#include <string.h>

#include "../../model/resolver.h"
#include "tensorflow/lite/micro/kernels/kernel_util.h"
#include "tensorflow/lite/micro/micro_interpreter.h"
#include "tensorflow/lite/micro/micro_utils.h"

namespace {

constexpr size_t WINDOW_BYTES = MYO_WINDOW_FRAMES * MYO_FRAME_WIDTH;
constexpr size_t HOP_BYTES = MYO_HOP_FRAMES * MYO_FRAME_WIDTH;

alignas(16) uint8_t arena[MYO_ARENA_BYTES];
int8_t stream[WINDOW_BYTES]; /* the arena's copy is overwritten by each run */

/* Built in place by myo_engine_init(), so that there is no heap and no destructor to register. */
alignas(myo_resolver_t) uint8_t resolver_storage[sizeof(myo_resolver_t)];
alignas(tflite::MicroInterpreter) uint8_t interpreter_storage[sizeof(tflite::MicroInterpreter)];
tflite::MicroInterpreter *interpreter;

bool is_int8(const TfLiteTensor *tensor, size_t bytes) {
    return tensor && tensor->type == kTfLiteInt8 && tensor->bytes == bytes;
}

#if MYO_EMBEDDING_SIZE
int8_t embedding[MYO_EMBEDDING_SIZE];
TfLiteStatus (*invoke_dense)(TfLiteContext *, TfLiteNode *);

/* Later layers may reuse the input's place in the arena. The last dense layer copies last. */
TfLiteStatus copy_input_and_invoke_dense(TfLiteContext *context, TfLiteNode *node) {
    const TfLiteEvalTensor *input = tflite::micro::GetEvalInput(context, node, 0);
    if (tflite::ElementCount(*input->dims) == MYO_EMBEDDING_SIZE) {
        memcpy(embedding, input->data.int8, sizeof embedding);
    }
    return invoke_dense(context, node);
}

bool watch_dense_layers(myo_resolver_t &resolver) {
    const TfLiteRegistration *dense = resolver.FindOp(tflite::BuiltinOperator_FULLY_CONNECTED);
    if (dense) {
        invoke_dense = dense->invoke;
        const_cast<TfLiteRegistration *>(dense)->invoke = copy_input_and_invoke_dense;
    }
    return dense != nullptr;
}
#else
bool watch_dense_layers(myo_resolver_t &) {
    return true;
}
#endif

} // namespace

/* platformio.ini links the library's DebugLog here, away from the serial port. */
extern "C" void __wrap_DebugLog(const char *) {}

bool myo_engine_init(void) {
    const tflite::Model *model = tflite::GetModel(myo_model_data);
    myo_resolver_t *resolver = new (resolver_storage) myo_resolver_t;
    if (model->version() != TFLITE_SCHEMA_VERSION || !myo_add_operators(*resolver) ||
        !watch_dense_layers(*resolver)) {
        return false;
    }
    interpreter =
        new (interpreter_storage) tflite::MicroInterpreter(model, *resolver, arena, sizeof arena);
    myo_engine_reset();
    return interpreter->AllocateTensors() == kTfLiteOk &&
           is_int8(interpreter->input(0), WINDOW_BYTES) &&
           is_int8(interpreter->output(0), MYO_OUTPUT_COUNT);
}

const char *myo_engine_name(void) {
    return "tflm";
}

uint32_t myo_engine_ram_bytes(void) {
    return sizeof arena + sizeof stream + sizeof resolver_storage + sizeof interpreter_storage +
           MYO_EMBEDDING_SIZE;
}

bool myo_engine_run(const int8_t *window, int8_t *scores) {
    /* An LSTM would carry its state from one window into the next. */
    if (MYO_MODEL_KEEPS_STATE && interpreter->Reset() != kTfLiteOk) {
        return false;
    }
    memcpy(interpreter->input(0)->data.int8, window, WINDOW_BYTES);
    if (interpreter->Invoke() != kTfLiteOk) {
        return false;
    }
    memcpy(scores, interpreter->output(0)->data.int8, MYO_OUTPUT_COUNT);
    return true;
}

void myo_engine_reset(void) {
    memset(stream, 0, sizeof stream);
}

bool myo_engine_push(const int8_t *frames, int8_t *scores) {
    memmove(stream, stream + HOP_BYTES, WINDOW_BYTES - HOP_BYTES);
    memcpy(stream + WINDOW_BYTES - HOP_BYTES, frames, HOP_BYTES);
    return myo_engine_run(stream, scores);
}

#if MYO_EMBEDDING_SIZE
const int8_t *myo_engine_embedding(void) {
    return embedding;
}
#endif

#endif
