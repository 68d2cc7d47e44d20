/* Recognises what a part holds. A further file system is one more row in the table of probes. */
#pragma once

#include "disk/disk.h"

/* Whether sector 0 starts a file system, and so must not be taken for a partition table. */
bool probe_is_unpartitioned(struct disk *disk);
/* Whether a file system that we know starts at this byte. */
bool probe_sees_volume(struct image *image, uint64_t offset);

/* Sets the part's `system` and `fat`. */
void probe_part(struct disk *disk, struct part *part);
