/* Groups the changes of a diff by the edits that have made them. */
#pragma once

#include "diff/diff.h"
#include "edit/overlay.h"

/* For each change, the index of the one that stands for its edit; the caller frees the array. That
 * is the smallest change at the edit's first bytes. Without an overlay, a change
 * of a file's entry stands for all changes of that file.
 * `heads` gets how many do. */
size_t *grouping_by_edit(const struct diff *diff, const struct overlay *overlay, size_t *heads);
