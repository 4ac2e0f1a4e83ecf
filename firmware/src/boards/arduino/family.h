/* What a family of Arduino boards adds to port.cpp, besides myo_port_write(). */
#ifndef MYO_FAMILY_H
#define MYO_FAMILY_H

#if defined(__has_include)
#if !__has_include("../../model/model.h")
#error "src/model/ has not been generated. Run: make train quantize, or myolite export"
#endif
#endif

#include "../../core/port.h"
#include "../../model/board_config.h"
#include "../../model/model.h"

#ifndef MYO_BOARD_NAME
#error "This board is not in the boards.yaml that was exported. Add it, and export again."
#endif

void myo_family_open_serial();

/* Sample the first MYO_CHANNELS of MYO_ADC_PINS from a timer. False if a pin or the timer cannot
 * be had, and then no sample comes. */
bool myo_family_start_sampling();

/* With MYO_ADS_CHIP, ads.cpp samples instead, in a task of the family's that outranks loop().
 * An interrupt wakes it. It waits for that, or for the timeout; false is the timeout. */
bool myo_start_ads();
bool myo_family_start_task(void (*run_for_ever)(void *));
void myo_family_wake_task();
bool myo_family_await_wake(uint32_t timeout_ms);

/* Where lessons are kept. NULL when there is no room. */
const myo_storage_t *myo_family_storage();

/* Start to watch loop()'s stack, and give the least room that it has had since. */
void myo_family_watch_stack();
uint32_t myo_family_free_stack();

/* Whether the last write left bytes that a host is about to take. */
bool myo_family_sending();

/* Used only when MYO_WATCHDOG is defined. */
void myo_family_start_watchdog();
void myo_family_feed_watchdog();

/* One period of the sample rate, in ticks of a timer's clock. */
constexpr uint32_t myo_period_ticks(uint32_t clock_hz) {
    return (uint32_t)((1000ull * clock_hz + MYO_RATE_MILLIHZ / 2) / MYO_RATE_MILLIHZ);
}

#endif
