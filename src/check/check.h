/* Checks a disk against the specifications, and names the mistakes behind what it finds. */
#pragma once

#include "check/expected.h"
#include "disk/disk.h"
#include "model/finding.h"

struct report {
    finding_list findings; /* causes first, from the layout down; then by severity and offset */
    unsigned counts[SEVERITY_COUNT];
    struct tally tally; /* how often each rule fired */
};

/* Covers what disk_covers says. Without causes, each finding is a rule's. NULL if it is cancelled.
 */
struct report *check_disk(struct disk *disk, bool with_causes, struct progress *progress);
/* The same with causes, and with the chosen volume compared with `expected`, unless that is NULL.
 */
struct report *check_against(struct disk *disk, const struct expected *expected,
                             struct progress *progress);
void check_free(struct report *report);

/* The sets of rules in the order of the reference, from 0; NULL after the last. */
const struct rule_set *check_rule_set(size_t index);
/* "2 errors, 1 warning"; notes are named only if `notes` is set. Empty if there is nothing to name.
 */
struct word check_summary(const struct report *report, bool notes);
