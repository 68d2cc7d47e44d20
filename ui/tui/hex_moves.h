/* Moves the cursor of the hex pane, and scrolls after it. */
#pragma once

#include "tui/keymap.h"
#include "tui/screen.h"
#include "tui/selection.h"

struct hex_pane {
    struct selection *selection;
    struct rect area; /* as last drawn */
    uint64_t top;
};

/* Brings the cursor into view. */
void hex_scroll(struct hex_pane *pane);
/* Whether the cursor is on one digit, as in a FAT12 table, and not on a whole byte. */
bool hex_is_on_digit(const struct hex_pane *pane);
bool hex_act(struct hex_pane *pane, enum action action);
void hex_click(struct hex_pane *pane, int y, int x);
