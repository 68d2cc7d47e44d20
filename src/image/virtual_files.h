/* The files that a virtual disk consists of, and what they lack. */
#pragma once

#include "image/container.h"

/* Adds to `disk` each file that the container refers to, and marks as unreadable what a file that
 * is cut off should have held. Call it only after qemu has accepted the disk. */
void virtual_files_inspect(const struct unwrapping *job, bool follow_references,
                           struct image *disk);
