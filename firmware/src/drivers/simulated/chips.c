/* Written from the data sheets' rules, and sharing no constant with the driver. */
#include "chips.h"

#include <string.h>

#define REGISTERS 24

typedef struct {
    uint32_t clock_ns, byte_ns;                 /* tCLK, and a byte at the fastest SCLK */
    uint32_t power_clocks, reset_clocks;        /* tPOR, and the wait after RESET */
    uint8_t reference_at, reference_bit;        /* PD_REFBUF */
    uint8_t clock_out_at, clock_out_bit;        /* CLK_EN */
    uint8_t first_channel, registers, gains[8]; /* CH1SET; and the gain of each setting */
    uint8_t defaults[REGISTERS], fixed[REGISTERS], fixed_to[REGISTERS];
} part_t;

/* clang-format off */
static const part_t ads1299 = {
    488, 2000, 1u << 18, 18, 3, 0x80, 1, 0x20, 5, 24, {1, 2, 4, 6, 8, 12, 24, 0},
    {0, 0x96, 0xC0, 0x60, 0, 0x61, 0x61, 0x61, 0x61, 0x61, 0x61, 0x61, 0x61, [20] = 0x0F},
    {0, 0x98, 0xE8, 0x60},
    {0, 0x90, 0xC0, 0x60},
};
static const part_t ads1292 = {
    1953, 8000, 1u << 14, 36, 2, 0x20, 2, 0x08, 4, 12, {6, 1, 2, 3, 4, 8, 12, 0},
    {0, 0x02, 0x80, 0x10, [10] = 0x02, 0x0C},
    {0, 0x78, 0x84, 0x12, [9] = 0xFF, 0x7D},
    {0, 0x00, 0x80, 0x10, [9] = 0x02, 0x05},
};
/* clang-format on */

typedef struct {
    uint8_t registers[REGISTERS], frame[27], opcode, address, left;
    uint32_t position;
    uint64_t busy_until_ns, reference_ns, last_byte_ns, deselected_ns;
    bool clocked, was_reset, continuous, selected;
} chip_t;

static const part_t *part;
static chip_t chips[2];
static int count, inputs, trouble;
static uint64_t now_ns = 4294000000000u, converted_ns; /* microseconds wrap within a second */
static bool started;
static const char *breach;

static void require(bool kept, const char *rule) {
    if (!kept && !breach) {
        breach = rule;
    }
}

static bool waited(uint64_t since_ns, uint32_t clocks) {
    return now_ns >= since_ns + (uint64_t)clocks * part->clock_ns;
}

/* The second chip lives on the first one's clock. */
static void pass_clock_on(void) {
    const bool clocked = chips[0].registers[part->clock_out_at] & part->clock_out_bit;
    if (clocked && !chips[1].clocked) {
        chips[1].busy_until_ns = now_ns + (uint64_t)part->power_clocks * part->clock_ns;
    }
    chips[1].clocked = clocked;
}

static void reset(chip_t *chip, uint32_t busy_clocks) {
    memcpy(chip->registers + 1, part->defaults + 1, REGISTERS - 1);
    chip->continuous = true;
    chip->busy_until_ns = now_ns + (uint64_t)busy_clocks * part->clock_ns;
    pass_clock_on();
}

static void write_register(chip_t *chip, uint8_t at, uint8_t value) {
    require(chip->was_reset, "RESET comes before any setting");
    require(at > 0 && (value & part->fixed[at]) == part->fixed_to[at], "reserved bits stay");
    if (at == part->reference_at && value & ~chip->registers[at] & part->reference_bit) {
        chip->reference_ns = now_ns + 150000000;
    }
    chip->registers[at] = value;
    pass_clock_on();
}

static void obey(chip_t *chip, uint8_t opcode) {
    require(!chip->continuous || opcode == 0x11, "in RDATAC, SDATAC comes first");
    if (opcode == 0x10 || opcode == 0x11) {
        chip->continuous = opcode == 0x10;
    } else if (opcode == 0x06) {
        reset(chip, part->reset_clocks);
        chip->was_reset = true;
    } else {
        require(opcode >> 5 == 1 || opcode >> 5 == 2, "a command is one that is simulated");
        chip->opcode = opcode & 0xE0;
        chip->address = opcode & 0x1F;
    }
}

