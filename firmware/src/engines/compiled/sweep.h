/* How a kernel moves along the rows or the columns of an image. A sequence is a single column. */
#ifndef MYO_SWEEP_H
#define MYO_SWEEP_H

#include "target.h"

typedef struct {
    int size; /* of the input */
    int outputs;
    int kernel;
    int stride;
    int dilation;
    int padding; /* before the first input */
} myo_axis_t;

/* Inputs from `first` to before `end`, and how many places of padding lie on either side. */
typedef struct {
    int first, end;
    int before, after;
} myo_range_t;

MYO_INLINE int myo_axis_span(const myo_axis_t *axis) {
    return (axis->kernel - 1) * axis->dilation + 1;
}

/* The inputs among `count` places, of which the first is `start` places into the padded axis. */
MYO_INLINE myo_range_t myo_axis_range(const myo_axis_t *axis, int start, int count) {
    const int reach = (axis->outputs - 1) * axis->stride + myo_axis_span(axis) - axis->padding;
    myo_range_t range = {start - axis->padding, start - axis->padding + count, 0, 0};
    if (axis->padding && range.first < 0) {
        range.before = range.end < 0 ? count : -range.first;
    }
    if (reach > axis->size && range.end > axis->size) {
        range.after = range.first > axis->size ? count : range.end - axis->size;
    }
    range.first += range.before;
    range.end -= range.after;
    return range;
}

#endif
