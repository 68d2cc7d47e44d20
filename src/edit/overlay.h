/* Edits, held in memory over an image that stays as it is, with undo and redo. */
#pragma once

#include "image/image.h"
#include "model/patch.h"

/* All zero is no edits. */
struct overlay {
    patch_list log;   /* of every edit in order, undone ones last */
    VEC(size_t) ends; /* where in the log each edit ends */
    size_t done;      /* how many edits are in force */
    patch_list net;   /* their sum: sorted, one for each byte that differs */
};

/* Makes the patches one edit over `base`, and forgets what could be redone. False, and no edit, if
 * one of the bytes is not present there. */
bool overlay_apply(struct overlay *overlay, struct image *base, const patch_list *patches,
                   struct error *error);
bool overlay_undo(struct overlay *overlay);
bool overlay_redo(struct overlay *overlay);
void overlay_free(struct overlay *overlay);

/* The base as edited. It borrows both, and must be closed before the overlay changes. */
struct image *overlay_image(const struct overlay *overlay, struct image *base);
/* The bits of a byte that differ from what was underneath. */
uint8_t overlay_changed_bits(const struct overlay *overlay, uint64_t offset);
/* How many edited bytes are no longer, in `base`, what they were when they were edited. */
size_t overlay_conflicts(const struct overlay *overlay, struct image *base);
void overlay_ranges(const struct overlay *overlay, range_set *ranges);
