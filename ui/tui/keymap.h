/* Keys and the actions that they name. The help screen and the footer are made from this table. */
#pragma once

#include <stddef.h>

enum action {
    ACTION_UP,
    ACTION_DOWN,
    ACTION_LEFT,
    ACTION_RIGHT,
    ACTION_PAGE_UP,
    ACTION_PAGE_DOWN,
    ACTION_FIRST,
    ACTION_LAST,
    ACTION_TOGGLE,
    ACTION_OTHER_PANE,
    ACTION_ZOOM,
    ACTION_SPLIT_LEFT,
    ACTION_SPLIT_RIGHT,
    ACTION_TEXT,
    ACTION_FOLLOW,
    ACTION_LINK,
    ACTION_NEXT,
    ACTION_PREVIOUS,
    ACTION_NEXT_FRAGMENT,
    ACTION_PREVIOUS_FRAGMENT,
    ACTION_ACROSS,
    ACTION_OWNER,
    ACTION_LAST_BYTE,
    ACTION_BACK,
    ACTION_FORWARD,
    ACTION_GO,
    ACTION_EXPLAIN,
    ACTION_FINDINGS,
    ACTION_FILES,
    ACTION_SORT,
    ACTION_MAP,
    ACTION_MAP_IN,
    ACTION_MAP_OUT,
    ACTION_DIFFERENCES,
    ACTION_VIEW,
    ACTION_EXTRACT,
    ACTION_COPY,
    ACTION_SEARCH,
    ACTION_NEXT_HIT,
    ACTION_PREVIOUS_HIT,
    ACTION_EDIT,
    ACTION_FIX,
    ACTION_CHECKSUMS,
    ACTION_ASSUME,
    ACTION_UNDO,
    ACTION_REDO,
    ACTION_WRITERS,
    ACTION_RUN,
    ACTION_RELOAD,
    ACTION_REDRAW,
    ACTION_TOUR,
    ACTION_HELP,
    ACTION_CLOSE,
    ACTION_QUIT,
    ACTION_COUNT
};

struct binding {
    const char *keys; /* separated by blanks; the footer shows the first */
    const char *help;
    const char *topic; /* on the first of each group */
};

/* What can follow the colon, beside an address. */
struct colon_help {
    const char *form, *help;
};

extern const struct binding keymap[ACTION_COUNT];
extern const struct colon_help keymap_commands[];
extern const size_t keymap_command_count;

/* ACTION_COUNT for a key that has no action. */
enum action keymap_find(const char *key);
