/* Runs the filter on standard input: int16 records of a reset flag and then one sample. */
#include <stdio.h>

#include "core/filter.h"

int main(void) {
    static myo_filter_t filter;
    int16_t record[1 + MYO_CHANNELS];
    while (fread(record, sizeof record, 1, stdin) == 1) {
        if (record[0]) {
            myo_filter_reset(&filter);
        }
        const int16_t *out;
        const uint32_t count = myo_filter_push(&filter, record + 1, &out);
        fwrite(out, sizeof *out * MYO_CHANNELS, count, stdout);
    }
    return 0;
}
