/* Copies part of a tensor into part of another: a slice, a transpose, padding, a concatenation. */
#ifndef MYO_COPY_H
#define MYO_COPY_H

#include "walk.h"

typedef struct {
    int sizes[4];
    myo_view_t from, to;
    myo_form_t input, output;
} myo_copy_t;

MYO_INLINE void myo_copy(const myo_copy_t *copy, const void *in, void *out, int lines) {
    const int count = myo_walk_size(copy->sizes, 3, lines);
    const int from_stride = copy->from.strides[3], to_stride = copy->to.strides[3];
    MYO_WALK(i, j, k, copy->sizes, lines) {
        const void *from = myo_from(&copy->input, in, myo_view_index(&copy->from, i, j, k));
        void *to = myo_to(&copy->output, out, myo_view_index(&copy->to, i, j, k));
        if (from_stride == 1 && to_stride == 1) {
            myo_convert(&copy->input, from, &copy->output, to, (unsigned)count, false);
            continue;
        }
        for (int n = 0; n < count; n++) {
            myo_put(&copy->output, to, n * to_stride, myo_get(&copy->input, from, n * from_stride));
        }
    }
}

#endif
