/* A cylinder, head and sector address, packed into three bytes as the BIOS takes it. */
#pragma once

#include <stdint.h>

enum { CHS_LAST_CYLINDER = 1023 };

struct chs {
    unsigned cylinder, head, sector;
};

static inline struct chs chs_unpack(uint64_t packed)
{
    return (struct chs){.cylinder = (unsigned)((packed >> 16 & 0xFF) | (packed >> 14 & 3) << 8),
                        .head = packed & 0xFF,
                        .sector = packed >> 8 & 0x3F};
}

static inline uint64_t chs_pack(struct chs chs)
{
    return chs.head | chs.sector << 8 | (chs.cylinder >> 8) << 14 | (chs.cylinder & 0xFF) << 16;
}
