/* What a compiled model's self-test needs. */
#ifndef MYO_SELF_TEST_H
#define MYO_SELF_TEST_H

#include "target.h"

/* The same codes as myolite.tflite.reference.noise(). */
MYO_INLINE int32_t myo_noise(uint32_t seed, uint32_t index) {
    uint32_t mixed = (index / (1 + seed % 3 * (seed % 64)) + seed * 40503u) * 2654435761u;
    mixed = (mixed ^ mixed >> 15) * 2246822519u;
    const uint32_t quiet = seed % 4, level = seed * 37 % 256 * (256 - (256u >> quiet)) / 255;
    return (int32_t)((mixed >> 24 >> quiet) + level) - 128;
}

#define MYO_WITHIN(a, b, tolerance) ((a) - (b) <= (tolerance) && (b) - (a) <= (tolerance))

#endif
