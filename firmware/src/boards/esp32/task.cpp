/* The task that samples. It runs on core 0, while loop() and the model run on core 1. */
#include "../arduino/family.h"

#if MYO_ADC_LIVE && defined(ARDUINO_ARCH_ESP32)

#include <Arduino.h>
#include <esp_task.h>

/* The radio's controller shares the core, and drops its connection if it is kept waiting. */
static const UBaseType_t PRIORITY = ESP_TASK_BT_CONTROLLER_PRIO - 1;
static const uint32_t STACK_BYTES = 4096;

static TaskHandle_t task;
static StaticTask_t state;
static StackType_t stack[STACK_BYTES / sizeof(StackType_t)];

bool myo_family_start_task(void (*run_for_ever)(void *)) {
    task = xTaskCreateStaticPinnedToCore(run_for_ever, "myolite", STACK_BYTES, nullptr, PRIORITY,
                                         stack, &state, 0);
    return task != nullptr;
}

void IRAM_ATTR myo_family_wake_task() {
    BaseType_t woken = pdFALSE;
    vTaskNotifyGiveFromISR(task, &woken);
    if (woken) {
        portYIELD_FROM_ISR();
    }
}

bool myo_family_await_wake(uint32_t timeout_ms) {
    return ulTaskNotifyTake(pdTRUE, pdMS_TO_TICKS(timeout_ms)) != 0;
}

#endif
