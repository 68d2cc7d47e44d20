/* The kinds of node in a FAT volume. */
#pragma once

#include "fs/listing.h"
#include "fs/volume.h"

extern const struct kind volume_kind, fat_kind, root_kind, data_kind, slot_kind;

void cell_draw(const struct node *node, line_list *picture, line_list *facts);
/* How the value of a cell is typed, and that of a slot: its 8.3 name or its label. */
const struct value_type *cell_value_type(const struct node *node);
const struct value_type *slot_value_type(const struct node *node);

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
