/* Sampling on the nRF52840, with no code between the timer and the conversion:
 *
 *     TIMER4 compare -PPI-> SAADC start -PPI-> scan of every channel, by DMA -> interrupt
 *
 * Each scan starts its own transfer, so a late interrupt loses a sample but cannot swap channels.
 * analogRead() would take the SAADC back. */
#include "../arduino/family.h"

#if MYO_ADC_LIVE && !MYO_ADS_CHIP && defined(ARDUINO_ARCH_MBED)

#include <Arduino.h>
#include <hal/us_ticker_api.h>
#include <nrfx_ppi.h>
#include <pinDefinitions.h>

namespace {

constexpr uint32_t TICKS_PER_US = 16;
constexpr uint32_t PERIOD_TICKS = myo_period_ticks(TICKS_PER_US * 1000000);
constexpr uint32_t PERIOD_US = myo_period_ticks(1000000);
constexpr uint32_t ACQUISITION_US = 10; /* enough for a source of 100 kOhm */
constexpr uint32_t RESOLUTION = MYO_ADC_BITS == 8    ? SAADC_RESOLUTION_VAL_8bit
                                : MYO_ADC_BITS == 10 ? SAADC_RESOLUTION_VAL_10bit
                                                     : SAADC_RESOLUTION_VAL_12bit;

const uint8_t pins[] = MYO_ADC_PINS;
static_assert(MYO_CHANNELS <= sizeof pins, "there are more channels than pins");

volatile int16_t scan[MYO_CHANNELS];
uint32_t last_tick_us;

/* AIN0 to 3 are P0.02 to 05, and AIN4 to 7 are P0.28 to 31. */
uint32_t analog_input(uint8_t pin) {
    const int gpio = digitalPinToPinName(pin);
    if (gpio >= 2 && gpio <= 5) {
        return SAADC_CH_PSELP_PSELP_AnalogInput0 + (gpio - 2);
    }
    if (gpio >= 28 && gpio <= 31) {
        return SAADC_CH_PSELP_PSELP_AnalogInput4 + (gpio - 28);
    }
    return SAADC_CH_PSELP_PSELP_NC;
}

void on_scan_end() {
    NRF_SAADC->EVENTS_END = 0;
    int16_t sample[MYO_CHANNELS];
    for (int c = 0; c < MYO_CHANNELS; c++) {
        const int16_t value = scan[c];
        sample[c] = value < 0 ? 0 : value; /* results are signed, and dip under 0 at ground */
    }
    const uint32_t interrupts_masked = __get_PRIMASK();
    __disable_irq(); /* the two clocks must be read at one moment */
    NRF_TIMER4->TASKS_CAPTURE[1] = 1;
    const uint32_t since_tick_us = NRF_TIMER4->CC[1] / TICKS_PER_US;
    const uint32_t tick_us = us_ticker_read() - since_tick_us;
    __set_PRIMASK(interrupts_masked);

    const uint32_t periods = (tick_us - last_tick_us + PERIOD_US / 2) / PERIOD_US;
    if (periods == 0 || since_tick_us < ACQUISITION_US * MYO_CHANNELS) {
        return; /* so late that the next scan is under way; it will count this one as missed */
    }
    last_tick_us = tick_us;
    if (periods > 1) {
        myo_samples_missed(periods - 1);
    }
    myo_samples_put(sample);
}

bool connect(volatile uint32_t &event, volatile uint32_t &task) {
    nrf_ppi_channel_t channel;
    return nrfx_ppi_channel_alloc(&channel) == NRFX_SUCCESS &&
           nrfx_ppi_channel_assign(channel, (uintptr_t)&event, (uintptr_t)&task) == NRFX_SUCCESS &&
           nrfx_ppi_channel_enable(channel) == NRFX_SUCCESS;
}

bool configure_adc() {
    NRF_SAADC->ENABLE = 0;
    NRF_SAADC->INTENCLR = 0xFFFFFFFF;
    for (int c = 0; c < SAADC_CH_NUM; c++) {
        const uint32_t none = SAADC_CH_PSELP_PSELP_NC;
        const uint32_t input = c < MYO_CHANNELS ? analog_input(pins[c]) : none;
        if (c < MYO_CHANNELS && input == none) {
            return false;
        }
        /* A quarter of the input against a quarter of VDD: 0 to VDD, as analogRead() has it. */
        NRF_SAADC->CH[c].CONFIG = SAADC_CH_CONFIG_GAIN_Gain1_4 << SAADC_CH_CONFIG_GAIN_Pos |
                                  SAADC_CH_CONFIG_REFSEL_VDD1_4 << SAADC_CH_CONFIG_REFSEL_Pos |
                                  SAADC_CH_CONFIG_TACQ_10us << SAADC_CH_CONFIG_TACQ_Pos;
        NRF_SAADC->CH[c].PSELN = none;
        NRF_SAADC->CH[c].PSELP = input;
    }
    NRF_SAADC->RESOLUTION = RESOLUTION;
    NRF_SAADC->OVERSAMPLE = SAADC_OVERSAMPLE_OVERSAMPLE_Bypass;
    NRF_SAADC->SAMPLERATE = SAADC_SAMPLERATE_MODE_Task << SAADC_SAMPLERATE_MODE_Pos;
    NRF_SAADC->RESULT.PTR = (uintptr_t)scan;
    NRF_SAADC->RESULT.MAXCNT = MYO_CHANNELS;
    NRF_SAADC->EVENTS_END = 0;
    NRF_SAADC->INTENSET = SAADC_INTENSET_END_Msk;
    NRF_SAADC->ENABLE = 1;
    return true;
}

} // namespace

bool myo_family_start_sampling() {
    if (!configure_adc() || !connect(NRF_TIMER4->EVENTS_COMPARE[0], NRF_SAADC->TASKS_START) ||
        !connect(NRF_SAADC->EVENTS_STARTED, NRF_SAADC->TASKS_SAMPLE)) {
        return false;
    }
    NVIC_SetVector(SAADC_IRQn, (uintptr_t)on_scan_end);
    NVIC_SetPriority(SAADC_IRQn, 3);
    NVIC_ClearPendingIRQ(SAADC_IRQn);
    NVIC_EnableIRQ(SAADC_IRQn);

    NRF_CLOCK->TASKS_HFCLKSTART = 1; /* the crystal: the timer's other source is an RC oscillator */
    NRF_TIMER4->TASKS_STOP = 1;
    NRF_TIMER4->MODE = TIMER_MODE_MODE_Timer;
    NRF_TIMER4->BITMODE = TIMER_BITMODE_BITMODE_32Bit;
    NRF_TIMER4->PRESCALER = 0;
    NRF_TIMER4->CC[0] = PERIOD_TICKS;
    NRF_TIMER4->SHORTS = TIMER_SHORTS_COMPARE0_CLEAR_Msk;
    NRF_TIMER4->TASKS_CLEAR = 1;
    last_tick_us = us_ticker_read();
    NRF_TIMER4->TASKS_START = 1;
    return true;
}

#endif
