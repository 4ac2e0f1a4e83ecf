/* What your code needs from the firmware: define on_gesture(), which core/gesture.h describes. */
#ifndef MYOLITE_H
#define MYOLITE_H

#include "core/gesture.h"
#include "model/decision_config.h"

/* The index of the model's rest class, or -1 if it has none. A lesson can add one, which
 * myolite_rest_class() then gives. */
#ifdef MYO_REST_CLASS
#define MYOLITE_REST MYO_REST_CLASS
#else
#define MYOLITE_REST (-1)
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* Call once from setup(). It takes over Serial, the ADC and one timer. */
void myolite_begin(void);

/* Call from loop(), many times a hop. When there is nothing to do it sleeps for a millisecond. */
void myolite_poll(void);

/* The classes in use. A lesson may add to them, but each keeps its index. A name is "" for an index
 * that is out of range, and lasts until the lesson changes. */
int myolite_class_count(void);
const char *myolite_class_name(int index);
int myolite_rest_class(void);

/* ---- Teaching. See docs/lessons.md, and examples/button.cpp. ----
 *
 * For each gesture, call myolite_teach() and wait until myolite_take_status() is no longer
 * MYOLITE_BUSY. Then call myolite_keep() or myolite_discard(). From the first take until then,
 * on_gesture() is told of no gesture. Call these from on_gesture(), myolite_on_poll() or loop(),
 * and never from an interrupt or another task. */

/* The serial protocol carries these numbers, and myolite.device.protocol reads them here. */
typedef enum {
    MYOLITE_OK = 0,
    MYOLITE_BUSY = 1,             /* a take is under way, or a host is teaching */
    MYOLITE_NOT_STORED = 2,       /* in use, but only until a reset: the board has no storage */
    MYOLITE_CANNOT_LEARN = 3,     /* the model takes no lesson, or is not deciding on the ADC */
    MYOLITE_MALFORMED = 4,        /* a name of 0 or over 64 bytes, or a take of over a minute */
    MYOLITE_TOO_MANY_CLASSES = 5, /* there is no room for another */
    MYOLITE_EMPTY_TAKE = 6,       /* shorter than a window, or flat; or there was no take */
    MYOLITE_RAILED_TAKE = 7,      /* an input was stuck at one end of its range */
    MYOLITE_INTERRUPTED = 8,      /* samples were lost during the take, or they stopped */
    MYOLITE_FLASH_FAILED = 9,     /* what was written did not read back */
    MYOLITE_OTHER_MODEL = 10,     /* this and the next are only for a lesson that a host sends */
    MYOLITE_LATER_VERSION = 11
} myolite_status_t;

/* Learn the class `name` from the ADC's next `duration_ms`; 1500 is enough. It returns at once, and
 * MYOLITE_OK means that the take has begun. A new name adds a class, and "rest" means rest. A
 * class's first take replaces what was known of it, and more takes are averaged in. */
myolite_status_t myolite_teach(const char *name, uint32_t duration_ms);

/* How the last take went. One that failed is left out, and may be tried again. */
myolite_status_t myolite_take_status(void);

/* Use the takes from now on, and store the lesson. The write may take some tenths of a second.
 * After anything but MYOLITE_OK or MYOLITE_NOT_STORED, the old lesson stays. */
myolite_status_t myolite_keep(void);

/* Drop the takes, and go on with the old lesson. */
void myolite_discard(void);

/* Drop the stored lesson too, and go back to the model as it was exported. */
myolite_status_t myolite_forget(void);

#ifdef __cplusplus
}
#endif

#endif
