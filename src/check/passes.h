/* What the files of the checker share. */
#pragma once

#include "check/check.h"

extern const struct rule_set image_rules;
extern const struct rule rule_image_ragged, rule_limit_reached;

/* Runs every rule on the tables and on the covered parts. */
void check_run(struct disk *disk, struct findings *findings, struct progress *progress);
void check_image(struct disk *disk, struct findings *findings);
/* How the part in hand fits its table entry and the image. */
void check_placement(struct disk *disk, struct findings *findings);
/* Replaces findings by the causes that explain them. */
void check_causes(struct disk *disk, struct findings *findings, struct progress *progress);
/* Those of the reading's assumptions that cure nothing. `tally` is that of the disk as it is read.
 */
uint32_t check_assumptions(struct disk *disk, const struct tally *tally, struct progress *progress);
