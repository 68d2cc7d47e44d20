/* Tries a finding's fix before it is offered.
 *
 * The fix is applied to a view of the image, along with what then has to follow it: checksums,
 * counts and backups. That view is checked and its files are listed. The fix is offered only if the
 * image is better for it and no readable file is lost. */
#pragma once

#include "check/check.h"
#include "edit/overlay.h"

struct fix_plan {
    bool safe;
    patch_list patches;
    uint64_t places;     /* how many of the finding and its repeats it mends */
    struct error remark; /* if it is safe, what else it changes, or empty; else why it is not */
};

/* `edits` are the user's own, which `disk` already shows: where a finding can be mended in two
 * ways, the one that keeps them is taken. False if it is cancelled. */
bool fix_plan(struct disk *disk, const struct finding *finding, const struct overlay *edits,
              struct fix_plan *plan, struct progress *progress);
void fix_plan_free(struct fix_plan *plan);
