/* Walks the tables of a sparse qcow2, VMDK or VDI, to find the blocks that lie past the end of the
 * file. qemu reads those as zeros and reports no error. It refuses a cut-off VHD or VHDX itself.
 * The walk also finds the compressed blocks, the only ones in which damage shows. */
#pragma once

#include "base/progress.h"
#include "image/image.h"

/* The sets are bytes of the virtual disk, and are tidy. */
struct block_map {
    range_set mapped;  /* this file decides what they hold, so a parent disk does not */
    range_set missing; /* their data, or the table that maps them, is cut off */
    range_set compressed;
};

/* `data_bytes` is the size of the file that the tables point into. A file of any other format gives
 * an empty map. */
void block_map_read(struct image *file, uint64_t data_bytes, struct progress *progress,
                    struct block_map *map);
void block_map_free(struct block_map *map);
