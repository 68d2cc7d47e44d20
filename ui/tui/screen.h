/* The terminal. Only screen.c and input.c know curses. */
#pragma once

#include "base/style.h"

struct rect {
    int y, x, rows, columns;
};

static inline bool rect_holds(struct rect rect, int y, int x)
{
    return y >= rect.y && y < rect.y + rect.rows && x >= rect.x && x < rect.x + rect.columns;
}

enum mark {
    MARK_REVERSE = 1 << 0,
    MARK_UNDERLINE = 1 << 1,
    MARK_BOLD = 1 << 2,
    MARK_BAR = 1 << 3,     /* the selected row of a list */
    MARK_CHANGED = 1 << 4, /* a digit that differs */
    MARK_FAULT = 1 << 5,   /* a digit that a finding points at */
    MARK_SHADE = 1 << 6,   /* the second shade of its colour, to tell it from its neighbour */
    MARK_MUTED = 1 << 7,   /* outside the structure that is selected */
};

enum event_kind {
    EVENT_KEY,
    EVENT_CLICK,
    EVENT_WHEEL_UP,
    EVENT_WHEEL_DOWN,
    EVENT_RESIZE,
    EVENT_PASTE
};

struct event {
    enum event_kind kind;
    char key[16];       /* as the keymap spells it: "j", "Enter", "Ctrl-R" */
    uint32_t character; /* if the key types one */
    int y, x;
    const char *text; /* of a paste; valid until the next event is read */
};

/* Whether there is a terminal to draw on, and one to read keys from. */
bool screen_is_there(struct error *error);
bool screen_start(bool mouse, struct error *error);
void screen_stop(void);
/* Gives the terminal back, if we have it, until the next screen_show. Also for the handler of a
 * fatal signal. */
void screen_rescue(void);
/* The descriptor on which keys arrive. */
int screen_fd(void);
/* False when nothing is waiting. */
bool screen_event(struct event *event);

struct rect screen_area(void);
void screen_clear(void);
/* Draws marked-up text, cut with an ellipsis at `width` columns, and returns the columns used. */
int screen_put(int y, int x, int width, unsigned marks, const char *text);
/* The same for one line of a rectangle, filled out with blanks. */
void screen_line(struct rect rect, int row, unsigned marks, const char *text);
void screen_cursor(int y, int x);
void screen_show(void);
/* Makes the next screen_show draw everything anew. */
void screen_invalidate(void);

/* Offers text to the clipboard, by OSC 52. Whether the terminal takes it cannot be known. */
void screen_copy(const char *text);
