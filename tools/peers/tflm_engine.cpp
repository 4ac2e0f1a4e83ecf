/* The boards' TFLite Micro engine, but its RAM is only the part of the arena that it uses. The
 * margin in an exported arena would flatter the compiled engine. */
#include "core/engine.h"

#define myo_engine_ram_bytes reserved_ram_bytes
#include "engines/tflm/engine.cpp"
#undef myo_engine_ram_bytes

uint32_t myo_engine_ram_bytes(void) {
    return interpreter->arena_used_bytes();
}
