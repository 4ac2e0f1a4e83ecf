/* The emulator's button and LED, for your own code: `myolite emulate --press` and `--follow`. */
#ifndef MYO_PINS_H
#define MYO_PINS_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

bool myo_emulator_button(void);
void myo_emulator_light(bool on);

/* Milliseconds of the recording that have played, so they follow --speed. */
uint32_t myo_emulator_millis(void);

#ifdef __cplusplus
}
#endif

#endif
