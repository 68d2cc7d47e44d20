/* Recognises what a part holds: a file system that we read, or one that we can only name. */
#pragma once

#include "disk/disk.h"

extern const struct volume_probe probe_for_tables;

/* Whether sector 0 starts a file system, and so must not be taken for a partition table. */
bool probe_is_unpartitioned(struct disk *disk);

/* Sets the part's `system` and `volume`. */
void probe_part(struct disk *disk, struct part *part);

/* Whether a boot sector that works is there, and the structures after it bear it out. */
bool probe_is_corroborated(struct image *image, uint64_t offset);

/* The file system that a boot sector at this offset is of, whether it works or not; else the first.
 */
const struct fs_type *probe_type_for(struct image *image, uint64_t offset);
