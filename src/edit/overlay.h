/* Edits, held in memory over an image that stays as it is, with undo and redo. */
#pragma once

#include "image/image.h"
#include "model/span.h"

/* The new bits of one byte. */
struct patch {
    uint64_t offset;
    uint8_t mask, bits;
    uint8_t old; /* the byte of the image underneath, when the edit was made */
};

typedef VEC(struct patch) patch_list;

/* All zero is no edits. */
struct overlay {
    patch_list log;   /* of every edit in order, undone ones last */
    VEC(size_t) ends; /* where in the log each edit ends */
    size_t done;      /* how many edits are in force */
    patch_list net;   /* their sum: sorted, one for each byte that differs */
};

static inline uint8_t patch_apply(const struct patch *patch, uint8_t byte)
{
    return (uint8_t)((byte & ~patch->mask) | patch->bits);
}

/* Appends patches that put the low bits of `value` into a span of up to 64 bits. */
void patches_add_bits(patch_list *patches, struct span span, uint64_t value);
void patches_add_bytes(patch_list *patches, uint64_t offset, const void *bytes, size_t count);

/* How many patches from `first` on, `most` at most, are of neighbouring bytes. */
size_t patches_run_length(const patch_list *patches, size_t first, size_t most);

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
