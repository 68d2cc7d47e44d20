/* Which nodes and digits are faulty or changed. */
#pragma once

#include "tui/background.h"

/* The sign for a gutter: a fault, a change, or a blank. */
const char *marks_sign(const struct background *background, struct span span);
/* MARK_FAULT and MARK_CHANGED for the hex digit at this bit. */
unsigned marks_of_digit(const struct background *background, uint64_t bit);
/* The first change that touches the span, or a FAT copy of it. */
const struct change *marks_change(const struct background *background, struct span span);
