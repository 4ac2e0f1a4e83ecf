/* What the core needs from an inference engine. Exactly one of engines/ is linked.
 *
 * Shapes come from model/model.h. A frame is MYO_FRAME_WIDTH int8 values, oldest frame first, and
 * scores are MYO_OUTPUT_COUNT int8 values. No buffer needs any alignment. Engines keep their state
 * in static memory and are not reentrant. Every engine gives TFLite Micro's bytes. */
#ifndef MYO_ENGINE_H
#define MYO_ENGINE_H

#include <stdbool.h>
#include <stdint.h>

#include "../model/model.h"

#ifndef MYO_EMBEDDING_SIZE
#define MYO_EMBEDDING_SIZE 0
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* Call once, before the rest. After false, do not run or push. */
bool myo_engine_init(void);

/* "compiled" or "tflm". */
const char *myo_engine_name(void);

/* Static memory in use, the stream's state included. */
uint32_t myo_engine_ram_bytes(void);

/* Score MYO_WINDOW_FRAMES frames. False is a fault.
 * It shares memory with the stream, so reset before the next push. */
bool myo_engine_run(const int8_t *window, int8_t *scores);

/* Forget the stream. */
void myo_engine_reset(void);

/* Add MYO_HOP_FRAMES frames to the stream and score its last MYO_WINDOW_FRAMES. False is a fault.
 * The scores mean nothing until that many frames have come since the reset. When the hop does not
 * divide the window, pad the first hop on the left, with any bytes, so that the first full window
 * ends on a push. MYO_HOP_FRAMES is at most MYO_WINDOW_FRAMES. */
bool myo_engine_push(const int8_t *frames, int8_t *scores);

#if MYO_EMBEDDING_SIZE
/* The MYO_EMBEDDING_SIZE inputs that the model's last dense layer had in the latest run or push.
 * They are valid until the next call of the engine. */
const int8_t *myo_engine_embedding(void);
#endif

#ifdef __cplusplus
}
#endif

#endif
