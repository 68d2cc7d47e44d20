/* The mistakes that can be named.
 *
 * A cause is another way to read the bytes. It is tried by opening the image again in that way and
 * checking it again, and it is named only if the faults that it should cure are gone. */
#pragma once

#include "fs/volume.h"
#include "model/finding.h"

/* Causes of one stage exclude each other, and the one that leaves the fewest faults wins. */
enum stage { STAGE_IMAGE, STAGE_BOOT, STAGE_TABLE, STAGE_DATA, STAGE_ALONE };

/* Both readings of one volume. */
struct trial {
    const struct tree *tree, *other_tree;
    const struct part *part, *other_part; /* NULL for a cause of the whole image */
    struct volume *volume, *other;        /* NULL where the part has none */
    struct tally before, after;
    const struct finding *lead; /* the gravest of the findings that it would cure */
    struct progress *progress;

    /* For the cause to fill in. */
    struct span span;
    struct text evidence;
};

struct cause {
    const char *name;
    uint32_t assumption;
    uint32_t companion; /* an assumption that is tried along with it, if it fails alone */
    enum stage stage;
    enum severity severity; /* at least */
    unsigned cures;         /* families of faults that must go */
    unsigned eases; /* those that must not grow; if they are all there is, they must go too */
    const char *headline;
    const char *hint;
    /* Optional: whether the ordinary reading leaves room for it, which saves a trial. */
    bool (*applies)(struct trial *trial);
    /* Writes the evidence, and may move the span. False if the evidence is too thin after all. */
    bool (*check_evidence)(struct trial *trial);
};
