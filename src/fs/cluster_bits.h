/* A set of clusters that is filled and searched by whole ranges. A range costs no more than its two
 * ends, and a word for each page between them. */
#pragma once

#include "base/range.h"

struct cluster_bits {
    uint64_t **pages; /* NULL for one with no bit set */
    size_t count;
};

/* For clusters up to `last`. */
struct cluster_bits cluster_bits_new(uint32_t last);
void cluster_bits_free(struct cluster_bits *bits);
void cluster_bits_add(struct cluster_bits *bits, struct range clusters);
/* The first of these clusters that is in the set, or with `member` false that is not; else their
 * end. */
uint64_t cluster_bits_find(const struct cluster_bits *bits, struct range clusters, bool member);
