/* All causes: those of the image and its tables, and then each file system's. */
#pragma once

#include "fs/cause.h"

/* From 0; NULL after the last. */
const struct cause *cause_at(size_t index);
/* Turns "a,b" into assumptions. The error lists the names. */
bool cause_parse(const char *names, uint64_t *assume, struct error *error);
/* The reverse. */
void cause_names(uint64_t assume, struct text *out);
