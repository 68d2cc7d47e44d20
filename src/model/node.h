/* The tree of an image. A node is a small value, and its children are computed when asked for.
 *
 * A kind only has to make its children tile the node's whole span, in order. Cutting them down to
 * what an earlier claim or the end of a partition leaves is done here, once for all kinds. */
#pragma once

#include "base/range.h"
#include "model/description.h"

struct disk;
struct field;
struct node;
struct part;

/* Neighbouring children that are alike, which a view may fold into one row. */
struct run {
    uint64_t first, last;
    char label[64];
    char meaning[128];
    bool idle;
};

struct kind {
    /* Both NULL for a kind of leaf. */
    uint64_t (*count)(const struct node *node);
    struct node (*child)(const struct node *node, uint64_t index);
    void (*describe)(const struct node *node, struct description *desc);
    /* Optional: the number that the node holds. */
    bool (*value)(const struct node *node, uint64_t *value);
    /* Optional: the run that holds child `index`. */
    bool (*run)(const struct node *node, uint64_t index, struct run *run);
    /* Optional: one more child, which is a way in and no part of the tiling. */
    bool (*aside)(const struct node *node, struct node *aside);
    bool loose; /* it lies under an aside: its children are anywhere, and need not tile it */
};

struct node {
    const struct kind *kind;
    struct disk *disk;
    struct part *part;         /* NULL outside every partition */
    const struct field *field; /* NULL unless a table's row describes it */
    struct span whole;         /* all that it would cover */
    struct span span;          /* what is left to it */
    const char *name;          /* the stem of its stable name */
    uint64_t number;           /* follows the stem, if `numbered` */
    uint64_t within;           /* the kind's own: a FAT copy, a cluster, ... */
    unsigned piece;            /* above 0 where other claims cut it into several nodes */
    bool numbered;
};

typedef VEC(struct node) node_list;

/* For kinds: a node with the same disk and partition as `parent`. */
struct node node_make(const struct node *parent, const struct kind *kind, const char *name,
                      struct span span);
struct node node_numbered(struct node node, uint64_t number);

/* The indices of the children that are left to the node; the aside is not among them. */
struct range node_children(const struct node *node);
struct node node_child(const struct node *node, uint64_t index);
/* The index of the child that holds `bit`, which must lie in a node that is no leaf. */
uint64_t node_index_at(const struct node *node, uint64_t bit);
bool node_is_leaf(const struct node *node);
bool node_aside(const struct node *node, struct node *aside);
bool node_run(const struct node *node, uint64_t index, struct run *run);

/* False if the node is not a number, or if any of it is cut off, missing or unreadable. */
bool node_value(const struct node *node, uint64_t *value);
void node_describe(const struct node *node, enum detail detail, struct description *desc);
/* The last part of the node's name: "cell5". */
struct word node_segment(const struct node *node);
/* The index of the child with this segment. */
bool node_find_child(const struct node *node, const char *segment, uint64_t *index);
