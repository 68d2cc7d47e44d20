/* The kinds of node in a FAT volume. */
#pragma once

#include "fs/listing.h"
#include "fs/volume.h"

extern const struct kind volume_kind;
extern const struct kind fat_kind;        /* `within` is the copy */
extern const struct kind cell_kind;       /* `number` is the cell, and `within` the copy */
extern const struct kind cell_value_kind; /* the 28 bits of a FAT32 cell; the same */
extern const struct kind root_kind, data_kind, cluster_kind, slot_kind;

/* The slots of the fixed root or of one cluster, as children of `parent`. */
struct node slot_node(const struct node *parent, uint64_t index);
bool slot_run(const struct node *parent, uint64_t index, struct run *run);
/* The row that decodes the slot with these bytes. */
const struct field *slot_record(struct volume *volume, const uint8_t *raw);
/* Adds what libmagic makes of a file's content, and for a deleted file what is left of it. */
void slot_describe_content(struct volume *volume, const struct file *file,
                           struct description *desc);

/* The Files branch of a volume's node. */
struct node files_node(const struct node *volume_node);
/* The file that a node of that branch stands for, or NULL. Valid until the next node is asked. */
const struct file *files_file(const struct node *node);

/* The longest stretch that one folded row stands for, so that finding a run's ends is bounded. */
enum { RUN_MAX = 32768 };

/* A cell, or the value inside one of FAT32. */
static inline bool node_is_cell(const struct node *node)
{
    return node->kind == &cell_kind || node->kind == &cell_value_kind;
}
