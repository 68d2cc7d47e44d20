/* What every format needs to make the children of its volume's node. */
#pragma once

#include "fs/volume.h"

/* Appends regions to a volume's list, in the order of their bytes. */
struct region_cursor {
    const struct node *parent;
    uint64_t at; /* in bits */
};

/* Adds nothing for a node of no bits. */
void regions_add(struct region_cursor *cursor, struct node node);
/* Bytes with no structure, up to offset `end`. The row gives their name, label and explanation. */
struct node regions_plain(const struct region_cursor *cursor, const struct field *row,
                          uint64_t end);
void regions_add_tables(struct region_cursor *cursor);
/* The clusters, and what is left of the volume after them. */
void regions_add_heap(struct region_cursor *cursor);

extern const struct kind volume_kind;
