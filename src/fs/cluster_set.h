/* A set of clusters. Its cost follows what it holds, not the size of the volume. */
#pragma once

#include <stdbool.h>

#include "base/map.h"

/* All zero is empty. */
struct cluster_set {
    struct map words; /* cluster / 64 to a bit for each of those 64 */
};

static inline bool cluster_set_has(const struct cluster_set *set, uint32_t cluster)
{
    return map_get(&set->words, cluster / 64) >> cluster % 64 & 1;
}

static inline void cluster_set_add(struct cluster_set *set, uint32_t cluster)
{
    map_put(&set->words, cluster / 64,
            map_get(&set->words, cluster / 64) | UINT64_C(1) << cluster % 64);
}

static inline void cluster_set_free(struct cluster_set *set)
{
    map_free(&set->words);
}
