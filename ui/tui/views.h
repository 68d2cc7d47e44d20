/* The views, and the pieces that they are drawn from. */
#pragma once

#include "tui/state.h"

extern const struct view panes_view;

void findings_open(struct browser *browser);
void differences_open(struct browser *browser);

void help_open(struct browser *browser);
void explanation_open(struct browser *browser);
void map_open(struct browser *browser);
void file_view_open(struct browser *browser);

/* frame.c */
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

/* status.c: the first and the last line of the screen */
void status_draw_header(struct browser *browser, struct rect line);
void status_draw_footer(struct browser *browser, struct rect screen);

/* tree_pane.c */
void tree_draw(struct browser *browser);
bool tree_act(struct browser *browser, enum action action);
void tree_click(struct browser *browser, int y);

/* hex_pane.c and hex_moves.c */
void hex_draw(struct browser *browser);
/* Brings the cursor into view. */
void hex_scroll(struct browser *browser);
/* Whether the cursor is on one digit, as in a FAT12 table, and not on a whole byte. */
bool hex_is_on_digit(const struct browser *browser);
bool hex_act(struct browser *browser, enum action action);
void hex_click(struct browser *browser, int y, int x);

/* panel.c */
/* The findings and changes at the selection, and then its explanation. `story` is filled in. */
void panel_lines(struct browser *browser, int width, bool whole, struct description *desc,
                 line_list *lines);
void panel_draw(struct browser *browser, struct rect panel);
/* The first finding at the selection; with `fixable`, the first that has a fix. */
const struct finding *panel_finding(struct browser *browser, bool fixable);

/* The sign for a gutter: a fault, a change, or a blank. */
const char *marks_sign(const struct session *session, struct span span);
/* MARK_FAULT and MARK_CHANGED for the hex digit at this bit. */
unsigned marks_of_digit(const struct session *session, uint64_t bit);
/* The first change that touches the span, or a FAT copy of it. */
const struct change *marks_change(const struct session *session, struct span span);
