/* The widths of the tree's columns. Siblings share them, and they follow from the parent alone, so
 * they do not change as rows come into view. */
#pragma once

#include "model/trail.h"

enum { TREE_COLUMNS_REMEMBERED = 32 };

struct columns {
    int label, value, meaning;
};

struct tree_columns {
    struct measured {
        uint64_t key; /* of the parent, the generation and the limit; 0 for none */
        struct columns columns;
    } all[TREE_COLUMNS_REMEMBERED];
    size_t next;
};

/* For the trail's node. A value or a meaning that is wider than `most` does not count. */
struct columns tree_columns_of(struct tree_columns *known, const struct trail *trail,
                               unsigned generation, int most);
