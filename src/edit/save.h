/* Writes edits out. This is the only code that opens an image for writing. */
#pragma once

#include "base/progress.h"
#include "edit/overlay.h"

/* A raw, sparse copy of `image`, which appears under `path` whole or not at all. It never replaces
 * a file that the image consists of, and any other only with `replace`. errno is EEXIST after a
 * refusal for that reason alone. */
bool save_copy(struct image *image, const char *path, bool replace, struct progress *progress,
               struct error *error);

/* Whether an image that open_image gave could be written in place at all. */
bool save_can_write(struct image *base, struct error *error);
/* Writes the edits into the file or device at `path`, which `base` was opened from. The old bytes
 * are first flushed to a new undo file, an xxd dump, whose name goes to `undo`. */
bool save_in_place(struct image *base, const char *path, const struct overlay *overlay,
                   struct text *undo, struct error *error);
