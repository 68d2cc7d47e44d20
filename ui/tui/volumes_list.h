/* Scans the image for volumes, lists them, and switches to one. */
#pragma once

#include "tui/state.h"

void volumes_list_open(struct browser *browser);
/* Reads the volume at this offset of the file, as --offset does; or with NULL, the tables again. */
void volumes_switch(struct browser *browser, const uint64_t *offset);
