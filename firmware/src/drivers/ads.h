/* TI's ADS1299 and ADS1292: one chip, or two on one SPI bus and one clock. docs/wiring.md has the
 * wiring. It hands samples and faults straight to the core (core/port.h).
 *
 * A board fills in a myo_ads_config_t, calls myo_ads_init() once, calls myo_ads_ready() when the
 * first chip's DRDY falls, and calls myo_ads_serve() from a task after that, or after
 * MYO_ADS_IDLE_MS without it. */
#ifndef MYO_ADS_H
#define MYO_ADS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define MYO_ADS_MAX_CHANNELS 16
#define MYO_ADS_IDLE_MS 20

/* A count is 16 of the chip's codes: 0.36 uV on the ADS1299, and 0.38 uV on the ADS1292. */
#define MYO_ADS_CODES_PER_COUNT 16
#define MYO_ADS_BITS 15

/* SPI mode 1, most significant bit first. The ADS1292's registers take no faster clock. */
#define MYO_ADS_SPI_HZ(chip) ((chip) == 1299 ? 4000000 : 1000000)

typedef struct {
    void (*select)(uint8_t chip, bool selected);    /* CS of chip 0 or 1, low when selected */
    void (*transfer)(uint8_t *bytes, size_t count); /* send them, and put the answer in place */
    void (*start)(bool high);                       /* START, which the chips share */
    void (*wait_us)(uint32_t us);                   /* at least this long; up to 150 ms */
    uint32_t (*now_us)(void);                       /* may wrap */
} myo_ads_bus_t;

typedef struct {
    const myo_ads_bus_t *bus;
    uint16_t chip;    /* 1299 or 1292 */
    uint16_t rate_hz; /* 250, 500, 1000 or 2000 */
    uint8_t channels; /* past 8, or past 2 on the ADS1292, the rest are the second chip's */
    int16_t zero;     /* the count at which an input rests, whatever its electrodes' offset */
} myo_ads_config_t;

/* Private to ads.c. */
typedef struct {
    myo_ads_config_t config;
    uint32_t ready_us, served_us, counted_us;
    int32_t offsets[MYO_ADS_MAX_CHANNELS];
    uint16_t weights[MYO_ADS_MAX_CHANNELS];
    uint8_t inputs[2], fault, strikes;
    bool running, counting;
} myo_ads_t;

/* It does not touch the bus. The first myo_ads_serve() starts the chips. */
void myo_ads_init(myo_ads_t *ads, const myo_ads_config_t *config);

/* Safe in an interrupt, on any core. `now_us` is the bus's clock. */
static inline void myo_ads_ready(myo_ads_t *ads, uint32_t now_us) {
    __atomic_store_n(&ads->ready_us, now_us, __ATOMIC_RELEASE);
}

/* Read a frame if one is ready. At first, and after a lasting fault, it starts the chips afresh,
 * which takes up to half a second. */
void myo_ads_serve(myo_ads_t *ads);

#ifdef __cplusplus
}
#endif

#endif
