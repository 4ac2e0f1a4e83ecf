/* A user's own code, which prints all that it is told. */
#include <stdio.h>

#include "Myolite.h"

void on_gesture(const myo_gesture_t *gesture) {
    fprintf(stderr, "%d,%s,%d,%d,%d,%d\n", gesture->index, gesture->name, gesture->confidence,
            gesture->changed, gesture->fault, gesture->index == MYOLITE_REST);
}
