/* For a kernel that needs a wide input without padding, when its input is narrow or padded: a few
 * rows at a time are laid out in a band, wide and with zeros around them. */
#ifndef MYO_BAND_H
#define MYO_BAND_H

#include "sweep.h"
#include "values.h"

typedef struct {
    myo_form_t input;
    myo_axis_t rows;
    int lines;                 /* of the output, that one band serves */
    int before, values, after; /* in one row: zeros, inputs, zeros */
} myo_band_t;

/* Fills the band, which is on a word boundary, for the lines from `done` on. Rows that it shares
 * with the band before are not read again. Returns how many of the lines it serves. */
MYO_INLINE int myo_fill_band(const myo_band_t *band, const void *in, myo_half_t *to, int done,
                             int lines) {
    const myo_form_t wide = {true, band->input.zero};
    const int count = lines - done < band->lines ? lines - done : band->lines;
    const int stride = band->rows.stride, shared = myo_axis_span(&band->rows) - stride;
    const int pitch = band->before + band->values + band->after;
    const bool aligned = pitch % 2 == 0 && band->before % 2 == 0;
    const int kept = shared > 0 && band->lines < band->rows.outputs && done ? shared : 0;
    if (kept) {
        const int gone = band->lines * stride * pitch;
        myo_move(to + gone, to, (unsigned)(2 * shared * pitch), gone % 2 == 0);
        to += shared * pitch;
    }
    const myo_range_t rows =
        myo_axis_range(&band->rows, done * stride + kept, count * stride + shared - kept);
    myo_clear(to, (unsigned)(rows.before * pitch));
    to += rows.before * pitch;
    /* Rows with no zeros between them are one long row. */
    const int at_once = pitch == band->values ? rows.end - rows.first : 1;
    for (int row = rows.first; row < rows.end; row += at_once, to += at_once * pitch) {
        myo_clear(to, (unsigned)band->before);
        myo_convert(&band->input, myo_from(&band->input, in, row * band->values), &wide,
                    to + band->before, (unsigned)(at_once * band->values), aligned);
        myo_clear(to + band->before + band->values, (unsigned)band->after);
    }
    myo_clear(to, (unsigned)(rows.after * pitch));
    return count;
}

#endif
