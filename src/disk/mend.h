/* Runs a diagnosis over a disk: first the mistakes in how its volumes are placed, and then each
 * file system's own. */
#pragma once

#include "disk/disk.h"
#include "fs/cause.h"

enum { MEND_MAX_VOLUMES = 16 };

enum disk_cause {
    CAUSE_TEXT_MODE,
    CAUSE_PARTITION_START,
    CAUSE_PARTITION_LENGTH,
    CAUSE_SIGNATURE_SWAPPED,
    DISK_CAUSE_COUNT
};

static_assert((int)DISK_CAUSE_COUNT <= (int)FIRST_FORMAT_ASSUMPTION, "no two share a bit");

extern const struct cause disk_causes[DISK_CAUSE_COUNT];

/* Both work between disk_begin and disk_finish. The first diagnoses a part, or with NULL the
 * tables. With `searching` any cause may be accepted; else only those that the reading assumes. */
void mend_part(struct disk *disk, struct part *part, bool searching, struct diagnosis *diagnosis);
void mend_as_assumed(struct disk *disk);
