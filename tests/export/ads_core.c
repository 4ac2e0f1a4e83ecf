/* The core's side of the ADS driver, for a test to read. */
#include <string.h>

#include "core/port.h"
#include "drivers/simulated/chips.h"

int16_t last_sample[MYO_ADS_MAX_CHANNELS];
uint32_t put, missed, fault;
int tear; /* DRDY falls during the next transfer */

static myo_ads_t ads;
static myo_ads_bus_t bus;

void myo_samples_put(const int16_t *sample) {
    memcpy(last_sample, sample, sizeof sample[0] * ads.config.channels);
    put++;
}

void myo_samples_missed(uint32_t count) {
    missed += count;
}

void myo_samples_fault(uint8_t now) {
    fault = now;
}

static void transfer(uint8_t *bytes, size_t count) {
    static const int32_t zeros[MYO_ADS_MAX_CHANNELS];
    myo_chips_bus.transfer(bytes, count);
    if (tear && myo_chips_convert(zeros)) {
        myo_ads_ready(&ads, bus.now_us());
    }
    tear = 0;
}

void begin(int chip, int rate_hz, int channels) {
    bus = myo_chips_bus;
    bus.transfer = transfer;
    const myo_ads_config_t config = {&bus, chip, rate_hz, channels, 1 << (MYO_ADS_BITS - 1)};
    put = missed = fault = 0;
    myo_ads_init(&ads, &config);
    myo_ads_serve(&ads);
}

/* One conversion. Unless it is `heard`, interrupts are masked. */
void convert(const int32_t *codes, bool heard) {
    if (myo_chips_convert(codes) && heard) {
        myo_ads_ready(&ads, bus.now_us());
    }
    if (heard) {
        myo_ads_serve(&ads);
    }
}

/* A caller that is not the driver. */
void send(int chip, const uint8_t *bytes, size_t count, uint32_t gap_us) {
    myo_chips_bus.select(chip, true);
    for (size_t i = 0; i < count; i++) {
        uint8_t byte = bytes[i];
        myo_chips_bus.transfer(&byte, 1);
        myo_chips_bus.wait_us(gap_us);
    }
    myo_chips_bus.select(chip, false);
    myo_chips_bus.wait_us(10);
}

void wait_us(uint32_t us) {
    myo_chips_bus.wait_us(us);
}

void start(void) {
    myo_chips_bus.start(true);
}
