/* Any function of one value, such as an activation or a change of scale, from a table. */
#ifndef MYO_LOOK_UP_H
#define MYO_LOOK_UP_H

#include "values.h"

typedef struct {
    const uint32_t *table; /* the output code for each input code, from -128 up, as bytes */
    myo_form_t input, output;
} myo_look_up_t;

MYO_INLINE void myo_look_up_one(const myo_look_up_t *layer, const void *in, void *out, int index) {
    const myo_form_t *input = &layer->input;
    const int8_t *codes = (const int8_t *)layer->table + 128 + input->zero - myo_offset(input);
    myo_put(&layer->output, out, index, codes[myo_stored(input, in, index)] - layer->output.zero);
}

MYO_INLINE void myo_look_up(const myo_look_up_t *layer, const void *in, void *out, int count) {
    for (; count >= 4; count -= 4) {
        MYO_UNROLLED(i, 4, myo_look_up_one(layer, in, out, i));
        in = myo_from(&layer->input, in, 4), out = myo_to(&layer->output, out, 4);
    }
    for (int i = 0; i < count; i++) {
        myo_look_up_one(layer, in, out, i);
    }
}

#endif
