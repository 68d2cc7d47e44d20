/* Moves the cursor of the hex pane, and scrolls after it. */
#pragma once

#include "tui/hex_layout.h"
#include "tui/keymap.h"
#include "tui/screen.h"
#include "tui/selection.h"

struct hex_pane {
    struct selection *selection;
    struct rect area; /* of the rows, as last drawn */
    uint64_t top;
    bool wants_text;
    bool is_scrolled;     /* by the wheel, so the cursor may be out of sight... */
    uint64_t scrolled_at; /* ...until it moves from this bit */
};

struct hex_row hex_pane_row(const struct hex_pane *pane, uint64_t offset);
void hex_wheel(struct hex_pane *pane, int rows);
/* Brings the cursor into view. */
void hex_scroll(struct hex_pane *pane);
/* Whether the cursor is on one digit, as in a FAT12 table, and not on a whole byte. */
bool hex_is_on_digit(const struct hex_pane *pane);
bool hex_act(struct hex_pane *pane, enum action action);
void hex_click(struct hex_pane *pane, int y, int x);
