/* The choices that decide how the same bytes are read. All zero is the ordinary reading. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* An assumption is a way to read an image as a mistaken formatter meant it. Each cause has one. */
enum {
    ASSUME_TEXT_MODE = 1 << 0,
    ASSUME_PARTITION_START = 1 << 1,
    ASSUME_SIGNATURE_SWAPPED = 1 << 2,
    ASSUME_OF_FORMAT = 1 << 3, /* the file systems have this bit and those above */
};

struct reading {
    unsigned partition; /* the chosen volume, as fdisk numbers it; 0 for the first FAT one */
    bool has_offset;    /* ignore all tables, and take a volume to start at `offset` */
    uint64_t offset;
    uint64_t fat_hint; /* if not 0, a layout is guessed only from a FAT that starts at this byte */
    unsigned fat_bits; /* 12, 16 or 32, whatever the cluster count says */
    unsigned codepage;
    unsigned copy;              /* the FAT copy to read, from 1; 0 lets the volume choose */
    uint32_t assume;            /* a set of assumptions... */
    unsigned assumed_partition; /* ...for this partition alone, unless that is 0 */
    /* Whole-volume work is never started on the way to an answer. The answer is what is known so
     * far, and the work is marked as wanted: see fs/cache.h. */
    bool non_blocking;
};

/* Whether the user has chosen one volume, so that the rest of the image does not count. */
static inline bool reading_picks_volume(const struct reading *reading)
{
    return reading->partition || reading->has_offset;
}
