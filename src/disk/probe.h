/* Recognises what a part holds. A further file system is one more row in the table of probes. */
#pragma once

#include "disk/disk.h"

extern const struct volume_probe probe_for_tables;

/* Whether sector 0 starts a file system, and so must not be taken for a partition table. */
bool probe_is_unpartitioned(struct disk *disk);

/* Sets the part's `system` and `fat`. */
void probe_part(struct disk *disk, struct part *part);
