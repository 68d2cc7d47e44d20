/* The files that can be read from a disk, to tell whether an edit loses any. */
#pragma once

#include "base/map.h"
#include "model/disk.h"

/* Each file is a hash of its entry's place, its name, its size and where its bytes lie. */
struct inventory {
    VEC(uint64_t) files;
    struct map known; /* those, and the same with each file's 8.3 name */
};

void inventory_take(struct disk *disk, struct inventory *inventory, struct pace *pace);
/* How many files of `before` cannot be read in `after` by the same name and from the same place. */
size_t inventory_count_lost(const struct inventory *before, const struct inventory *after);
void inventory_free(struct inventory *inventory);
