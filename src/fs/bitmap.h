/* The allocation bitmap of a format that has one: a bit for each cluster, from cluster 2 and from
 * the lowest bit of a byte. It lies in clusters itself. */
#pragma once

#include "fs/chain.h"

struct bitmap {
    struct chain chain;
    uint32_t clusters; /* that have a bit; 0 if the bitmap cannot be found */
};

enum bit_state { BIT_FREE, BIT_USED, BIT_ABSENT };

/* The bits of these clusters, as many of them as lie together. No bits if the first has none, as on
 * a volume without a bitmap. */
struct span bitmap_span(const struct volume *volume, uint32_t first, uint32_t count);
enum bit_state bitmap_get(const struct volume *volume, uint32_t cluster);
/* Adds those of the clusters that are in use to a tidy set. It stops at the first whose bit cannot
 * be read, or when the set has FRAGMENTS_MAX ranges, and returns the cluster that it has reached.
 */
uint32_t bitmap_read(const struct volume *volume, struct range clusters, range_set *used,
                     struct progress *progress);
/* Links a description to the cluster's bit, if it has one. */
void bitmap_link(const struct volume *volume, uint32_t cluster, struct description *desc);
