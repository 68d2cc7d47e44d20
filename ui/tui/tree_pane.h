/* The tree of structures. */
#pragma once

#include "tui/keymap.h"
#include "tui/screen.h"
#include "tui/selection.h"
#include "tui/tree_columns.h"

struct tree_pane {
    struct selection *selection;
    /* As last drawn */
    struct rect area;
    int line; /* of the selection */
    VEC(struct row) shown;
    unsigned generation; /* in which those rows are valid */
    bool is_scrolled;    /* by the wheel: the first of them stays, wherever the selection is */
    struct tree_columns columns;
};

void tree_draw(struct tree_pane *pane, bool has_focus);
bool tree_act(struct tree_pane *pane, enum action action);
void tree_click(struct tree_pane *pane, int y);

void tree_wheel(struct tree_pane *pane, int rows);
