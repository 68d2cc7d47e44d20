/* What can be told by its bytes alone, wherever it lies in the start of a volume. */
#pragma once

#include "base/progress.h"
#include "image/image.h"

enum { LANDMARKS_MAX = 64 }; /* of each sort */

/* A . entry, and the cluster that it names. */
struct dot_landmark {
    uint64_t offset;
    uint32_t cluster;
};

struct landmarks {
    struct image *image;
    struct progress *progress;
    struct range volume;
    unsigned media; /* what the BPB says, which need not be valid */

    bool is_scanned;
    VEC(uint64_t) fats; /* where a FAT may start */
    VEC(uint64_t) runs; /* where entries start, other than with a . entry */
    VEC(struct dot_landmark) dots;
};

/* Fills in the lists, in ascending order, unless that has been done. The first four members must be
 * set. It reads up to a few MiB past the first entry. */
void landmarks_scan(struct landmarks *landmarks);
/* Adds the folders that start in a further stretch. */
void landmarks_scan_more(struct landmarks *landmarks, struct range range);
void landmarks_free(struct landmarks *landmarks);

/* Whether these bytes are the media byte and ones, as cells 0 and 1 are at any width. */
bool landmarks_is_fat_start(const uint8_t *bytes, unsigned media);
