/* The first and the last line of the screen. */
#pragma once

#include "tui/state.h"

void status_draw_header(struct browser *browser, struct rect line);
void status_draw_footer(struct browser *browser, const struct hint *hints, struct rect screen);
