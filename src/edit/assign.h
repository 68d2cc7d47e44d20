/* Assignments as users type them: WHERE=VALUE. */
#pragma once

#include "disk/disk.h"
#include "model/patch.h"

/* An offset, a sector or a cluster takes hex bytes; `cell:N` changes every mirrored copy. `part` is
 * as for where_resolve. */
bool assign_parse(struct disk *disk, struct part *part, const char *assignment, patch_list *patches,
                  struct error *error);
