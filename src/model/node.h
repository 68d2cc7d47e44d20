/* The tree of an image. A node is a small value, and its children are computed when asked for.
 *
 * A node's kind is its table of functions. The children that a kind gives must cover the node's
 * bits in order, with no gap. Where another structure overlaps them, node.c cuts them short. */
#pragma once

#include "base/range.h"
#include "base/style.h"
#include "model/description.h"

struct field;
struct node;
struct part;
struct tree;
struct value_type;

/* What a node is, for code that must treat some nodes differently. */
enum role {
    ROLE_OTHER,
    ROLE_VOLUME,
    ROLE_TABLE,      /* one copy of the FAT */
    ROLE_ROOT,       /* a root directory with a fixed place */
    ROLE_HEAP,       /* all the clusters */
    ROLE_CELL,       /* its `number` is the cell's */
    ROLE_CELL_VALUE, /* the same, for the value inside a cell that has other bits too */
    ROLE_BIT,        /* of an allocation bitmap; its `number` is its cluster's */
    ROLE_CLUSTER,
    ROLE_SLOT,
    ROLE_LOOSE_SLOT, /* bytes that are read as a slot, and belong to no volume */
    ROLE_SLACK,
    ROLE_PADDING,
    ROLE_CODE, /* an area of boot code */
    ROLE_TEXT, /* a message in one */
    ROLE_INSTRUCTION,
};

/* Neighbouring children that are alike, which a view may fold into one row. */
struct run {
    uint64_t first, last;
    char label[64];
    char meaning[128];
    bool idle;
};

/* The behaviour that all nodes of one sort share. */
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
    /* Optional: how its value is typed, where that is not as its field's; it may give NULL. */
    const struct value_type *(*value_type)(const struct node *node);
    /* Optional: adds lines that show how the value lies in its bits. */
    void (*draw)(const struct node *node, line_list *picture, line_list *facts);
    enum role role;
    bool loose; /* it lies under an aside: its children are anywhere, and need not tile it */
};

/* What a node's kind needs to know beside its place. A field has its parent's. */
union within {
    unsigned copy;   /* which of several FATs or GPTs it is in, from 0 */
    uint64_t cells;  /* in a FAT that belongs to no volume: how many it has */
    uint64_t folder; /* in the Files branch: the key of the listing that has its file */
    struct {
        unsigned start, end;
    } code; /* in boot code: the bounds of that area in its sector */
};

struct node {
    const struct kind *kind;
    struct tree *tree;
    struct part *part;         /* NULL outside every partition */
    const struct field *field; /* NULL unless a table's row describes it */
    struct span whole;         /* all that it would cover */
    struct span span;          /* what is left to it */
    const char *name;          /* the stem of its stable name */
    uint64_t number;           /* follows the stem, if `numbered` */
    union within within;
    unsigned piece; /* above 0 where other claims cut it into several nodes */
    bool numbered;
};

typedef VEC(struct node) node_list;

/* For kinds: a node with the same tree and partition as `parent`. */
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

static inline bool node_is_cell(const struct node *node)
{
    return node->kind->role == ROLE_CELL || node->kind->role == ROLE_CELL_VALUE;
}

/* A region is a whole volume, or one of its large parts. It belongs to no one file. */
static inline bool node_is_region(const struct node *node)
{
    return node->kind->role >= ROLE_VOLUME && node->kind->role <= ROLE_HEAP;
}

/* Whether it is only bytes, with no structure that we know: content, a gap, or padding. */
bool node_is_plain(const struct node *node);
