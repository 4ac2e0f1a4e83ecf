/* Names are those of TI's data sheets: SBAS499 for the ADS1299, and SBAS502 for the ADS1292. */
#include "ads.h"

#include <string.h>

#include "../core/port.h"
#include "periods.h"

enum { RESET = 0x06, RDATAC = 0x10, SDATAC = 0x11, RREG = 0x20, WREG = 0x40 };
enum { ID = 0x00, CONFIG1 = 0x01, CONFIG2 = 0x02 };
enum { CONFIG3 = 0x03, CH1SET_1299 = 0x05, BIAS_SENSP = 0x0D, BIAS_SENSN = 0x0E };
enum { CH1SET_1292 = 0x04, RLD_SENS = 0x06, RESP1 = 0x09, RESP2 = 0x0A };

#define CHANNEL_ON 0x60  /* the electrodes, at the highest gain: 24, or 12 on the ADS1292 */
#define CHANNEL_OFF 0x81 /* powered down, with its inputs shorted */

#define SETTLE_US 150000 /* from power or a clock to the first command; and for the reference */
#define RESET_US 100
#define SILENCE_US 50000 /* the first frame takes four periods */
#define MAX_STRIKES 32   /* bad or late frames in a row */

#define FULL_SCALE 0x7FFFFF
#define HALF_RANGE (1 << (MYO_ADS_BITS - 1))
#define OFFSET_ONE 64 /* offsets are in 64ths of a code */

static bool is_1299(const myo_ads_t *ads) {
    return ads->config.chip == 1299;
}

static int chip_count(const myo_ads_t *ads) {
    return ads->config.channels > (is_1299(ads) ? 8 : 2) ? 2 : 1;
}

static int channels_on(const myo_ads_t *ads, int chip) {
    const int most = is_1299(ads) ? 8 : 2, left = ads->config.channels - chip * most;
    return left < most ? left : most;
}

/* ---- Commands ---- */

/* Four of the chip's clocks, which it needs after a command's byte and around the rise of CS. */
static void pause(const myo_ads_t *ads) {
    ads->config.bus->wait_us(is_1299(ads) ? 3 : 9);
}

static void send(const myo_ads_t *ads, int chip, uint8_t *bytes, size_t count) {
    const myo_ads_bus_t *bus = ads->config.bus;
    bus->select((uint8_t)chip, true);
    for (size_t i = 0; i < count; i++) {
        bus->transfer(bytes + i, 1);
        pause(ads);
    }
    bus->select((uint8_t)chip, false);
    pause(ads);
}

static void command(const myo_ads_t *ads, int chip, uint8_t opcode) {
    send(ads, chip, &opcode, 1);
}

static uint8_t get(const myo_ads_t *ads, int chip, int address) {
    uint8_t bytes[] = {(uint8_t)(RREG | address), 0, 0};
    send(ads, chip, bytes, sizeof bytes);
    return bytes[2];
}

/* True when it reads back. */
static bool set(const myo_ads_t *ads, int chip, int address, int value) {
    uint8_t bytes[] = {(uint8_t)(WREG | address), 0, (uint8_t)value};
    send(ads, chip, bytes, sizeof bytes);
    const int read_only = is_1299(ads) && address == CONFIG3 ? 0x01 : 0; /* BIAS_STAT */
    return (get(ads, chip, address) & ~read_only) == value;
}

/* ---- Starting ---- */

/* 0 for anything but the expected chip. The ADS1299 comes with 4, 6 or 8 inputs. */
static uint8_t inputs_of(const myo_ads_t *ads, uint8_t id) {
    if (is_1299(ads)) {
        return (id & 0x1C) == 0x1C && (id & 3) != 3 ? (uint8_t)(4 + 2 * (id & 3)) : 0;
    }
    return (id & 0x1F) == 0x13 ? 2 : 0;
}

/* The first chip drives the bias electrode, and gives the second its clock. */
static bool configure(const myo_ads_t *ads, int chip) {
    const int used = channels_on(ads, chip);
    const bool first = chip == 0, clock_out = first && chip_count(ads) == 2;
    int doublings = 0;
    while (250 << doublings < ads->config.rate_hz) {
        doublings++;
    }
    bool ok = true;
    if (is_1299(ads)) {
        const int sensed = first ? (1 << used) - 1 : 0;
        ok &= set(ads, chip, CONFIG3, first ? 0xEC : 0xE0); /* the internal reference, and bias */
        ok &= set(ads, chip, CONFIG1, (clock_out ? 0xB0 : 0x90) | (6 - doublings));
        ok &= set(ads, chip, CONFIG2, 0xC0);
        ok &= set(ads, chip, BIAS_SENSP, sensed);
        ok &= set(ads, chip, BIAS_SENSN, sensed);
    } else {
        ok &= set(ads, chip, CONFIG2, clock_out ? 0xA8 : 0xA0); /* the internal reference */
        ok &= set(ads, chip, CONFIG1, 1 + doublings);
        ok &= set(ads, chip, RLD_SENS, first ? 0x20 | ((1 << 2 * used) - 1) : 0);
        ok &= set(ads, chip, RESP1, 0x02); /* no respiration signal on the electrodes */
        ok &= set(ads, chip, RESP2, 0x07); /* bias at half the supply */
    }
    for (int input = 0; input < ads->inputs[chip]; input++) {
        const int address = (is_1299(ads) ? CH1SET_1299 : CH1SET_1292) + input;
        ok &= set(ads, chip, address, input < used ? CHANNEL_ON : CHANNEL_OFF);
    }
    return ok;
}

