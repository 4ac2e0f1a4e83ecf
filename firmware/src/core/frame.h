/* Frames on the wire: 0, COBS(kind u8, sequence u16, length u16, payload, CRC-32), 0.
 * A zero appears nowhere else, so any damage ends at the next one. Numbers are little-endian. */
#ifndef MYO_FRAME_H
#define MYO_FRAME_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "protocol.h"

#ifdef __cplusplus
extern "C" {
#endif

#define MYO_FRAME_HEAD_BYTES 5
#define MYO_FRAME_CRC_BYTES 4
#define MYO_BODY_BYTES(payload) (MYO_FRAME_HEAD_BYTES + (payload) + MYO_FRAME_CRC_BYTES)
/* The most that a payload of this size takes on the wire. */
#define MYO_WIRE_BYTES(payload) (MYO_BODY_BYTES(payload) + MYO_BODY_BYTES(payload) / 254 + 3)

typedef struct {
    uint8_t kind;
    uint16_t sequence;
    uint16_t length;
    const uint8_t *payload;
    uint32_t crc; /* set by the parser, and ignored by the encoder */
} myo_frame_t;

/* All zeros is a parser that has seen nothing. */
typedef struct {
    uint8_t body[MYO_BODY_BYTES(MYO_MAX_REQUEST_BYTES)];
    size_t filled;
    uint8_t block_left; /* bytes until the next COBS code */
    bool zero_follows, started, too_long;
} myo_parser_t;

typedef enum { MYO_PARSE_MORE, MYO_PARSE_FRAME, MYO_PARSE_DAMAGED } myo_parse_t;

/* Take one byte. After MYO_PARSE_FRAME, `frame` points into the parser until the next call. */
myo_parse_t myo_parser_push(myo_parser_t *parser, uint8_t byte, myo_frame_t *frame);

/* Write up to MYO_WIRE_BYTES(frame->length) bytes, and return how many. */
size_t myo_frame_encode(const myo_frame_t *frame, uint8_t *wire);

/* zlib's CRC-32. `crc` is that of the bytes before these, or 0. */
uint32_t myo_crc32(uint32_t crc, const uint8_t *bytes, size_t count);

static inline uint16_t myo_get_u16(const uint8_t *at) {
    return (uint16_t)(at[0] | at[1] << 8);
}

static inline uint32_t myo_get_u32(const uint8_t *at) {
    return myo_get_u16(at) | (uint32_t)myo_get_u16(at + 2) << 16;
}

/* These two return the place after the number. */
static inline uint8_t *myo_put_u16(uint8_t *at, uint16_t value) {
    at[0] = (uint8_t)value;
    at[1] = (uint8_t)(value >> 8);
    return at + 2;
}

static inline uint8_t *myo_put_u32(uint8_t *at, uint32_t value) {
    return myo_put_u16(myo_put_u16(at, (uint16_t)value), (uint16_t)(value >> 16));
}

#ifdef __cplusplus
}
#endif

#endif
