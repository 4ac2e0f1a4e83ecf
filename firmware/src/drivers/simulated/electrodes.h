/* For `myolite emulate --adc`: a recording goes to the simulated chips, and through the driver. */
#ifndef MYO_ELECTRODES_H
#define MYO_ELECTRODES_H

#include "../../core/port.h"
#include "../../model/board_config.h"

#if MYO_ADS_CHIP
/* Power the chips up, and correct what `board` says of its ADC. */
void myo_electrodes_start(myo_board_t *board);

/* In place of myo_samples_put(). */
void myo_electrodes_put(const int16_t *sample);
#else
#define myo_electrodes_start(board) ((void)(board))
#define myo_electrodes_put myo_samples_put
#endif

#endif
