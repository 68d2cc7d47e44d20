/* Looks through every sector for volumes, whatever the partition tables say. */
#pragma once

#include "disk/disk.h"

struct scan_result {
    uint64_t offset, bytes; /* bytes is 0 where it is not known */
    const char *type;
    const char *by; /* "boot sector", "backup boot sector", "FAT" or "folders" */
    bool guessed;
    struct word label;
    uint64_t stored_offset; /* what --offset takes: the same, except under wear levelling */
    bool named;             /* a table has a partition here, which opens as it is */
};

/* `take` returns false to stop the scan. */
void scan_disk(struct disk *disk, bool (*take)(void *context, const struct scan_result *result),
               void *context, struct progress *progress);
