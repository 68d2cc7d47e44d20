/* A node together with the way to it from the root, which gives its name and its neighbours. */
#pragma once

#include "model/node.h"

enum { TRAIL_MAX = 40 };
#define TRAIL_ASIDE UINT64_MAX /* the index of a node's aside */

struct trail {
    unsigned depth; /* 0 at the root */
    struct node nodes[TRAIL_MAX];
    uint64_t indices[TRAIL_MAX]; /* of each node in its parent */
};

static inline const struct node *trail_node(const struct trail *trail)
{
    return &trail->nodes[trail->depth];
}

void trail_start(struct trail *trail, struct tree *tree);
/* False if the trail is full, or if there is no aside. */
bool trail_push(struct trail *trail, uint64_t index);
/* Moves to the leaf that holds `bit`, starting from where the trail is. False if none does. */
bool trail_to_leaf(struct trail *trail, uint64_t bit);
/* Starts anew, and goes to the largest node that starts `span` and lies in it, else to the leaf. */
bool trail_to_span(struct trail *trail, struct tree *tree, struct span span);
/* Follows a dotted name from where the trail is. If a part is not found, the trail stays at the
 * last that was, and the result is false. */
bool trail_follow(struct trail *trail, const char *name);
/* Moves to the next node in disk order, going into this one's children if `descend`. It never
 * leaves the node at depth `top`, and returns false when that is done. */
bool trail_advance(struct trail *trail, unsigned top, bool descend);

/* Appends the unique, stable name of the node at `depth`: "p1.fat2.cell5". */
void trail_name(const struct trail *trail, unsigned depth, struct text *out);
/* Appends the name of the node that trail_to_span finds. */
void trail_name_span(struct tree *tree, struct span span, struct text *out);
/* Appends the labels from the top down: "FAT 1 › cell 3". */
void trail_labels(const struct trail *trail, unsigned from, struct text *out);

/* The style of the value of the node at `depth`, by what it is. */
const char *trail_style(const struct trail *trail, unsigned depth);
