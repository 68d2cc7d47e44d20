/* Divides the frame between the hex pane and what stands to its left. */
#pragma once

#include "tui/state.h"

enum { SPLIT_FOR_TREE = 32, SPLIT_FOR_LIST = 36 }; /* the columns that each needs */

struct split {
    struct rect left, right; /* one has no columns if only the other is shown */
};

/* Also draws the line between them. `keeps_right` chooses the one that is left if only one fits. */
struct split split_draw(const struct browser *browser, struct rect body, int needed,
                        bool keeps_right);
/* The keys that change the layout. False for any other. */
bool split_act(struct browser *browser, enum action action);
