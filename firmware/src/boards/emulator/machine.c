#include "machine.h"

#include <string.h>

typedef struct {
    volatile uint32_t data, state, control, interrupts, baud_divider;
} uart_t;

typedef struct {
    volatile uint32_t control, value, reload, interrupts;
} countdown_t;

#define UART ((uart_t *)0x40004000u)
#define STOPWATCH ((countdown_t *)0x40000000u)
#define TICKER ((countdown_t *)0x40001000u)
#define NVIC_ENABLE (*(volatile uint32_t *)0xE000E100u)

enum { UART_TX_FULL = 1, UART_RX_FULL = 2 };
enum { UART_TX_ON = 1, UART_RX_ON = 2, UART_RX_INTERRUPT_ON = 8, UART_RX_INTERRUPT = 2 };
enum { TIMER_ON = 1, TIMER_INTERRUPT_ON = 8 };
enum { UART_RX_IRQ = 0, TICKER_IRQ = 9 };
enum { TIMER_MHZ = 25, INSTRUCTIONS_PER_COUNT = 40 };

static void (*on_tick)(void);

void myo_machine_init(void) {
    UART->baud_divider = 16;
    UART->control = UART_TX_ON | UART_RX_ON;
    STOPWATCH->reload = UINT32_MAX;
    STOPWATCH->value = UINT32_MAX;
    STOPWATCH->control = TIMER_ON;
}

uint32_t myo_machine_instructions(void) {
    return ~STOPWATCH->value * INSTRUCTIONS_PER_COUNT;
}

size_t myo_machine_read(uint8_t *bytes, size_t capacity) {
    size_t count = 0;
    while (count < capacity && (UART->state & UART_RX_FULL)) {
        bytes[count++] = (uint8_t)UART->data;
    }
    return count;
}

size_t myo_machine_write(const uint8_t *bytes, size_t count) {
    size_t sent = 0;
    while (sent < count && !(UART->state & UART_TX_FULL)) {
        UART->data = bytes[sent++];
    }
    return sent;
}

void myo_machine_print(const void *bytes, size_t count) {
    for (size_t sent = 0; sent < count;) {
        sent += myo_machine_write((const uint8_t *)bytes + sent, count - sent);
    }
    while (UART->state & UART_TX_FULL) {
    }
}

void myo_machine_every(uint32_t period_us, void (*tick)(void)) {
    on_tick = tick;
    TICKER->reload = period_us * TIMER_MHZ - 1;
    TICKER->control = TIMER_ON | TIMER_INTERRUPT_ON;
    NVIC_ENABLE = 1u << TICKER_IRQ;
}

void myo_machine_sleep(void) {
    /* Masked, so that a byte between the check and the sleep still wakes us. */
    __asm__ volatile("cpsid i" ::: "memory");
    NVIC_ENABLE = 1u << UART_RX_IRQ;
    UART->control |= UART_RX_INTERRUPT_ON;
    if (!(UART->state & UART_RX_FULL)) {
        __asm__ volatile("wfi");
    }
    UART->control &= ~(uint32_t)UART_RX_INTERRUPT_ON;
    __asm__ volatile("cpsie i" ::: "memory");
}

static int32_t call_host(uint32_t call, void *block) {
    register uint32_t result __asm__("r0") = call;
    register void *argument __asm__("r1") = block;
    __asm__ volatile("bkpt 0xab" : "+r"(result) : "r"(argument) : "memory");
    return (int32_t)result;
}

static int32_t semihost(uint32_t call, uintptr_t first, uintptr_t second, uintptr_t third) {
    uint32_t arguments[3] = {first, second, third};
    return call_host(call, arguments);
}

uint32_t myo_machine_real_ms(void) {
    enum { SYS_ELAPSED = 0x30 };
    uint64_t nanoseconds = 0;
    call_host(SYS_ELAPSED, &nanoseconds);
    return (uint32_t)(nanoseconds / 1000000);
}

bool myo_machine_file(const char *path, uint32_t offset, const void *bytes, size_t count,
                      bool writing) {
    enum { SYS_OPEN = 1, SYS_CLOSE = 2, SYS_WRITE = 5, SYS_READ = 6, SYS_SEEK = 10 };
    enum { READ_BINARY = 1, UPDATE_BINARY = 3 };
    const int32_t file =
        semihost(SYS_OPEN, (uintptr_t)path, writing ? UPDATE_BINARY : READ_BINARY, strlen(path));
    if (file < 0) {
        return false;
    }
    const bool moved = semihost(SYS_SEEK, file, offset, 0) == 0 &&
                       semihost(writing ? SYS_WRITE : SYS_READ, file, (uintptr_t)bytes, count) == 0;
    return semihost(SYS_CLOSE, file, 0, 0) == 0 && moved;
}

void myo_machine_exit(int status) {
    enum { SYS_EXIT_EXTENDED = 0x20, APPLICATION_EXIT = 0x20026 };
    for (;;) {
        semihost(SYS_EXIT_EXTENDED, APPLICATION_EXIT, (uintptr_t)status, 0);
    }
}

void myo_machine_receive_handler(void) {
    UART->interrupts = UART_RX_INTERRUPT;
}

void myo_machine_timer_handler(void) {
    TICKER->interrupts = 1;
    on_tick();
}
