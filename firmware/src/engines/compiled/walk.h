/* A walk through up to four axes of several tensors at once: to broadcast, slice or transpose. */
#ifndef MYO_WALK_H
#define MYO_WALK_H

#include "values.h"

/* Where one tensor's values are along the walk. */
typedef struct {
    int start;
    int strides[4];
} myo_view_t;

/* A size of 0 stands for the number of lines. */
MYO_INLINE int myo_walk_size(const int *sizes, int axis, int lines) {
    return sizes[axis] ? sizes[axis] : lines;
}

MYO_INLINE int myo_view_index(const myo_view_t *view, int i, int j, int k) {
    return view->start + i * view->strides[0] + j * view->strides[1] + k * view->strides[2];
}

/* The loops over the three outer axes. */
#define MYO_WALK(i, j, k, sizes, lines)                                                            \
    for (int i = 0; i < myo_walk_size(sizes, 0, lines); i++)                                       \
        for (int j = 0; j < myo_walk_size(sizes, 1, lines); j++)                                   \
            for (int k = 0; k < myo_walk_size(sizes, 2, lines); k++)

#endif
