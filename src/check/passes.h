/* What the files of the checker share. */
#pragma once

#include "check/check.h"

extern const struct rule_set image_rules, expect_rules;
extern const struct rule rule_image_ragged, rule_limit_reached, rule_contradiction;

/* The files that one part should have. */
struct expectation {
    const struct expected *tree;
    size_t part; /* its place among the disk's, which need not have it */
};

/* Runs every rule on the tables and on the covered parts. `expectation` may be NULL. */
void check_run(struct disk *disk, const struct expectation *expectation, struct findings *findings,
               struct progress *progress);
void check_image(struct disk *disk, struct findings *findings);
/* Reports what has failed to be read so far, unless that has been done. */
void check_unreadable(struct disk *disk, struct findings *findings);
/* Compares the volume of the part in hand, if there is one, with the tree. */
void check_expected(const struct expected *expected, struct findings *findings,
                    struct progress *progress);
/* How the part in hand fits its table entry and the image. */
void check_placement(struct disk *disk, struct findings *findings);
/* Finds the causes, and puts them before the findings. Those that they explain are folded under
 * them, and those that they hid are added. */
void check_causes(struct disk *disk, const struct expectation *expectation, finding_list *findings,
                  struct progress *progress);
