/* Draws the hex pane. */
#pragma once

#include "tui/hex_moves.h"

void hex_draw(struct hex_pane *pane, struct rect area, bool has_focus);
