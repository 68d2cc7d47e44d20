/* The explanation of a node as lines of text, for the browser's panel and for `explain`. */
#pragma once

#include "model/trail.h"

/* `desc` is the node's description, in full detail. */
void explanation_lines(const struct trail *trail, const struct description *desc, int width,
                       line_list *lines);
