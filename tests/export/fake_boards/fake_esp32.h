/* The ESP32's timer, task, ADC, store and keyboard. fake_board.cpp has the behaviour. */
#pragma once

#define IRAM_ATTR
#define SOC_ADC_MAX_CHANNEL_NUM 10
#define SOC_USB_OTG_SUPPORTED 1
#define ESP_TASK_BT_CONTROLLER_PRIO 23
#define pdMS_TO_TICKS(ms) (ms)
enum { pdFALSE, pdTRUE, HID_REPORT_ID_KEYBOARD };
typedef int BaseType_t, UBaseType_t, StaticTask_t, hw_timer_t;
typedef uint8_t StackType_t;
typedef void *TaskHandle_t;

inline uint32_t ulTaskNotifyTake(BaseType_t, uint32_t wait) {
    return await_wake(wait);
}
inline void vTaskNotifyGiveFromISR(TaskHandle_t, BaseType_t *) {
    wakes++;
}
inline TaskHandle_t xTaskCreateStaticPinnedToCore(void (*function)(void *), const char *, uint32_t,
                                                  void *, int priority, StackType_t *,
                                                  StaticTask_t *state, int) {
    printf("priority %d\n", priority);
    fake_task = function;
    return state;
}
inline uint32_t uxTaskGetStackHighWaterMark(TaskHandle_t) {
    return 400;
}
inline int64_t esp_timer_get_time() {
    return now_us;
}
inline void portYIELD_FROM_ISR() {}
inline void enableLoopWDT() {}

int analogRead(uint8_t pin);
inline void analogReadResolution(int) {}
inline int digitalPinToAnalogChannel(uint8_t pin) {
    return pin >= 32 ? pin - 32 : SOC_ADC_MAX_CHANNEL_NUM;
}

extern hw_timer_t timer_hz;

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
    printf("pulse %.0f\n", duty * 20000.0 / (1 << 14));
}

struct Preferences {
    struct Entry {
        char key[16];
        uint8_t bytes[8192];
        size_t count;
    } entries[2];
    Entry *find(const char *key) {
        return !strcmp(entries[0].key, key)   ? entries
               : !strcmp(entries[1].key, key) ? entries + 1
                                              : nullptr;
    }
    bool begin(const char *) {
        return true;
    }
    bool isKey(const char *key) {
        return find(key);
    }
    void remove(const char *key) {
        find(key)->key[0] = 0;
    }
    size_t putBytes(const char *key, const void *bytes, size_t count) {
        Entry *entry = find(""); /* there is no room for a third */
        if (!entry || strlen(key) > 15) {
            return 0;
        }
        strcpy(entry->key, key);
        memcpy(entry->bytes, bytes, count);
        return entry->count = count;
    }
    size_t getBytes(const char *key, void *bytes, size_t capacity) {
        const size_t count = find(key)->count > capacity ? 0 : find(key)->count;
        memcpy(bytes, find(key)->bytes, count);
        return count;
    }
};

struct USBHID {
    static bool begin() {
        return true;
    }
    bool ready() {
        return true;
    }
    bool SendReport(int, const uint8_t *report, size_t, uint32_t) {
        return send_keys(report);
    }
};
typedef USBHID USBHIDKeyboard;
#define USB USBHID()
