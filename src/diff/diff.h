/* The differences between two disks, described as fields, cells, entries and files.
 *
 * Structures are matched by what they are. Whatever that leaves unexplained is then reported by
 * position, so every changed bit is in some change's span, or in a FAT copy of one. */
#pragma once

#include "disk/disk.h"

enum { DIFF_MAX_CHANGES = 200000 }; /* one last change then covers the rest */

struct change {
    struct span span; /* in the second image */
    char *node;       /* the name of the node there */
    char *text;       /* "cell 341: free → end" */
    char *old, *new;
    bool numeric;
    uint64_t old_value, new_value;
    bool aligned;  /* the old bytes that it replaces lie... */
    int64_t shift; /* ...this far on in the first image */
    bool mirrored; /* the other FAT copies have the same change */
    char *path;    /* of the file that it concerns; or NULL */
    bool of_entry; /* it is a change of that file's entry, and not of its cells or its data */
};

struct diff {
    VEC(struct change) changes; /* in disk order */
};

struct diff_options {
    unsigned ignore;         /* a set of enum noise */
    const range_set *within; /* if given, bytes of the second image outside these are equal */
};

/* NULL if it is cancelled. */
struct diff *diff_disks(struct disk *old, struct disk *new, const struct diff_options *options,
                        struct progress *progress);
void diff_free(struct diff *diff);
/* Turns "times,serial" into a set of enum noise. The error lists the words. */
bool diff_parse_ignore(const char *words, unsigned *ignore, struct error *error);
