/* The choices that decide how the same bytes are read. All zero is the ordinary reading. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Each cause has one bit in a set of assumptions. */
#define ASSUMPTION(number) (UINT64_C(1) << (number))

struct reading {
    unsigned partition; /* the chosen volume, as fdisk numbers it; 0 for the first FAT one */
    bool has_offset;    /* ignore all tables, and take a volume to start at `offset` */
    uint64_t offset;
    uint64_t fat_hint; /* if not 0, a layout is guessed only from a FAT that starts at this byte */
    unsigned fat_bits; /* 12, 16 or 32, whatever the cluster count says */
    unsigned codepage;
    unsigned copy;              /* the FAT copy to read, from 1; 0 lets the volume choose */
    uint64_t assume;            /* the causes that are taken as given... */
    unsigned assumed_partition; /* ...for this partition alone, unless that is 0 */
    const struct lens
        *lens; /* if there is one, the bytes from `lens_offset` on are read through it */
    uint64_t lens_offset;
    /* Whole-volume work is never started on the way to an answer. The answer is what is known so
     * far, and the work is marked as wanted: see fs/cache.h. */
    bool non_blocking;
};

/* Whether the user has chosen one volume, so that the rest of the image does not count. */
static inline bool reading_picks_volume(const struct reading *reading)
{
    return reading->partition || reading->has_offset;
}
