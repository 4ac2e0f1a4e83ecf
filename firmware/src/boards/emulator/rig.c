#include "rig.h"

#include <string.h>

#include "../../model/model.h"
#include "pins.h"
#include "playback.h"

#define SCANT_STACK_BYTES 64
#define BLINK_MS 600 /* a light or a dark that lasts longer is not part of a count */

static myo_rig_t none;
const myo_rig_t *myo_rig = &none;

static uint32_t scant_stack(void) {
    return SCANT_STACK_BYTES;
}

void myo_rig_start(const void *rig) {
    if (rig && ((const myo_rig_t *)rig)->magic == MYO_RIG_MAGIC) {
        myo_rig = (const myo_rig_t *)rig;
    }
    if (myo_rig->flash_path[0]) {
        myo_app_use_storage(&myo_rig_flash);
    }
    if (myo_rig->faults & MYO_FAULT_STACK) {
        myo_app_watch_stack(scant_stack);
    }
}

uint32_t myo_rig_clock(uint32_t clock, uint32_t ticks_per_s) {
    static uint32_t added;
    if (myo_rig->faults & MYO_FAULT_SLOW) { /* so that each sample takes two samples' time */
        added += (uint32_t)((uint64_t)ticks_per_s * 2000 / MYO_RATE_MILLIHZ);
    }
    return clock + added;
}

uint32_t myo_emulator_millis(void) {
    return myo_playback_played_ms();
}

static bool following;

bool myo_emulator_button(void) {
    const uint32_t now_ms = myo_emulator_millis();
    for (uint32_t i = 0; i < myo_rig->press_count; i++) {
        if (now_ms >= myo_rig->presses[i].start_ms && now_ms < myo_rig->presses[i].stop_ms) {
            following = true;
            return true;
        }
    }
    return false;
}

/* After a press, the wearer counts blinks. When the LED then stays lit, they make that gesture,
 * and after the last one they go on with the whole recording. */
void myo_emulator_light(bool on) {
    static bool lit, holding;
    static uint32_t changed_ms, blinks;
    const uint32_t now_ms = myo_emulator_millis();
    const bool lasted = now_ms - changed_ms > BLINK_MS;
    if (on && lit && lasted && following && !holding && blinks && blinks <= myo_rig->name_count) {
        holding = true;
        myo_playback_cue(myo_rig->names[blinks - 1]);
    }
    if (on == lit) {
        return;
    }
    if (!on && holding && blinks == myo_rig->name_count) {
        following = false;
        myo_playback_cue("");
    }
    blinks = lasted ? 0 : blinks + !on;
    holding = false;
    lit = on;
    changed_ms = now_ms;
}
