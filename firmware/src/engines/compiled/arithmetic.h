/* Operators on two tensors, value by value, with broadcasting. */
#ifndef MYO_ARITHMETIC_H
#define MYO_ARITHMETIC_H

#include "requantize.h"
#include "walk.h"

typedef enum { MYO_ADD, MYO_SUB, MYO_MUL, MYO_LARGER, MYO_SMALLER } myo_operation_t;

typedef struct {
    myo_form_t form;
    myo_view_t view;
    myo_scale_t scale; /* to the scale that both terms of a sum share */
} myo_operand_t;

typedef struct {
    myo_operation_t operation;
    int sizes[4];
    myo_operand_t a, b;
    myo_output_t output;
} myo_arithmetic_t;

/* With 20 more bits. The term with the larger scale is simply halved. */
MYO_INLINE int32_t myo_term(const myo_operand_t *operand, int32_t value) {
    if (operand->scale.multiplier == 1 << 30 && operand->scale.shift == 0) {
        return value * (1 << 19);
    }
    return myo_rescale(&operand->scale, value * (1 << 20), operand->form.zero > INT8_MIN, 0);
}

MYO_INLINE void myo_combine(const myo_arithmetic_t *layer, const void *first, const void *second,
                            void *out, int index) {
    const int32_t a = myo_get(&layer->a.form, first, index * layer->a.view.strides[3]);
    const int32_t b = myo_get(&layer->b.form, second, index * layer->b.view.strides[3]);
    if (layer->operation == MYO_ADD) {
        myo_put_rescaled(&layer->output, out, index,
                         myo_term(&layer->a, a) + myo_term(&layer->b, b));
    } else if (layer->operation == MYO_SUB) {
        myo_put_rescaled(&layer->output, out, index,
                         myo_term(&layer->a, a) - myo_term(&layer->b, b));
    } else if (layer->operation == MYO_MUL) {
        myo_put_rescaled(&layer->output, out, index, a * b);
    } else {
        myo_put(&layer->output.form, out, index,
                (a > b) == (layer->operation == MYO_LARGER) ? a : b);
    }
}

MYO_INLINE void myo_arithmetic(const myo_arithmetic_t *layer, const void *in, const void *other,
                               void *out, int lines) {
    const myo_operand_t *a = &layer->a, *b = &layer->b;
    const unsigned count = (unsigned)myo_walk_size(layer->sizes, 3, lines);
    MYO_WALK(i, j, k, layer->sizes, lines) {
        const void *first = myo_from(&a->form, in, myo_view_index(&a->view, i, j, k));
        const void *second = myo_from(&b->form, other, myo_view_index(&b->view, i, j, k));
        for (void *const end = myo_to(&layer->output.form, out, (int)(count & ~3u)); out != end;) {
            MYO_UNROLLED(n, 4, myo_combine(layer, first, second, out, n));
            first = myo_from(&a->form, first, 4 * a->view.strides[3]);
            second = myo_from(&b->form, second, 4 * b->view.strides[3]);
            out = myo_to(&layer->output.form, out, 4);
        }
        for (int n = 0; n < (int)(count % 4); n++) {
            myo_combine(layer, first, second, out, n);
        }
        out = myo_to(&layer->output.form, out, (int)(count % 4));
    }
}

#endif
