/* The thread that reads an external ADC, since Mbed's SPI cannot run in an interrupt. */
#include "../arduino/family.h"

#if MYO_ADC_LIVE && MYO_ADS_CHIP && defined(ARDUINO_ARCH_MBED)

#include <Arduino.h>
#include <mbed.h>

static const uint32_t WAKE = 1;

alignas(8) static unsigned char stack[2048];
static rtos::Thread task(osPriorityRealtime, sizeof stack, stack, "myolite");

bool myo_family_start_task(void (*run_for_ever)(void *)) {
    NRF_CLOCK->TASKS_HFCLKSTART = 1; /* the crystal, for the clock that missed samples go by */
    return task.start(mbed::callback(run_for_ever, (void *)nullptr)) == osOK;
}

void myo_family_wake_task() {
    task.flags_set(WAKE);
}

bool myo_family_await_wake(uint32_t timeout_ms) {
    return rtos::ThisThread::flags_wait_any_for(WAKE, std::chrono::milliseconds(timeout_ms)) & WAKE;
}

#endif
