#include "frame.h"

/* The code of a COBS block of 254 bytes, which no zero follows. */
#define FULL_BLOCK 0xFF

/* Half a byte at a time, so that the table is small. */
uint32_t myo_crc32(uint32_t crc, const uint8_t *bytes, size_t count) {
    static const uint32_t table[16] = {
        0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC, 0x76DC4190, 0x6B6B51F4,
        0x4DB26158, 0x5005713C, 0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C,
        0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C,
    };
    crc = ~crc;
    for (size_t i = 0; i < count; i++) {
        crc ^= bytes[i];
        crc = (crc >> 4) ^ table[crc & 15];
        crc = (crc >> 4) ^ table[crc & 15];
    }
    return ~crc;
}

static bool unpack(const myo_parser_t *parser, myo_frame_t *frame) {
    if (parser->too_long || parser->block_left || parser->filled < MYO_BODY_BYTES(0)) {
        return false;
    }
    const size_t checked = parser->filled - MYO_FRAME_CRC_BYTES;
    frame->kind = parser->body[0];
    frame->sequence = myo_get_u16(parser->body + 1);
    frame->length = myo_get_u16(parser->body + 3);
    frame->payload = parser->body + MYO_FRAME_HEAD_BYTES;
    frame->crc = myo_get_u32(parser->body + checked);
    return frame->length == checked - MYO_FRAME_HEAD_BYTES &&
           frame->crc == myo_crc32(0, parser->body, checked);
}

static void keep(myo_parser_t *parser, uint8_t byte) {
    if (parser->filled < sizeof parser->body) {
        parser->body[parser->filled++] = byte;
    } else {
        parser->too_long = true;
    }
}

myo_parse_t myo_parser_push(myo_parser_t *parser, uint8_t byte, myo_frame_t *frame) {
    if (byte == 0) {
        if (!parser->started) {
            return MYO_PARSE_MORE;
        }
        const bool whole = unpack(parser, frame);
        parser->filled = parser->block_left = 0;
        parser->zero_follows = parser->started = parser->too_long = false;
        return whole ? MYO_PARSE_FRAME : MYO_PARSE_DAMAGED;
    }
    parser->started = true;
    if (parser->block_left) {
        parser->block_left--;
        keep(parser, byte);
    } else {
        if (parser->zero_follows) {
            keep(parser, 0);
        }
        parser->block_left = byte - 1;
        parser->zero_follows = byte != FULL_BLOCK;
    }
    return MYO_PARSE_MORE;
}

typedef struct {
    uint8_t *code; /* of the open block */
    uint8_t *next;
} encoder_t;

static void end_block(encoder_t *encoder) {
    *encoder->code = (uint8_t)(encoder->next - encoder->code);
    encoder->code = encoder->next++;
}

static void stuff(encoder_t *encoder, const uint8_t *bytes, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (encoder->next - encoder->code == FULL_BLOCK) {
            end_block(encoder);
        }
        if (bytes[i] == 0) {
            end_block(encoder);
        } else {
            *encoder->next++ = bytes[i];
        }
    }
}

size_t myo_frame_encode(const myo_frame_t *frame, uint8_t *wire) {
    uint8_t head[MYO_FRAME_HEAD_BYTES] = {frame->kind}, tail[MYO_FRAME_CRC_BYTES];
    myo_put_u16(myo_put_u16(head + 1, frame->sequence), frame->length);
    myo_put_u32(tail, myo_crc32(myo_crc32(0, head, sizeof head), frame->payload, frame->length));

    encoder_t encoder = {wire + 1, wire + 2};
    wire[0] = 0;
    stuff(&encoder, head, sizeof head);
    stuff(&encoder, frame->payload, frame->length);
    stuff(&encoder, tail, sizeof tail);
    end_block(&encoder);
    *encoder.code = 0;
    return (size_t)(encoder.next - wire);
}
