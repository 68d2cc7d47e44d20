/* What the guesses at a layout share: a candidate, and its score by the volume's contents. */
#pragma once

#include "fs/fat/fat.h"

enum {
    GUESS_SECTOR = 512, /* every sector size is taken as this, since only the places matter */
    GUESS_MAX_CLUSTER = 512 * 1024,
    GUESS_MAX_ROOT = 65520 * SLOT_BYTES,
};

/* All in bytes. */
struct layout {
    unsigned bits, media, fats;
    uint64_t fat_offset, fat_bytes, root_bytes; /* the first counts from the start of the image */
    uint32_t cluster_bytes;
    int score;
    uint64_t owned; /* the clusters of the chains that were sampled */
    bool has_files; /* its root has an entry whose chain is whole */
};

/* A cluster has 128 sectors at most, so a very large one means larger sectors. */
static inline uint64_t layout_sector_bytes(const struct layout *layout)
{
    return MAX(GUESS_SECTOR, layout->cluster_bytes / 128);
}

static inline uint64_t layout_data_offset(const struct layout *layout)
{
    return layout->fat_offset + layout->fats * layout->fat_bytes + layout->root_bytes;
}

/* Makes it the volume's geometry, as large as both its room and its FAT allow. */
bool layout_apply(struct volume *volume, const struct layout *layout);

/* Applies a layout and scores it by a sample of entries. With `by_chains_alone` no cluster is read,
 * so the place of the data does not count. `folder`, if not 0, is sampled as well as the root.
 * `memo` keeps each chain's length and end, which depend only on the cell width. */
bool layout_score(struct volume *volume, struct layout *layout, struct map *memo,
                  bool by_chains_alone, uint32_t folder);

/* Each gives its best layout, and leaves the volume's geometry in any state. */
bool guess_from_fat(struct volume *volume, struct layout *best);
bool guess_from_folders(struct volume *volume, struct layout *best);