static bool start(myo_ads_t *ads) {
    const myo_ads_bus_t *bus = ads->config.bus;
    bus->start(false);
    for (int chip = 0; chip < chip_count(ads); chip++) {
        bus->wait_us(SETTLE_US);
        command(ads, chip, SDATAC); /* it wakes in RDATAC, where it takes no other command */
        command(ads, chip, RESET);
        bus->wait_us(RESET_US);
        command(ads, chip, SDATAC);
        ads->inputs[chip] = inputs_of(ads, get(ads, chip, ID));
        if (ads->inputs[chip] < channels_on(ads, chip) || !configure(ads, chip)) {
            return false;
        }
        command(ads, chip, RDATAC);
    }
    bus->wait_us(SETTLE_US);
    memset(ads->weights, 0, sizeof ads->weights);
    ads->strikes = 0;
    ads->served_us = bus->now_us();
    myo_ads_ready(ads, ads->served_us);
    bus->start(true);
    return true;
}

/* ---- Frames ---- */

/* False unless each chip's status word starts with 1100. */
static bool read_codes(const myo_ads_t *ads, int32_t *codes) {
    const myo_ads_bus_t *bus = ads->config.bus;
    bool good = true;
    for (int chip = 0; chip < chip_count(ads); chip++) {
        uint8_t frame[3 + 3 * 8] = {0}; /* anything but zeros could be a command */
        bus->select((uint8_t)chip, true);
        bus->transfer(frame, 3 + 3 * (size_t)ads->inputs[chip]);
        pause(ads);
        bus->select((uint8_t)chip, false);
        good &= frame[0] >> 4 == 0xC;
        for (int c = 1; c <= channels_on(ads, chip); c++) {
            const uint8_t *at = frame + 3 * c;
            *codes++ = ((int32_t)(at[0] ^ 0x80) << 16 | at[1] << 8 | at[2]) - 0x800000;
        }
    }
    return good;
}

/* Electrodes add an offset that may be a hundred times the EMG. It is the mean so far, and after a
 * quarter of a second a moving one: a high-pass filter at 0.6 Hz. A saturated input goes to the
 * end of the range, so that it does not pass for a quiet one. */
static int16_t to_count(myo_ads_t *ads, int c, int32_t code) {
    int32_t count = code;
    if (code < FULL_SCALE && code > -FULL_SCALE) {
        const int32_t value = code * OFFSET_ONE, step = OFFSET_ONE * MYO_ADS_CODES_PER_COUNT;
        ads->weights[c] += ads->weights[c] < ads->config.rate_hz / 4;
        ads->offsets[c] += (value - ads->offsets[c]) / ads->weights[c];
        const int32_t rest = value - ads->offsets[c];
        count = (rest + (rest < 0 ? -step : step) / 2) / step;
    } else {
        ads->weights[c] = 0; /* the electrode comes back with another offset */
    }
    count = count < -HALF_RANGE ? -HALF_RANGE : count >= HALF_RANGE ? HALF_RANGE - 1 : count;
    return (int16_t)(ads->config.zero + count);
}

static void report(myo_ads_t *ads, uint8_t fault) {
    if (fault != ads->fault) {
        ads->fault = fault;
        myo_samples_fault(fault);
    }
}

/* True when the frame was good and on time. */
static bool take_frame(myo_ads_t *ads) {
    int32_t codes[MYO_ADS_MAX_CHANNELS];
    const bool good = read_codes(ads, codes);
    if (__atomic_load_n(&ads->ready_us, __ATOMIC_ACQUIRE) != ads->served_us) {
        return false; /* the next conversion overwrote it, and will count it as missed */
    }
    uint32_t periods =
        myo_periods_since(&ads->counted_us, ads->served_us, 1000000u / ads->config.rate_hz);
    periods = ads->counting ? periods : 1;
    ads->counting = true;
    if (!good) {
        report(ads, MYO_ADC_FAULT_BAD_STATUS);
        myo_samples_missed(periods);
        return false;
    }
    if (periods == 1) {
        report(ads, MYO_ADC_FAULT_NONE);
    } else if (periods > 1) {
        myo_samples_missed(periods - 1);
    } else {
        return false;
    }
    int16_t sample[MYO_ADS_MAX_CHANNELS];
    for (int c = 0; c < ads->config.channels; c++) {
        sample[c] = to_count(ads, c, codes[c]);
    }
    myo_samples_put(sample);
    return periods == 1;
}

void myo_ads_init(myo_ads_t *ads, const myo_ads_config_t *config) {
    memset(ads, 0, sizeof *ads);
    ads->config = *config;
}

void myo_ads_serve(myo_ads_t *ads) {
    if (!ads->running) {
        ads->running = start(ads);
        if (!ads->running) {
            report(ads, MYO_ADC_FAULT_NO_CHIP);
        }
        return;
    }
    const uint32_t now_us = ads->config.bus->now_us();
    const uint32_t ready_us = __atomic_load_n(&ads->ready_us, __ATOMIC_ACQUIRE);
    if (ready_us != ads->served_us) {
        ads->served_us = ready_us;
        ads->strikes = take_frame(ads) ? 0 : ads->strikes + 1;
        /* After a dip in its supply, a chip runs on with its default settings. */
        ads->running = ads->strikes < MAX_STRIKES;
    } else {
        ads->running = now_us - ready_us < SILENCE_US;
    }
    if (!ads->running && ads->fault != MYO_ADC_FAULT_BAD_STATUS) {
        report(ads, MYO_ADC_FAULT_NOT_READY);
    }
}
