/* Images that are a plain file or a block device. */
#pragma once

#include "image/image.h"

/* Takes over `fd`, which must be seekable, also when it fails and returns NULL. */
struct image *file_image(int fd, struct error *error);
