/* One or two simulated ADS1299 or ADS1292 on a bus, with a clock of their own.
 *
 * They hold their caller to the data sheet's sequence and waits. At the first breach they fall
 * silent for good, where a real chip might work on some days. They model no analog behaviour. */
#ifndef MYO_CHIPS_H
#define MYO_CHIPS_H

#include "../ads.h"

#ifdef __cplusplus
extern "C" {
#endif

#define MYO_CHIPS_HEALTHY 0
#define MYO_CHIPS_MISSING 1    /* MISO floats high */
#define MYO_CHIPS_BAD_STATUS 2 /* the last chip's frames are one bit late */
#define MYO_CHIPS_NO_DRDY 3

extern const myo_ads_bus_t myo_chips_bus;

/* Power `count` chips up. `id` is their register 0: 0x3E is an ADS1299, and 0x53 an ADS1292. */
void myo_chips_power(uint8_t id, int count);

/* One of the values above, from now on. */
void myo_chips_trouble(int trouble);

/* Move the clock to the next conversion, of `codes` at the highest gain, one for each input of
 * each chip. True when DRDY falls. */
bool myo_chips_convert(const int32_t *codes);

/* The first rule that was broken, or NULL. */
const char *myo_chips_breach(void);

#ifdef __cplusplus
}
#endif

#endif
