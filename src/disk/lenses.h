/* The structures that any bytes can be read as. */
#pragma once

#include "model/lens.h"

/* From 0; NULL after the last. */
const struct lens *lens_at(size_t index);
/* In any letter case. The error lists the names. */
const struct lens *lens_find(const char *name, struct error *error);
