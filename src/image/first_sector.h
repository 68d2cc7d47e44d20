/* What a disk's first sector says of its shape. A container needs this much to tell whether it has
 * the whole disk, before any file system is looked at. */
#pragma once

#include "image/image.h"

enum { FIRST_SECTOR_BYTES = 512 };

struct stated_shape {
    uint64_t bytes; /* of the volume, or up to the end of the last partition; 0 if none is stated */
    bool is_volume; /* the sector is a boot sector, and no MBR */
    unsigned sector_bytes, heads, per_track; /* of a FAT volume; else 0 */
};

struct stated_shape first_sector_shape(const uint8_t *sector);
struct stated_shape first_sector_of(struct image *image);
