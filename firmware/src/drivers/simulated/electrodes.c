#include "electrodes.h"

#if MYO_ADS_CHIP && !defined(ARDUINO)

#include "../../model/model.h"
#include "chips.h"

#ifndef MYO_SIMULATED_ADS_TROUBLE
#define MYO_SIMULATED_ADS_TROUBLE MYO_CHIPS_HEALTHY
#endif

#define INPUTS (MYO_ADS_CHIP == 1299 ? 8 : 2)
#define OFFSET_CODES 1000000 /* about 22 mV; each channel's electrodes have up to five times it */

static myo_ads_t ads;

void myo_electrodes_start(myo_board_t *board) {
    const myo_ads_config_t config = {&myo_chips_bus, MYO_ADS_CHIP, MYO_RATE_MILLIHZ / 1000,
                                     MYO_CHANNELS, MYO_ADS_ZERO};
    myo_chips_power(MYO_ADS_CHIP == 1299 ? 0x3E : 0x53, MYO_CHANNELS > INPUTS ? 2 : 1);
    myo_chips_trouble(MYO_SIMULATED_ADS_TROUBLE);
    myo_ads_init(&ads, &config);
    myo_ads_serve(&ads);
    if (MYO_ADS_ZERO == 1 << (MYO_ADS_BITS - 1)) { /* or else it gives a run's own counts */
        board->adc_bits = MYO_ADS_BITS;
    }
}

void myo_electrodes_put(const int16_t *sample) {
    int32_t codes[2 * INPUTS] = {0};
    for (int c = 0; c < MYO_CHANNELS; c++) {
        codes[c] = sample[c] * MYO_ADS_CODES_PER_COUNT + (c * 7 % 11 - 5) * OFFSET_CODES;
    }
    if (myo_chips_convert(codes)) {
        myo_ads_ready(&ads, myo_chips_bus.now_us());
    }
    myo_ads_serve(&ads);
}

#endif
