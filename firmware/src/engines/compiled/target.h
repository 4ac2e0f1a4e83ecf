/* What the kernels need from the compiler and the processor.
 *
 * Kernels are inlined into one function a layer, whose shape is a constant, so every test of a
 * shape field is settled at compile time. A layer makes its output line by line: a line is a row
 * of an image, or one column of a sequence. Define MYO_PLAIN_KERNELS to get plain C on a core that
 * has DSP instructions. */
#ifndef MYO_TARGET_H
#define MYO_TARGET_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "The weight tables are little-endian."
#endif

#if defined(__ARM_FEATURE_DSP) && defined(__ARM_FEATURE_UNALIGNED) && defined(__thumb2__) &&       \
    !defined(MYO_PLAIN_KERNELS)
#define MYO_DSP 1
#else
#define MYO_DSP 0
#endif

#ifdef __OPTIMIZE__
#define MYO_INLINE static inline __attribute__((always_inline, unused))
#else
#define MYO_INLINE static inline __attribute__((unused))
#endif

/* One copy serves both the whole window and the stream, and a profile can name it. */
#define MYO_LAYER static __attribute__((noinline))

/* A loop of at most four turns that is unrolled at -Os too, which keeps arrays in registers. */
#define MYO_UNROLLED(index, count, ...)                                                            \
    do {                                                                                           \
        MYO_TURN(index, 0, count, __VA_ARGS__)                                                     \
        MYO_TURN(index, 1, count, __VA_ARGS__)                                                     \
        MYO_TURN(index, 2, count, __VA_ARGS__)                                                     \
        MYO_TURN(index, 3, count, __VA_ARGS__)                                                     \
    } while (0)
#define MYO_TURN(index, turn, count, ...)                                                          \
    if (turn < (count)) {                                                                          \
        const int index = turn;                                                                    \
        (void)index;                                                                               \
        __VA_ARGS__;                                                                               \
    }

/* Hides where a pointer came from, or GCC spends a register on each offset from it. */
#define MYO_OPAQUE(pointer) __asm__ volatile("" : "+r"(pointer))

/* Finish two sums here. GCC would gather the products of many steps first, and spill them. */
#define MYO_SETTLE(a, b) __asm__ volatile("" : "+r"(a), "+r"(b)::"memory")

/* All buffers share one array of bytes. */
typedef int16_t __attribute__((may_alias)) myo_half_t;
typedef uint32_t __attribute__((may_alias)) myo_aligned_word_t;
typedef uint32_t __attribute__((may_alias, aligned(1))) myo_word_t;

/* The limits are constants. */
MYO_INLINE int32_t myo_clamp(int32_t value, int32_t low, int32_t high) {
#if MYO_DSP
    if (low == 0 && high == 255) {
        __asm__("usat %0, #8, %1" : "=r"(value) : "r"(value));
        return value;
    }
    if (low == INT8_MIN && high == INT8_MAX) {
        __asm__("ssat %0, #8, %1" : "=r"(value) : "r"(value));
        return value;
    }
    if (low == INT16_MIN && high == INT16_MAX) {
        __asm__("ssat %0, #16, %1" : "=r"(value) : "r"(value));
        return value;
    }
#endif
    return value < low ? low : value > high ? high : value;
}

#if MYO_DSP
/* These are volatile to keep their order: a tile uses every register, so a load that is moved
 * earlier costs a spill, and loads that stay together take one cycle each instead of two. */

MYO_INLINE uint32_t myo_load_word(const void *from) {
    uint32_t word;
    __asm__ volatile("ldr %0, %1" : "=r"(word) : "m"(*(const myo_word_t *)from));
    return word;
}

/* Bytes 0 and 2 as two int16. */
MYO_INLINE uint32_t myo_even_bytes(uint32_t word) {
    uint32_t pair;
    __asm__ volatile("sxtb16 %0, %1" : "=r"(pair) : "r"(word));
    return pair;
}

/* Bytes 1 and 3 as two int16. */
MYO_INLINE uint32_t myo_odd_bytes(uint32_t word) {
    uint32_t pair;
    __asm__ volatile("sxtb16 %0, %1, ror #8" : "=r"(pair) : "r"(word));
    return pair;
}

/* In a loop, GCC spills less if each sum is pinned to its register. Outside one, leaving it free
 * saves copying the bias for each column. */
#define MYO_MAC(instruction, sum, a, b, pinned)                                                    \
    do {                                                                                           \
        if (!(pinned)) {                                                                           \
            __asm__ volatile(instruction " %0, %1, %2, %3"                                         \
                             : "=r"(sum)                                                           \
                             : "r"(a), "r"(b), "r"(sum));                                          \
        } else {                                                                                   \
            __asm__ volatile(instruction " %0, %1, %2, %0" : "+r"(sum) : "r"(a), "r"(b));          \
        }                                                                                          \
    } while (0)

MYO_INLINE uint32_t myo_dual_mac(uint32_t a, uint32_t b, uint32_t sum, bool pinned) {
    MYO_MAC("smlad", sum, a, b, pinned);
    return sum;
}

MYO_INLINE uint32_t myo_dual_add(uint32_t a, uint32_t b) {
    __asm__("sadd16 %0, %1, %2" : "=r"(a) : "r"(a), "r"(b));
    return a;
}

/* Two int16 plus bytes 0 and 2 of `word`, or bytes 1 and 3. */
MYO_INLINE uint32_t myo_add_bytes(uint32_t pair, uint32_t word, bool odd) {
    if (odd) {
        __asm__("sxtab16 %0, %1, %2, ror #8" : "=r"(pair) : "r"(pair), "r"(word));
    } else {
        __asm__("sxtab16 %0, %1, %2" : "=r"(pair) : "r"(pair), "r"(word));
    }
    return pair;
}
#endif

/* a * b / 2^32, with halves rounded up. */
MYO_INLINE int32_t myo_multiply_high(int32_t a, int32_t b) {
#if MYO_DSP
    __asm__("smmulr %0, %1, %2" : "=r"(a) : "r"(a), "r"(b));
    return a;
#else
    const int64_t product = (int64_t)a * b;
    return (int32_t)(product >> 32) + (int32_t)((uint32_t)product >> 31);
#endif
}

/* sum + a * b / 2^32, rounded likewise. */
MYO_INLINE int32_t myo_add_high(int32_t sum, int32_t a, int32_t b) {
#if MYO_DSP
    __asm__("smmlar %0, %1, %2, %3" : "=r"(sum) : "r"(a), "r"(b), "r"(sum));
    return sum;
#else
    return sum + myo_multiply_high(a, b);
#endif
}

/* a * b / 2^31, with halves rounded up: the product of two Q31 numbers, not both -1. */
MYO_INLINE int32_t myo_multiply_q31(int32_t a, int32_t b) {
    return (int32_t)(((int64_t)a * b + 0x40000000) >> 31);
}

#endif
