/* Pooling and reductions. As in TFLite Micro, a maximum and an average work on the codes and never
 * rescale, while a sum, which also serves MEAN, does. */
#ifndef MYO_POOL_H
#define MYO_POOL_H

#include "requantize.h"
#include "sweep.h"

typedef enum { MYO_MAXIMUM, MYO_AVERAGE, MYO_SUM } myo_pooling_t;

typedef struct {
    myo_pooling_t kind;
    myo_axis_t rows, columns;
    int channels;
    myo_form_t input;
    myo_output_t output;
} myo_pool_t;

/* `result` is the largest, or the sum, of `count` inputs as they are stored. */
MYO_INLINE void myo_pool_put(const myo_pool_t *pool, void *out, int index, int32_t result,
                             int count) {
    const myo_output_t *output = &pool->output;
    const int32_t to_code = pool->input.zero - myo_offset(&pool->input);
    if (pool->kind == MYO_SUM) {
        myo_put_rescaled(output, out, index, result - count * myo_offset(&pool->input));
        return;
    }
    int32_t code = result + to_code;
    if (pool->kind == MYO_AVERAGE) { /* halves go away from code 0, wherever the zero point is */
        const int32_t codes = result + count * to_code;
        const int32_t tie = count % 2 == 0 ? codes >> 31 : 0;
        code = (int32_t)((uint32_t)(codes + tie + count / 2 + 128 * count) / (uint32_t)count) - 128;
    }
    int32_t value = code - output->form.zero;
    if (output->high - output->low < 255) {
        value = myo_clamp(value, output->low, output->high);
    }
    myo_put(&output->form, out, index, value);
}

/* One channel, or as many as a word of the input holds. Sums of bytes need both words. */
typedef struct {
    bool packed;
    uint32_t first, second;
} myo_lanes_t;

MYO_INLINE void myo_pool_take(const myo_pool_t *pool, myo_lanes_t *lanes, const void *in) {
#if MYO_DSP
    if (lanes->packed) {
        const uint32_t word = *(const myo_word_t *)in;
        uint32_t unused;
        if (pool->kind == MYO_MAXIMUM && pool->input.wide) {
            __asm__("ssub16 %1, %0, %2\n\tsel %0, %0, %2"
                    : "+r"(lanes->first), "=&r"(unused)
                    : "r"(word));
        } else if (pool->kind == MYO_MAXIMUM) {
            __asm__("ssub8 %1, %0, %2\n\tsel %0, %0, %2"
                    : "+r"(lanes->first), "=&r"(unused)
                    : "r"(word));
        } else if (pool->input.wide) {
            lanes->first = myo_dual_add(lanes->first, word);
        } else {
            lanes->first = myo_add_bytes(lanes->first, word, false);
            lanes->second = myo_add_bytes(lanes->second, word, true);
        }
        return;
    }
#endif
    const int32_t stored = myo_stored(&pool->input, in, 0), before = (int32_t)lanes->first;
    lanes->first = (uint32_t)(pool->kind != MYO_MAXIMUM ? before + stored
                              : stored > before         ? stored
                                                        : before);
}

MYO_INLINE int32_t myo_pool_lane(const myo_pool_t *pool, const myo_lanes_t *lanes, int lane) {
    if (!lanes->packed) {
        return (int32_t)lanes->first;
    }
    if (pool->input.wide) {
        return (int16_t)(lanes->first >> lane % 2 * 16);
    }
    if (pool->kind == MYO_MAXIMUM) {
        return (int8_t)(lanes->first >> lane * 8);
    }
    return (int16_t)((lane % 2 ? lanes->second : lanes->first) >> lane / 2 * 16);
}

/* `count` channels of one output, from a block of `rows` by `columns` inputs. */
MYO_INLINE void myo_pool_channels(const myo_pool_t *pool, const void *in, void *out, int rows,
                                  int columns, int count) {
    const myo_form_t *input = &pool->input, *output = &pool->output.form;
    const int row_pitch = pool->columns.size * pool->channels;
    const bool down = pool->columns.kernel == 1; /* the unrolled loop goes down the rows */
    const int outer = down ? 1 : rows, inner = down ? rows : columns;
    const int pitch = down ? row_pitch : pool->channels;
    const uint32_t lowest = count == 1 ? 0x80000000u : input->wide ? 0x80008000u : 0x80808080u;
    myo_lanes_t lanes = {count > 1, pool->kind == MYO_MAXIMUM ? lowest : 0, 0};
    if (outer <= 2 && pool->rows.kernel <= 2 && pool->columns.kernel <= 4) {
        MYO_UNROLLED(i, outer,
                     MYO_UNROLLED(j, inner,
                                  myo_pool_take(pool, &lanes,
                                                myo_from(input, in, i * row_pitch + j * pitch))));
    } else {
        for (int i = 0; i < outer; i++) {
            const void *from = myo_from(input, in, i * row_pitch);
            for (int fours = inner / 4; fours > 0; fours--) {
                MYO_UNROLLED(j, 4, myo_pool_take(pool, &lanes, myo_from(input, from, j * pitch)));
                from = myo_from(input, from, 4 * pitch);
            }
            MYO_UNROLLED(j, inner % 4,
                         myo_pool_take(pool, &lanes, myo_from(input, from, j * pitch)));
        }
    }
    if (lanes.packed && pool->kind == MYO_MAXIMUM && input->wide == output->wide &&
        input->zero == output->zero && pool->output.high - pool->output.low == 255) {
        *(myo_word_t *)out = lanes.first;
    } else {
        MYO_UNROLLED(i, count,
                     myo_pool_put(pool, out, i, myo_pool_lane(pool, &lanes, i), rows * columns));
    }
}

MYO_INLINE void myo_pool(const myo_pool_t *pool, const void *in, void *out, int lines) {
    const myo_form_t *input = &pool->input, *output = &pool->output.form;
    const int area = pool->rows.kernel * pool->columns.kernel, lanes = input->wide ? 2 : 4;
    const bool fits = pool->kind == MYO_MAXIMUM || area <= 64 * lanes; /* a sum in 16 bits */
    const int packed = MYO_DSP && fits ? pool->channels / lanes * lanes : 0;
    for (int line = 0; line < lines; line++) {
        const myo_range_t y =
            myo_axis_range(&pool->rows, line * pool->rows.stride, pool->rows.kernel);
        const int rows = pool->rows.kernel - y.before - y.after;
        for (int column = 0; column < pool->columns.outputs; column++) {
            const myo_range_t x =
                myo_axis_range(&pool->columns, column * pool->columns.stride, pool->columns.kernel);
            const int columns = pool->columns.kernel - x.before - x.after;
            const void *from =
                myo_from(input, in, (y.first * pool->columns.size + x.first) * pool->channels);
            for (int c = 0; c < packed; c += lanes) {
                myo_pool_channels(pool, from, out, rows, columns, lanes);
                from = myo_from(input, from, lanes), out = myo_to(output, out, lanes);
            }
            for (int c = packed; c < pool->channels; c++) {
                myo_pool_channels(pool, from, out, rows, columns, 1);
                from = myo_from(input, from, 1), out = myo_to(output, out, 1);
            }
        }
    }
}

#endif
