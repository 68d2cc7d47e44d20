/* What a file that is written from an image may replace, and who may read it. */
#pragma once

#include "image/image.h"

/* Permissions for a new file that lets no one read it who cannot read the image. */
mode_t target_mode_like(const struct image *image);
/* Whether a new file may take the place of `name`, which is relative to the descriptor `folder`. It
 * may not if `source` consists of that file, or if something uses it as a disk. `mode` is narrowed
 * to what the old file allows. */
bool target_may_replace(int folder, const char *name, const struct image *source, mode_t *mode,
                        struct error *error);
/* As rename, but fails with EEXIST if anything has the new name, even a link to nowhere. */
bool target_rename_to_new(const char *from, const char *to);
