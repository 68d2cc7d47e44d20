/* What a file system is given while every sector of an image is searched for volumes. */
#pragma once

#include "fs/volume.h"

enum { SCAN_SECTOR = 512 };

struct scanning {
    const struct tree *tree; /* of the image as its tables have it */
    struct progress *progress;
    uint64_t floor;              /* the last volume's tables end here, so no other starts before */
    uint64_t passed;             /* where the last volume that the scan has left ends */
    VEC(struct volume *) inside; /* the volumes found so far that reach past this sector */
    /* Opens a volume of this type just as --offset will, or gives NULL. `fat_hint` is as in struct
     * reading. */
    struct volume *(*open)(struct scanning *scanning, const struct fs_type *type, uint64_t offset,
                           uint64_t fat_hint);
    void (*close)(struct volume *volume); /* it takes NULL */
    /* Reports a volume that `open` gave, and takes it over. `by` is what it was found by. */
    void (*report)(struct scanning *scanning, struct volume *volume, const char *by, bool guessed);
    /* Reports a boot sector that names this file system, but gives no volume. */
    void (*report_wreck)(struct scanning *scanning, const struct fs_type *type, uint64_t offset);
};
