/* The box around a view. */
#pragma once

#include "tui/screen.h"

struct frame {
    struct rect body, panel; /* inside the lines; the panel may have no rows */
};

/* Draws the box, with a panel of up to `panel_rows` below the body. */
struct frame frame_draw(struct rect area, int panel_rows);
/* The usual height of the panel on this screen. */
int frame_panel_rows(struct rect area);
/* Puts a title into the line above a rectangle, or a remark into the line below it. */
void frame_title(struct rect below, bool lit, const char *title);
void frame_remark(struct rect above, const char *remark);
void frame_divide(struct rect body, int x);
/* Returns whether all the lines fitted. */
bool frame_fill(struct rect panel, const line_list *lines);
/* Keeps `selected` among the `rows` lines from `top` on. */
uint64_t frame_scroll(uint64_t top, uint64_t selected, uint64_t count, int rows);
