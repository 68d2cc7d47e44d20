/* How the entries' first clusters and sizes lie side by side. On a volume that was filled once they
 * tile the data area, and so give every cell without a look at the FAT. */
#pragma once

#include "fs/fat/diagnosis/fitting.h"

struct tile {
    uint32_t first, count;
    uint32_t entry; /* in the survey */
};

struct tiling {
    /* In the order of their clusters: each file as if it were in one piece, and each cluster of a
     * folder. */
    VEC(struct tile) tiles;
    bool *is_pinned; /* for each entry: its neighbours leave it no way but to be in one piece */
    size_t overlaps; /* tiles that reach into the next */
    bool is_young;   /* none does, and most are pinned */
};

void tiling_make(struct tiling *tiling, const struct fitting *fitting);
void tiling_free(struct tiling *tiling);
