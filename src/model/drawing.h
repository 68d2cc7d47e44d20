/* Pictures of how a value lies in its bits. */
#pragma once

#include "model/trail.h"

/* Adds the lines of the node's picture, if it has one, and the facts that go with it. */
void drawing_of_node(const struct trail *trail, line_list *picture, line_list *facts);
/* Adds a line on how the node's bytes make its number. */
void drawing_byte_order(const struct node *node, bool big_endian, line_list *facts);
