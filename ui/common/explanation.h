/* The explanation of a node as lines of text, for the browser's panel and for `explain`. */
#pragma once

#include "model/trail.h"

/* `desc` is the node's description, in full detail. `offset` is the byte of it that is looked at.
 */
void explanation_lines(const struct trail *trail, const struct description *desc, uint64_t offset,
                       int width, line_list *lines);
