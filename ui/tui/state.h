/* The state of the browser, and the operations that involve several of its parts. */
#pragma once

#include "search/scan.h"
#include "tui/hex_moves.h"
#include "tui/hits.h"
#include "tui/hotspots.h"
#include "tui/notices.h"
#include "tui/prompt.h"
#include "tui/tour.h"
#include "tui/tree_pane.h"

struct hint {
    enum action action;
    const char *word;    /* NULL ends a list of hints */
    enum action partner; /* a second key for the same word, or 0 */
};

/* What fills the frame: the linked panes, or something in their place. */
struct view {
    /* Returns the hints for the footer; or NULL if it has closed itself, as its subject is gone. */
    const struct hint *(*draw)(struct browser *browser, struct rect area);
    /* False if the action is not the view's own. */
    bool (*act)(struct browser *browser, enum action action);
    void (*click)(struct browser *browser, int y, int x);
    /* The wheel has turned there. It selects nothing. */
    void (*scroll)(struct browser *browser, int y, int x, int rows);
    void (*close)(void *view_state);
    /* Optional: whether a key of its hints would do something now. */
    bool (*offers)(struct browser *browser, enum action action);
    /* Optional: the bytes that the keys for files and chains are about, if not the selection's. */
    bool (*subject)(struct browser *browser, struct span *span);
};

struct panes {
    struct tree_pane tree;
    struct hex_pane hex;
    enum { PANE_TREE, PANE_HEX } focus;
    bool zoomed;
    int split;            /* the columns by which the user has moved it to the right */
    unsigned edited_load; /* the session's count of loads when the edit prompt was opened */
    unsigned link;        /* the digit of ACTION_LINK, from 0 */
};

/* Work that the user has asked for, and that Esc cancels. It is ended before the disk is closed. */
struct task {
    void *context;
    void (*finish)(struct browser *browser, void *context, bool cancelled);
    void (*after_step)(struct browser *browser); /* may be NULL */
    bool only_reads;                             /* so it can be dropped without asking */
    struct job *job;
};

struct browser {
    struct session session;
    struct background background;
    struct selection selection;
    struct panes panes;
    const struct view *view; /* NULL for the panes */
    void *view_state;
    struct prompt prompt;
    struct text message;
    struct notices notices;
    struct task task;
    struct hits hits;
    VEC(struct scan_result) scanned; /* what the last :scan has found */
    bool steps_differences;          /* n and N do, and not hits */
    line_list colon_history, search_history;
    hotspot_list hotspots;
    struct tour tour;
    bool is_untouched; /* the selection is still where the browser has put it at the start */
    bool done;
};

/* Both take a format that is a literal. */
#define browser_say(browser, ...) text_set(&(browser)->message, PLAIN __VA_ARGS__)
#define browser_complain(browser, ...) text_set(&(browser)->message, YELLOW __VA_ARGS__)

void browser_show(struct browser *browser, const struct view *view, void *state);
/* False, with a message, if another is running. */
bool browser_start_task(struct browser *browser,
                        void (*work)(void *context, struct progress *progress), struct task task);
void browser_end_task(struct browser *browser, bool cancelled);
/* The first drops all that points into the disk, and closes it; the second opens it and finds the
 * selection again. Between them the overlay, the reading and the base may be changed. */
void browser_unload(struct browser *browser);
void browser_load(struct browser *browser);
