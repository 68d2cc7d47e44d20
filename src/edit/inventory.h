/* The files that can be read from a disk, to find out whether an edit loses any. */
#pragma once

#include "disk/disk.h"

/* Each file is a hash of its entry's place, its name and its size, and if its chain is sound, of
 * where its bytes lie. */
struct inventory {
    VEC(uint64_t) files;
    struct map known; /* each in all the forms that it may have had before an edit */
    size_t twins;     /* files whose 8.3 name is, byte for byte, that of another in their folder */
};

void inventory_take(struct disk *disk, struct inventory *inventory, struct progress *progress);
/* How many files of `before` cannot be read in `after` by the same name and from the same place. */
size_t inventory_count_lost(const struct inventory *before, const struct inventory *after);
void inventory_free(struct inventory *inventory);
