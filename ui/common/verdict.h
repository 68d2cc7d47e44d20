/* Findings and drivers' verdicts as text, for `check`, `info` and the browser. */
#pragma once

#include "check/check.h"

const char *verdict_style(enum severity severity);
/* The message, with the partition before it and the count of repeats after it. */
void verdict_headline(const struct disk *disk, const struct finding *finding, struct text *out);
/* The evidence and the likely cause, or else the rule's advice; a newline before each line. */
void verdict_details(const struct finding *finding, const char *way_on, struct text *out);
/* A line of who would mount the volume, and a line of who would not. If the reasons would make that
 * long, it names only the fields. */
void verdict_drivers(const struct volume *volume, line_list *lines);
/* What those verdicts rest on; empty for a volume that has none. */
void verdict_basis(const struct volume *volume, struct text *out);
