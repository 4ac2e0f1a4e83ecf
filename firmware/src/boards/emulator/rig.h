/* What surrounds the emulated board besides its tape: a flash, a button, someone who watches the
 * LED, and faults. myolite.device.rig writes a myo_rig_t, and reads the numbers below. */
#ifndef MYO_RIG_H
#define MYO_RIG_H

#include "../../core/port.h"

#define MYO_RIG_MAGIC 0x3152594D
#define MYO_RIG_ADDRESS 0x21FF0000
#define MYO_RIG_PRESSES 16
#define MYO_RIG_NAMES 32
#define MYO_RIG_PATH_BYTES 4096

#define MYO_FAULT_LOST 0x01
#define MYO_FAULT_SLOW 0x02
#define MYO_FAULT_STACK 0x04
#define MYO_FAULT_WORN_FLASH 0x08

typedef struct {
    uint32_t magic, faults, press_count, name_count;
    struct {
        uint32_t start_ms, stop_ms;
    } presses[MYO_RIG_PRESSES];
    char names[MYO_RIG_NAMES][MYO_MAX_NAME_BYTES]; /* the class to play after 1, 2... blinks */
    char flash_path[MYO_RIG_PATH_BYTES];           /* empty for a board with no flash */
} myo_rig_t;

/* Never NULL. All zeros until myo_rig_start() finds a valid one. */
extern const myo_rig_t *myo_rig;

/* Call before myo_app_start(). `rig` may be NULL. */
void myo_rig_start(const void *rig);

/* The board's clock as the faults make it. */
uint32_t myo_rig_clock(uint32_t clock, uint32_t ticks_per_s);

/* NOR flash with the Nano's pages and erase time, in the file at flash_path. */
extern const myo_storage_t myo_rig_flash;

/* The board defines these: move bytes from or to a file that exists. False is a failure. */
bool myo_file_read(const char *path, uint32_t offset, uint8_t *bytes, size_t count);
bool myo_file_write(const char *path, uint32_t offset, const uint8_t *bytes, size_t count);

#endif
