/* The FAT in short: stretches of cells in which each names the next. Free cells take no room. */
#pragma once

#include "fs/volume.h"

enum { FRAGMENTS_MAX = 1 << 23 };

struct fragment {
    uint32_t cluster, count;
    uint32_t next;  /* the value of its last cell */
    uint32_t claim; /* for the owner index: its lowest claim, from 1; or 0 */
};

struct fragments {
    VEC(struct fragment) all; /* in cluster order */
    uint32_t used, bad;       /* clusters */
    uint32_t unknown;         /* clusters whose cell cannot be read */
    uint32_t marked_links,
        first_marked_link; /* cells that name a cluster, and have reserved bits set */
    bool partial;          /* there are more than FRAGMENTS_MAX */
};

/* For formats in which the FAT alone says which clusters are in use. */
void fragments_from_table(const struct volume *volume, unsigned copy, struct fragments *fragments,
                          struct progress *progress);
/* The index of the first fragment that ends after `cluster`; all.count if none does. */
size_t fragments_from(const struct fragments *fragments, uint32_t cluster);
/* The fragment that has this cluster, or NULL. `hint` is an index at which it may well be. */
struct fragment *fragments_find(const struct fragments *fragments, uint32_t cluster, size_t hint);

/* How many of these clusters are not free. */
uint32_t fragments_count_used(const struct fragments *fragments, uint32_t first, uint32_t count);
