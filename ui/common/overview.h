/* A volume's regions as a bar, in their order. Each gets room for its words, and the rest goes by
 * size. */
#pragma once

#include "fs/volume.h"

/* Adds a line of names, a line of bars, and a line with where each region starts. */
void overview_lines(const struct volume *volume, int width, line_list *lines);
