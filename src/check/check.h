/* Checks a disk against the specifications, and names the mistakes behind what it finds. */
#pragma once

#include "disk/disk.h"
#include "model/rule.h"

enum { CHECK_MAX_REPEATS = 1000 }; /* of one rule that are kept; all are counted */

struct cause;

/* The one right value, where there is one. */
struct fix {
    enum { FIX_NONE, FIX_VALUE, FIX_CELL, FIX_COPY } kind;
    struct span span;
    uint64_t value; /* the new value; for FIX_COPY, the offset to copy from */
};

typedef VEC(struct finding) finding_list;

struct finding {
    enum rule_id rule;
    enum severity severity;
    struct span span;
    const struct part *part; /* NULL if it concerns the image or its tables */
    char *message;
    bool has_found, has_expected;
    uint64_t found, expected;
    const char *wanted; /* what was expected, where that is not one number */
    const char *advice; /* its rule's, unless this case has its own; may be NULL */
    uint64_t count;     /* how often the rule fired; for a cause, all the faults that it explains */
    bool unlisted;      /* there are more under it than are kept */
    struct fix fix;
    struct fix
        reverse_fix; /* where two copies differ and either may be the right one: the other way */

    const struct cause *cause;
    uint32_t assume;    /* the assumptions that read the image as its author meant it */
    bool leaves_faults; /* ...in which there is more to find */
    char *evidence;     /* lines */

    finding_list under; /* repeats, and consequences */
};

struct report {
    finding_list findings; /* those with a cause first, then by severity and offset */
    unsigned counts[SEVERITY_COUNT];
    uint64_t faults[RULE_COUNT]; /* how often each rule fired */
    uint32_t needless;           /* assumptions without which the image reads at least as well */
};

/* Covers what disk_covers says. NULL if it is cancelled. */
struct report *check_disk(struct disk *disk, struct progress *progress);
/* The same without looking for causes, so each finding is a rule's. */
struct report *check_rules(struct disk *disk, struct progress *progress);
void check_free(struct report *report);

/* Calls `visit` for each finding and all that is under it, parents first. */
void check_walk(const finding_list *findings,
                void (*visit)(void *context, const struct finding *finding, unsigned depth),
                void *context);
/* "2 errors, 1 warning"; notes are named only if `notes` is set. Empty if there is nothing to name.
 */
struct word check_summary(const struct report *report, bool notes);
