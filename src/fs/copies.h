/* How the copies of the FAT differ from the one that drivers read. */
#pragma once

#include "fs/owners.h"

struct copy_difference {
    uint32_t cells, first; /* how many differ, and the first that does */
};

struct copy_difference copies_compare(const struct volume *volume, unsigned copy,
                                      struct progress *progress);
/* An array with that for each copy. */
extern const struct cache_type copies_cache;
