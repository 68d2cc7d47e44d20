/* Pictures of how a value lies in its bits. */
#pragma once

#include "base/style.h"
#include "model/trail.h"

/* Each adds lines to `picture` and to `facts` if the node is of its kind. */
void drawing_of_cell(const struct node *node, line_list *picture, line_list *facts);
void drawing_of_field(const struct trail *trail, line_list *picture, line_list *facts);
