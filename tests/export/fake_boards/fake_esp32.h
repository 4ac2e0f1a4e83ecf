/* The ESP32's timer, task and ADC. fake_board.cpp has the behaviour. */
#pragma once

#define IRAM_ATTR
#define SOC_ADC_MAX_CHANNEL_NUM 10
enum { pdFALSE, pdTRUE, portMAX_DELAY, configMAX_PRIORITIES };
typedef int BaseType_t, StaticTask_t, hw_timer_t;
typedef uint8_t StackType_t;
typedef void *TaskHandle_t;

uint32_t ulTaskNotifyTake(BaseType_t clear, uint32_t wait);
void vTaskNotifyGiveFromISR(TaskHandle_t task, BaseType_t *woken);
TaskHandle_t xTaskCreateStaticPinnedToCore(void (*task)(void *), const char *, uint32_t, void *,
                                           int, StackType_t *, StaticTask_t *, int);
inline void portYIELD_FROM_ISR() {}
inline void enableLoopWDT() {}

int analogRead(uint8_t pin);
inline void analogReadResolution(int) {}
inline int digitalPinToAnalogChannel(uint8_t pin) {
    return pin >= 32 ? pin - 32 : SOC_ADC_MAX_CHANNEL_NUM;
}

extern hw_timer_t timer_hz;
extern void (*interrupt)();

inline uint32_t getApbFrequency() {
    return 80000000;
}
inline hw_timer_t *timerBegin(uint32_t clock_hz) {
    timer_hz = clock_hz;
    return &timer_hz;
}
inline hw_timer_t *timerBegin(int, uint16_t divider, bool) {
    return timerBegin(getApbFrequency() / divider);
}
inline void timerAttachInterrupt(hw_timer_t *, void (*handler)(), bool = false) {
    interrupt = handler;
}
inline void timerAlarmWrite(hw_timer_t *timer, uint64_t ticks, bool) {
    printf("rate %g\n", (double)*timer / ticks);
}
inline void timerAlarmEnable(hw_timer_t *) {}
inline void timerAlarm(hw_timer_t *timer, uint64_t ticks, bool again, int) {
    timerAlarmWrite(timer, ticks, again);
}

inline bool ledcAttach(int, int, int) {
    return true;
}
inline void ledcSetup(int, int, int) {}
inline void ledcAttachPin(int, int) {}
inline void ledcWrite(int, int duty) {
    printf("pulse %.0f00\n", duty * 200.0 / (1 << 14));
}