static uint8_t exchange(chip_t *chip, uint8_t in) {
    require(chip->clocked, "the second chip needs the first one's CLK_EN");
    require(now_ns >= chip->busy_until_ns, "no command comes during power-up or a reset");
    if (chip->continuous && in == 0) {
        return chip->position < 3 + 3u * inputs ? chip->frame[chip->position++] : 0;
    }
    require(chip->position == 0, "DIN stays low while a frame is read");
    require(now_ns + part->byte_ns >= chip->last_byte_ns + 4 * part->clock_ns,
            "a byte of a command takes 4 clocks");
    if (!chip->opcode) {
        obey(chip, in);
    } else if (!chip->left) {
        chip->left = (in & 0x1F) + 1;
        require(chip->address + chip->left <= part->registers, "a register is one that exists");
    } else {
        const uint8_t at = chip->address++;
        if (chip->opcode == 0x40) {
            write_register(chip, at, in);
        }
        chip->opcode = --chip->left ? chip->opcode : 0;
        return chip->registers[at];
    }
    return 0;
}

static void transfer(uint8_t *bytes, size_t size) {
    require(!(chips[0].selected && chips[1].selected), "one chip at a time drives MISO");
    chip_t *chip = &chips[chips[1].selected];
    for (; size--; bytes++) {
        const bool there = chip->selected && chip < chips + count && trouble != MYO_CHIPS_MISSING;
        *bytes = there && !breach ? exchange(chip, *bytes) : 0xFF;
        chip->last_byte_ns = now_ns += part->byte_ns;
    }
}

static void select_chip(uint8_t number, bool selected) {
    chip_t *chip = &chips[number];
    if (selected) {
        require(waited(chip->deselected_ns, 2), "CS stays high for 2 clocks");
    } else if (chip->selected) {
        require(waited(chip->last_byte_ns, 4), "CS rises 4 clocks after the last byte");
        require(!chip->opcode, "CS stays low for a whole command");
        chip->deselected_ns = now_ns;
    }
    chip->selected = selected;
    chip->position = 0;
}

static void start(bool high) {
    started = high;
    converted_ns = now_ns;
    for (int c = 0; high && c < count; c++) {
        const bool on = chips[c].registers[part->reference_at] & part->reference_bit;
        require(on && now_ns >= chips[c].reference_ns, "the reference settles before START");
        require((chips[c].registers[1] & 7) == (chips[0].registers[1] & 7), "the rates agree");
    }
}

static void wait_us(uint32_t us) {
    now_ns += 1000 * (uint64_t)us;
}

static uint32_t now_us(void) {
    return (uint32_t)(now_ns / 1000);
}

const myo_ads_bus_t myo_chips_bus = {select_chip, transfer, start, wait_us, now_us};

void myo_chips_power(uint8_t id, int chip_count) {
    part = id & 0x08 ? &ads1299 : &ads1292;
    inputs = part == &ads1299 ? 4 + 2 * (id & 3) : 2;
    count = chip_count;
    breach = NULL;
    memset(chips, 0, sizeof chips);
    for (int c = 0; c < 2; c++) {
        chips[c].registers[0] = id;
        reset(&chips[c], part->power_clocks);
    }
    chips[0].clocked = true;
}

void myo_chips_trouble(int kind) {
    trouble = kind;
}

static void sample(chip_t *chip, const int32_t *codes) {
    const bool referenced = chip->registers[part->reference_at] & part->reference_bit;
    uint8_t *at = chip->frame;
    *at++ = trouble == MYO_CHIPS_BAD_STATUS && chip == &chips[count - 1] ? 0x60 : 0xC0;
    at += 2;
    for (int input = 0; input < inputs; input++) {
        const uint8_t setting = chip->registers[part->first_channel + input];
        const bool on_electrodes = referenced && !(setting & 0x87);
        const int32_t limited = codes[input] < -0x800000  ? -0x800000
                                : codes[input] > 0x7FFFFF ? 0x7FFFFF
                                                          : codes[input];
        const int32_t code = limited * part->gains[setting >> 4 & 7] / part->gains[6];
        for (int shift = 16; shift >= 0; shift -= 8) {
            *at++ = on_electrodes ? (uint8_t)((uint32_t)code >> shift) : 0;
        }
    }
}

bool myo_chips_convert(const int32_t *codes) {
    const int setting = chips[0].registers[1] & 7;
    const uint32_t rate_hz = part == &ads1299 ? 16000 >> setting : 125 << setting;
    const uint32_t period_ns = 1000000000 / rate_hz;
    do {
        converted_ns += period_ns;
    } while (converted_ns < now_ns);
    now_ns = converted_ns;
    if (!started || breach || trouble == MYO_CHIPS_MISSING) {
        return false;
    }
    for (int c = 0; c < count; c++) {
        if (chips[c].clocked) {
            sample(&chips[c], codes + c * inputs);
        }
    }
    return trouble != MYO_CHIPS_NO_DRDY;
}

const char *myo_chips_breach(void) {
    return breach;
}
