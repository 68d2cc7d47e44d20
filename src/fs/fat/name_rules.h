/* Rules on the names of one entry. */
#pragma once

#include "check/checking.h"
#include "fs/fat/folder.h"

void check_short_name(struct checking *checking, const struct slot *slot);
void check_long_name(struct checking *checking, const struct long_run *run, const struct slot *slot,
                     const struct long_name *name);
/* Reports the live slots among the first `count` of a run. */
void check_orphans(struct checking *checking, const struct long_run *run, unsigned count,
                   uint32_t folder);
