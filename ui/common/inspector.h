/* What bytes with no known structure would be as the numbers that FAT has. */
#pragma once

#include "base/style.h"
#include "image/image.h"

/* Adds nothing where the bytes are absent or all zero. */
void inspector_lines(struct image *image, uint64_t offset, line_list *lines);
