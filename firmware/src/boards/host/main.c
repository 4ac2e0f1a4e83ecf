/* The firmware as a POSIX program: firmware [TAPE [RIG]]. Standard input and output are its serial
 * port, and a timer's signal is its sampling interrupt. It ends when its input does. */
#define _XOPEN_SOURCE 700

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#include "../emulator/playback.h"
#include "../emulator/rig.h"

static volatile sig_atomic_t port_blocked;

static size_t moved(ssize_t result) {
    if (result < 0 && (errno == EAGAIN || errno == EINTR)) {
        return 0;
    }
    if (result <= 0) {
        exit(EXIT_SUCCESS);
    }
    return (size_t)result;
}

size_t myo_port_read(uint8_t *bytes, size_t capacity) {
    return moved(read(STDIN_FILENO, bytes, capacity));
}

size_t myo_port_write(const uint8_t *bytes, size_t count) {
    const size_t sent = moved(write(STDOUT_FILENO, bytes, count));
    port_blocked = sent < count;
    return sent;
}

static uint64_t real_us(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000u + (uint64_t)(now.tv_nsec / 1000);
}

uint32_t myo_port_clock(void) {
    return myo_rig_clock((uint32_t)real_us(), 1000000);
}

uint32_t myo_port_millis(void) {
    return myo_playback_millis();
}

void myo_playback_mask(bool masked) {
    sigset_t timer;
    sigemptyset(&timer);
    sigaddset(&timer, SIGALRM);
    sigprocmask(masked ? SIG_BLOCK : SIG_UNBLOCK, &timer, NULL);
}

bool myo_file_read(const char *path, uint32_t offset, uint8_t *bytes, size_t count) {
    const int file = open(path, O_RDONLY);
    const bool whole = pread(file, bytes, count, offset) == (ssize_t)count;
    return close(file) == 0 && whole;
}

bool myo_file_write(const char *path, uint32_t offset, const uint8_t *bytes, size_t count) {
    const int file = open(path, O_WRONLY);
    const bool whole = pwrite(file, bytes, count, offset) == (ssize_t)count;
    return close(file) == 0 && whole;
}

static void tick(int signal_number) {
    (void)signal_number;
    myo_playback_tick((uint32_t)(real_us() / 1000), port_blocked);
}

static void start_timer(void) {
    struct sigaction action = {.sa_flags = 0};
    action.sa_handler = tick;
    sigemptyset(&action.sa_mask);
    sigaction(SIGALRM, &action, NULL);
    const struct timeval period = {.tv_usec = MYO_PLAYBACK_TICK_MS * 1000};
    const struct itimerval timer = {.it_interval = period, .it_value = period};
    setitimer(ITIMER_REAL, &timer, NULL);
}

static const void *map_file(const char *path) {
    const int file = open(path, O_RDONLY);
    const void *bytes = MAP_FAILED;
    if (file >= 0) {
        bytes = mmap(NULL, (size_t)lseek(file, 0, SEEK_END), PROT_READ, MAP_PRIVATE, file, 0);
    }
    if (bytes == MAP_FAILED) {
        perror(path);
        exit(EXIT_FAILURE);
    }
    close(file);
    return bytes;
}

int main(int count, char **arguments) {
    for (int file = STDIN_FILENO; file <= STDOUT_FILENO; file++) {
        fcntl(file, F_SETFL, fcntl(file, F_GETFL) | O_NONBLOCK);
    }
    myo_board_t board = {.name = "host", .clock_unit = MYO_CLOCK_US};
    myo_rig_start(count > 2 ? map_file(arguments[2]) : NULL);
    myo_playback_start(count > 1 ? map_file(arguments[1]) : NULL, &board);
    myo_app_start(&board);
    start_timer();
    for (;;) {
        if (!myo_app_poll()) {
            struct pollfd port[] = {{.fd = STDIN_FILENO, .events = POLLIN},
                                    {.fd = STDOUT_FILENO, .events = POLLOUT}};
            poll(port, port_blocked ? 2 : 1, MYO_PLAYBACK_TICK_MS);
        }
    }
}
