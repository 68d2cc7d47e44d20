/* Opens an image and its disk as the options ask, for the commands and the browser alike. */
#pragma once

#include "common/options.h"
#include "disk/disk.h"

/* The error starts with the path. */
struct image *opening_image(const struct options *options, const char *path,
                            struct progress *progress, struct error *error);
/* Whether the reading's choices fit the disk: its partition, offset and FAT copy exist. */
bool opening_fits(struct disk *disk, struct error *error);
