/* What the files of the checker share. */
#pragma once

#include "check/check.h"

extern const struct rule_set image_rules;
extern const struct rule rule_image_ragged, rule_limit_reached, rule_contradiction;

/* Runs every rule on the tables and on the covered parts. */
void check_run(struct disk *disk, struct findings *findings, struct progress *progress);
void check_image(struct disk *disk, struct findings *findings);
/* How the part in hand fits its table entry and the image. */
void check_placement(struct disk *disk, struct findings *findings);
/* Finds the causes, and puts them before the findings. Those that they explain are folded under
 * them, and those that they hid are added. Returns the assumptions that nothing bears out. */
uint64_t check_causes(struct disk *disk, finding_list *findings, struct progress *progress);
