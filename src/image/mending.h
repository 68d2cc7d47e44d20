/* A view of an image in which some bytes are replaced, cleared or taken from elsewhere. It shows a
 * volume as its author meant it to readers that know nothing of mistakes.
 *
 * It is changed in place, and a later change wins over an earlier one. */
#pragma once

#include "image/image.h"

/* Bytes that were written at `from` and belong at `to`. */
struct move {
    uint64_t to, from, count;
    /* If not 0, each `period` bytes were written `stride` bytes after those before them. */
    uint64_t period, stride;
};

enum { MENDING_MAX_MOVES = 4096, MENDING_MAX_BYTES = 256 << 20 };

/* Borrows `base`. Close it as any image. */
struct image *mending_open(struct image *base);

/* A change that would pass a limit is left out, and the view gets a note. */
void mending_put(struct image *view, uint64_t offset, const void *bytes, size_t count);
void mending_clear(struct image *view, uint64_t offset, uint64_t count);
/* The bytes come from the base, whatever the view has there by now. */
void mending_move(struct image *view, struct move move);

/* Where in the base the byte at this offset comes from. */
uint64_t mending_origin(const struct image *view, uint64_t offset);

/* Whether the byte at this offset of the base is shown elsewhere, or another is shown in its place.
 */
bool mending_is_moved(const struct image *view, uint64_t offset);
