/* Whether well-known drivers would mount a volume. This comes from reading their source (Linux
 * fs/fat/inode.c, FatFs R0.16, Microsoft's fastfat sample, EDK2 FatPkg), not from running them. */
#pragma once

#include "fs/volume.h"

enum driver { DRIVER_LINUX, DRIVER_FATFS, DRIVER_WINDOWS, DRIVER_UEFI, DRIVER_COUNT };

#define DRIVER_CAVEAT "judged from their source, not by running them"

struct driver_verdict {
    const char *key;   /* for scripts: "linux" */
    const char *name;  /* for people: "Windows (fastfat sample)" */
    const char *type;  /* "FAT12", ...; NULL if it refuses */
    const char *field; /* the one that it refuses */
    const char *why;
};

struct driver_verdict driver_judge(const struct volume *volume, enum driver driver);
