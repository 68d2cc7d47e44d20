/* Turns a value, typed in a node's own terms, into patches. A value that does not fit its bits is
 * refused; one that fits but is wrong for FAT is not. */
#pragma once

#include "disk/where.h"
#include "edit/overlay.h"

/* `every_copy` is for a cell: whether the mirrored FATs change with it. */
bool value_parse(const struct node *node, bool every_copy, const char *text, patch_list *patches,
                 struct error *error);
/* WHERE=VALUE. An offset, a sector or a cluster takes hex bytes; `cell:N` changes every mirrored
 * copy. `part` is as for where_resolve. */
bool value_assign(struct disk *disk, struct part *part, const char *assignment, patch_list *patches,
                  struct error *error);

struct value_form {
    struct word now;     /* the present value, as it would be typed */
    struct word accepts; /* "0 to 255", "YYYY-MM-DD", ... */
};

/* False if the node has no single value: a region, or a record. */
bool value_describe(const struct node *node, struct value_form *form);

/* Appends patches that give a cell a value, in one FAT copy or in all that are mirrored. */
void value_put_cell(const struct volume *volume, unsigned copy, bool every_copy, uint32_t cell,
                    uint64_t value, patch_list *patches);
