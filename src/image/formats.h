/* Tells by its signature what kind of file an image is. */
#pragma once

#include "image/container.h"

/* The container that it is, or NULL. */
const struct container *formats_container(struct image *image);
/* The format that it has, if that is one that we can only name; or NULL. */
const struct foreign_format *formats_foreign(struct image *image);
