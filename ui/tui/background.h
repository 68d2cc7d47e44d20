/* The work that runs between keys, and its results. It lasts for one load of the disk. */
#pragma once

#include "base/job.h"
#include "diff/diff.h"
#include "edit/fix.h"
#include "tui/session.h"

/* Microseconds. A key waits for one step at most. A small image is read within the head start. */
enum { BACKGROUND_STEP = 1500, BACKGROUND_HEAD_START = 8000 };

/* In order of priority: the first that is due runs, and the others stay paused. */
enum background_task {
    BACKGROUND_INDEX, /* the owner indexes that are wanted */
    BACKGROUND_SNAPSHOT,
    BACKGROUND_CACHES, /* whatever else of a volume is wanted, such as its deleted files */
    BACKGROUND_FIX,
    BACKGROUND_CHECK,
    BACKGROUND_COMPARE,
    BACKGROUND_NONE
};

enum baseline { BASELINE_RELOAD, BASELINE_EDITS, BASELINE_AGAINST, BASELINE_COUNT };

struct comparison {
    struct image *old; /* NULL if there is nothing to compare with */
    struct diff *diff; /* NULL until it is done */
    range_set bits;    /* that the changes span */
    size_t *heads;     /* for each change: the one that it is a consequence of, or else itself */
    size_t head_count;
};

struct background {
    struct session *session;
    struct job *jobs[BACKGROUND_NONE];
    bool over[BACKGROUND_NONE]; /* it is done, or the user has stopped it */
    unsigned finished;          /* tasks and loads so far */

    struct comparison comparisons[BASELINE_COUNT];
    enum baseline baseline; /* the one that is marked and listed */
    struct report *report;
    range_set faults[SEVERITY_COUNT]; /* bits */
    bool has_earlier_counts;
    unsigned earlier_counts[SEVERITY_COUNT]; /* of findings, before the last reload or edit */
    const struct finding *tried;             /* the one whose fix is wanted */
    struct fix_plan plan;
};

void background_start(struct background *background);
void background_stop(struct background *background);
/* It changes with everything that outdates what a view has cached. */
unsigned background_generation(const struct background *background);

enum background_task background_due(const struct background *background);
/* Works for about this long. True if the generation has changed. */
bool background_work(struct background *background, uint64_t microseconds);
/* Drops a task until the next load. */
void background_cancel(struct background *background, enum background_task task);

/* Waits for results. The body of `for (struct waiting wait = {0}; background_wait(b, &wait);)` is
 * repeated, with work in between, until it finds no result missing or two seconds have passed. */
struct waiting {
    uint64_t deadline;
    unsigned misses;
    bool gave_up;
};
bool background_wait(struct background *background, struct waiting *wait);

/* The trial of a finding's fix, or NULL while that is not done; asking starts it. */
const struct fix_plan *background_fix_plan(struct background *background,
                                           const struct finding *finding);
/* The comparison that is marked, if it is done; else NULL. */
const struct comparison *background_comparison(const struct background *background);
