/* Escape sequences that terminfo does not list for the terminal. They are parsed by ECMA-48's
 * syntax, so one that means nothing to us is swallowed whole and never runs as its letters. */
#pragma once

#include "tui/screen.h"

enum escape_result {
    ESCAPE_EVENT,   /* `event` is filled in */
    ESCAPE_UNKNOWN, /* it was read, and means nothing */
    ESCAPE_AGAIN,   /* it was broken off by the Esc of another */
    ESCAPE_PASTE,   /* pasted text follows, up to ESCAPE_PASTE_END */
};

#define ESCAPE_PASTE_END "\033[201~"

/* Whether a character that comes right after Esc makes a sequence of it. */
bool escape_is_introducer(uint32_t character);
/* Reads the rest of a sequence. `next` gives a character, or 0 when no more come in time. */
enum escape_result escape_read(uint32_t introducer, uint32_t (*next)(void), struct event *event);
