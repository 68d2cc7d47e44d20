/* Whether a virtual disk names other files. The header is asked, and not qemu, because qemu opens
 * those files in order to answer. */
#pragma once

#include "image/image.h"

/* What it refers to ("a backing file"), or NULL. `driver` is qemu's name for the format. */
const char *references_of(struct image *image, const char *driver);
