/* The edges of a model that takes or gives floats. */
#ifndef MYO_FLOATS_H
#define MYO_FLOATS_H

#include "values.h"

typedef struct {
    float scale;
    myo_form_t form;
} myo_floats_t;

/* Halves go away from zero. What is not a number gets the lowest code. */
MYO_INLINE void myo_quantize(const myo_floats_t *edge, const float *in, void *out, int count) {
    const int32_t zero = edge->form.zero;
    for (int i = 0; i < count; i++) {
        const float steps = in[i] / edge->scale;
        const int32_t halves = steps > -256 ? steps < 256 ? (int32_t)(2 * steps) : 512 : -512;
        const int32_t code = halves - halves / 2 + zero;
        myo_put(&edge->form, out, i, myo_clamp(code, INT8_MIN, INT8_MAX) - zero);
    }
}

MYO_INLINE void myo_dequantize(const myo_floats_t *edge, const void *in, float *out, int count) {
    for (int i = 0; i < count; i++) {
        out[i] = edge->scale * (float)myo_get(&edge->form, in, i);
    }
}

#endif
