/* The nRF52840's registers as plain memory. fake_board.cpp plays the hardware. */
#pragma once

namespace std {
namespace chrono {
typedef uint32_t milliseconds;
}
} // namespace std

#define _SerialUSB Serial
#define CDC_MAX_PACKET_SIZE 64
enum { A0 = 14, A1, A2, A3, A4, A5, A6, A7 };

inline int digitalPinToPinName(uint8_t pin) {
    const int analog[] = {4, 5, 30, 29, 31, 2, 28, 3};
    return pin >= A0 && pin <= A7 ? analog[pin - A0] : 40;
}

enum {
    SAADC_CH_PSELP_PSELP_NC = 0,
    SAADC_CH_PSELP_PSELP_AnalogInput0 = 1,
    SAADC_CH_PSELP_PSELP_AnalogInput4 = 5,
    SAADC_CH_NUM = 8,
    SAADC_RESOLUTION_VAL_8bit = 8,
    SAADC_RESOLUTION_VAL_10bit = 10,
    SAADC_RESOLUTION_VAL_12bit = 12,
    /* The fake reads none of these. */
    SAADC_CH_CONFIG_GAIN_Gain1_4 = 0,
    SAADC_CH_CONFIG_GAIN_Pos = 0,
    SAADC_CH_CONFIG_REFSEL_VDD1_4 = 0,
    SAADC_CH_CONFIG_REFSEL_Pos = 0,
    SAADC_CH_CONFIG_TACQ_10us = 0,
    SAADC_CH_CONFIG_TACQ_Pos = 0,
    SAADC_OVERSAMPLE_OVERSAMPLE_Bypass = 0,
    SAADC_SAMPLERATE_MODE_Task = 0,
    SAADC_SAMPLERATE_MODE_Pos = 0,
    SAADC_INTENSET_END_Msk = 0,
    SAADC_IRQn = 0,
    TIMER_MODE_MODE_Timer = 0,
    TIMER_BITMODE_BITMODE_32Bit = 0,
    TIMER_SHORTS_COMPARE0_CLEAR_Msk = 0,
    NRFX_SUCCESS = 0,
};

struct Peripheral {
    uint32_t TASKS_START, TASKS_STOP, TASKS_CLEAR, TASKS_SAMPLE, TASKS_HFCLKSTART, TASKS_CAPTURE[2];
    uint32_t EVENTS_STARTED, EVENTS_END, EVENTS_COMPARE[1], INTENSET, INTENCLR, ENABLE, SHORTS;
    uint32_t RESOLUTION, OVERSAMPLE, SAMPLERATE, MODE, BITMODE, PRESCALER, CC[2];
    struct {
        uint32_t PSELP, PSELN, CONFIG;
    } CH[SAADC_CH_NUM];
    struct {
        uintptr_t PTR, MAXCNT;
    } RESULT;
};
extern Peripheral NRF_SAADC[1], NRF_TIMER4[1], NRF_CLOCK[1];

typedef int nrf_ppi_channel_t;
inline int nrfx_ppi_channel_alloc(nrf_ppi_channel_t *channel) {
    return *channel = 0;
}
inline int nrfx_ppi_channel_assign(nrf_ppi_channel_t, uintptr_t, uintptr_t) {
    return NRFX_SUCCESS;
}
inline int nrfx_ppi_channel_enable(nrf_ppi_channel_t) {
    return NRFX_SUCCESS;
}

inline void NVIC_SetVector(int, uintptr_t handler) {
    interrupt = (void (*)())handler;
}
inline void NVIC_SetPriority(int, int) {}
inline void NVIC_ClearPendingIRQ(int) {}
inline void NVIC_EnableIRQ(int) {}
inline void __disable_irq() {}
inline void __set_PRIMASK(uint32_t) {}
inline uint32_t __get_PRIMASK() {
    return 0;
}
inline uint32_t us_ticker_read() {
    return now_us;
}

extern uint32_t main_stack[256];
struct mbed_rtos_storage_thread_t {
    void *stack_mem;
};
inline void *osThreadGetId() {
    static mbed_rtos_storage_thread_t thread = {main_stack};
    return &thread;
}
inline uintptr_t __get_PSP() {
    return (uintptr_t)(main_stack + 200);
}

enum { osOK, osPriorityRealtime };
namespace rtos {
struct Thread {
    Thread(int, size_t, unsigned char *, const char *) {}
    int start(void (*function)(void *)) {
        fake_task = function;
        return osOK;
    }
    void flags_set(uint32_t) {
        wakes++;
    }
};
struct ThisThread {
    static uint32_t flags_wait_any_for(uint32_t flags, std::chrono::milliseconds wait) {
        return await_wake(wait) ? flags : 0;
    }
};
} // namespace rtos

struct HID_REPORT {
    uint32_t length;
    uint8_t data[64];
};
namespace arduino {
struct USBKeyboard {
    bool send_nb(const HID_REPORT *report) {
        return send_keys(report->data + 1);
    }
};
} // namespace arduino

#ifndef FLASHIAP_APP_ROM_END_ADDR
#define FLASHIAP_APP_ROM_END_ADDR 0x40000u
#endif

namespace mbed {
template <typename Function> Function callback(Function function, void *) {
    return function;
}
/* Programming only clears bits, and no address is protected. */
struct FlashIAP {
    uint8_t memory[0x100000];
    int init() {
        return 0;
    }
    uint32_t get_sector_size(uint32_t) {
        return 4096;
    }
    int read(void *bytes, uint32_t address, uint32_t count) {
        memcpy(bytes, memory + address, count);
        return 0;
    }
    int erase(uint32_t address, uint32_t count) {
        printf("erase %X %X\n", address, address + count);
        memset(memory + address, 0xFF, count);
        return (address | count) % 4096;
    }
    int program(const void *bytes, uint32_t address, uint32_t count) {
        for (uint32_t i = 0; i < count; i++) {
            memory[address + i] &= ((const uint8_t *)bytes)[i];
        }
        return (address | count) % 4;
    }
};
struct Watchdog {
    static Watchdog get_instance() {
        return {};
    }
    void start(int) {}
    void kick() {}
};
struct PwmOut {
    explicit PwmOut(int) {}
    void period_us(int) {}
    void pulsewidth_us(int width_us) {
        printf("pulse %d\n", width_us);
    }
};
} // namespace mbed
