/* The nodes that every format shares: the FATs, the clusters, and the Files branch. */
#pragma once

#include "fs/file.h"

extern const struct kind heap_kind, table_kind;

const struct value_type *cell_value_type(const struct node *node);

/* If `value` is a cluster: points the description at it, and adds its cell and the arithmetic. */
void heap_point_at_cluster(struct volume *volume, uint64_t value, struct description *desc);

/* The `aside` of a volume's kind: its Files branch. */
bool files_aside(const struct node *volume_node, struct node *aside);
/* The file that a node of that branch stands for, or NULL. Valid until the next node is asked. */
const struct file *files_file(const struct node *node);
/* Adds what libmagic makes of a file's content, and for a deleted file what is left of it. */
void files_describe_content(struct volume *volume, const struct file *file,
                            struct description *desc);
