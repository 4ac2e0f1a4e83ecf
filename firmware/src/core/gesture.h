/* The function that your code defines, and one that it may. */
#ifndef MYO_GESTURE_H
#define MYO_GESTURE_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    int index;          /* of the class, or -1 for no gesture */
    const char *name;   /* of the class, or "" for no gesture; never NULL */
    uint8_t confidence; /* in 256ths; 0 with no gesture */
    bool changed;       /* `index` differs from the last call's, or this is the first call */
    bool fault;         /* no gesture because of lost samples, a railed input or the self-test */
    uint8_t strength;   /* 0 at rest, and 128 at the strongest effort that was taught */
} myo_gesture_t;

/* Called from the main loop: once at boot with no gesture, then every hop, and at once when the
 * gesture can no longer be trusted. It only ever reports the ADC, never samples that a host sends.
 *
 * Sampling goes on meanwhile, but return within a hop or decisions will lag. Do not print to the
 * serial port, which carries the protocol, and do not call analogRead(). */
void on_gesture(const myo_gesture_t *gesture);

/* Define this too, if you have a button or a radio to attend to. It is called from the main loop
 * every few milliseconds, also when the ADC is silent. The same rules hold as above. */
void myolite_on_poll(void);

#ifdef __cplusplus
}
#endif

#endif
