/* QEMU's mps2-an386, a Cortex-M4. With startup.c, machine.c and link.ld, any main() runs on it.
 * QEMU needs -icount shift=0 for the clock and -semihosting for files and the exit. */
#ifndef MYO_MACHINE_H
#define MYO_MACHINE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Where QEMU's loader puts a file of up to 16 MB. All zeros without one. */
#define MYO_MACHINE_INPUT_ADDRESS 0x21000000
#define MYO_MACHINE_INPUT ((const uint8_t *)MYO_MACHINE_INPUT_ADDRESS)

/* QEMU's exit status after a processor fault. */
#define MYO_MACHINE_FAULT_STATUS 70

/* The startup code calls this before main(). */
void myo_machine_init(void);

/* Instructions, not cycles, in steps of 40. It wraps. Time asleep counts one a nanosecond. */
uint32_t myo_machine_instructions(void);

/* Milliseconds by the clock of QEMU's computer. It needs QEMU 6.0 or later. */
uint32_t myo_machine_real_ms(void);

/* The serial port. These two move what they can without waiting, and return how much. */
size_t myo_machine_read(uint8_t *bytes, size_t capacity);
size_t myo_machine_write(const uint8_t *bytes, size_t count);

/* Send all the bytes, however long it takes. */
void myo_machine_print(const void *bytes, size_t count);

/* Call `tick` from an interrupt, once every period. */
void myo_machine_every(uint32_t period_us, void (*tick)(void));

/* Sleep until a byte comes or the timer ticks. */
void myo_machine_sleep(void);

/* Move bytes from or to a file that exists on QEMU's computer. False is a failure. */
bool myo_machine_file(const char *path, uint32_t offset, const void *bytes, size_t count,
                      bool writing);

/* End QEMU with this status, as returning from main() does. */
void myo_machine_exit(int status) __attribute__((noreturn));

/* For the vector table. */
void myo_machine_receive_handler(void);
void myo_machine_timer_handler(void);

#ifdef __cplusplus
}
#endif

#endif
