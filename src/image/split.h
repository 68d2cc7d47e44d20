/* An image that is cut into numbered files: NAME.001, NAME.002, and so on. */
#pragma once

#include "image/image.h"

/* If `first`, which was opened from `path`, is the first of such parts, gives them all as one
 * image. Else NULL, and `first` gets a note if it is a later part, or the rest is lacking. */
struct image *split_join(struct image *first, const char *path);
