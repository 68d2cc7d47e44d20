/* A part is a place that may hold a file system: a partition, a boot image, or the whole image. */
#pragma once

#include "base/text.h"
#include "model/span.h"

enum scheme {
    SCHEME_NONE,
    SCHEME_PRIMARY,
    SCHEME_LOGICAL,
    SCHEME_GPT,
    SCHEME_EL_TORITO,
    SCHEME_ESP,
    SCHEME_FOUND, /* no table that we read names it, but a search has met it */
};

struct part {
    unsigned number; /* as fdisk numbers it; 0 without a table */
    enum scheme scheme;
    uint64_t offset, bytes;
    struct span entry;     /* the table entry that names it */
    const char *type_name; /* what that entry says it holds, or NULL */
    bool promised;         /* that entry, or the user with --offset, says that it is a FAT volume */
    const char *system;    /* "FAT12", "NTFS", ...; NULL if no probe knows it */
    struct volume *volume; /* also for one that is too damaged to have a `system` */
    char *description;     /* see disk_type_of */
};

/* Whether an MBR or a GPT places it, so that its boot sector should state the same start. */
static inline bool part_is_in_sectors(const struct part *part)
{
    return part->scheme >= SCHEME_PRIMARY && part->scheme <= SCHEME_GPT;
}

/* "partition 2", "boot image 1", "volume 1", "the image" */
static inline struct word part_name(const struct part *part)
{
    if (part->scheme == SCHEME_FOUND)
        return word_of("volume %u", part->number);
    if (part->scheme != SCHEME_NONE)
        return word_of("%s %u", part->scheme == SCHEME_EL_TORITO ? "boot image" : "partition",
                       part->number);
    return part->promised ? word_of("the volume at %" PRIu64, part->offset) : word_of("the image");
}
