/* The choices that decide how the same bytes are read. All zero is the ordinary reading. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Ways to read an image as a mistaken formatter meant it. check/cause.c names and explains them. */
enum assumption {
    ASSUME_TEXT_MODE = 1 << 0,
    ASSUME_PARTITION_START = 1 << 1,
    ASSUME_STRUCT_PADDING = 1 << 2,
    ASSUME_WIDE_LONG = 1 << 3,
    ASSUME_BPB_BIG_ENDIAN = 1 << 4,
    ASSUME_BPB_SHIFTED = 1 << 5,
    ASSUME_OTHER_WIDTH = 1 << 6,
    ASSUME_FAT12_BIG_ENDIAN = 1 << 7,
    ASSUME_FAT12_SHARED_SWAPPED = 1 << 8,
    ASSUME_FAT12_ODD_ROTATED = 1 << 9,
    ASSUME_FAT_BIG_ENDIAN = 1 << 10,
    ASSUME_CLUSTER_ORIGIN = 1 << 11,
    ASSUME_FAT_TWO_SHORT = 1 << 12,
    ASSUME_NOT_ZEROED = 1 << 13,
    ASSUME_CHECKSUM_12 = 1 << 14,
    ASSUME_LONG_NAME_ORDER = 1 << 15,
    ASSUME_SIGNATURE_SWAPPED = 1 << 16,
    ASSUME_WHOLE_SECONDS = 1 << 17,
    ASSUME_FREE_SECTORS = 1 << 18,
    ASSUME_ENTRY_BIG_ENDIAN = 1 << 19,
    ASSUME_SHORT_END_MARK = 1 << 20,
    ASSUME_FAT12_CLOBBERED = 1 << 21,
    ASSUME_DATA_START = 1 << 22,

    ASSUME_LOST_DIGITS = ASSUME_SHORT_END_MARK | ASSUME_FAT12_CLOBBERED,
    ASSUME_ANY_BPB =
        ASSUME_STRUCT_PADDING | ASSUME_WIDE_LONG | ASSUME_BPB_BIG_ENDIAN | ASSUME_BPB_SHIFTED,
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
    /* Nodes never start whole-volume work, and tell what is known so far: the caller runs that work
     * in jobs. */
    bool non_blocking;
};

/* Whether the user has chosen one volume, so that the rest of the image does not count. */
static inline bool reading_picks_volume(const struct reading *reading)
{
    return reading->partition || reading->has_offset;
}
