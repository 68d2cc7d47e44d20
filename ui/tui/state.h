/* What the parts of the browser share. */
#pragma once

#include "fs/place.h"
#include "search/search.h"
#include "tui/keymap.h"
#include "tui/notices.h"
#include "tui/prompt.h"
#include "tui/rows.h"
#include "tui/screen.h"
#include "tui/session.h"

struct browser;

struct hint {
    enum action action, partner; /* the partner is 0 if there is none */
    const char *word;
};

/* What fills the frame: the linked panes, or something in their place. */
struct view {
    void (*draw)(struct browser *browser, struct rect area);
    /* False if the action is not the view's own. */
    bool (*act)(struct browser *browser, enum action action);
    void (*click)(struct browser *browser, int y, int x);
    const struct hint *(*hints)(const struct browser *browser); /* end at a NULL word */
    void (*close)(struct browser *browser); /* frees `view_state`; may be NULL */
};

enum pane { PANE_TREE, PANE_HEX };

/* A selection in terms that outlive the disk. */
struct spot {
    char *name; /* of the node; NULL if only the span is known */
    struct span span;
    uint64_t cursor;
    bool heads_run;
};

/* Work that the user has asked for, and that Esc cancels. */
struct task {
    struct job *job;
    void *context;
    void (*finish)(struct browser *browser, void *context, bool cancelled);
    void (*after_step)(struct browser *browser); /* after each step; may be NULL */
};

struct browser {
    struct session session;
    unsigned generation; /* of the session, when the selection was last found */
    struct notices notices;
    bool doubts_assumptions; /* the file has changed, and is not checked yet */

    struct rows rows;
    uint64_t cursor;     /* in the hex pane: the first bit of a byte, or of a nibble */
    struct spot pending; /* where the selection should be once more is known; its span is empty if
                            it is there */
    VEC(struct spot) behind, ahead;
    enum pane focus;
    bool zoomed;

    /* As last drawn */
    struct rect tree_area, hex_area;
    int tree_line;    /* of the selection */
    bool tree_jumped; /* so it is yet to be placed */
    VEC(struct row) shown;
    uint64_t hex_top;
    bool hex_jumped;

    const struct view *view;
    void *view_state;
    struct prompt prompt;
    unsigned edited_load; /* the session's count of loads when the edit prompt was opened */
    struct text message;
    unsigned link; /* the digit of ACTION_LINK, from 0 */

    struct task task;
    VEC(struct hit) hits;
    line_list hit_paths; /* the memory of their paths */
    size_t hit;          /* the one in view, from 1 */
    char *query;
    bool done;
};

/* browser.c */
void browser_say(struct browser *browser, const char *format, ...) PRINTF_LIKE(2);
void browser_complain(struct browser *browser, const char *format, ...) PRINTF_LIKE(2);
void browser_show(struct browser *browser, const struct view *view, void *state);
/* Works until a chore is done. If that takes too long it gives up and returns false. */
bool browser_await(struct browser *browser, enum chore chore);
/* False, with a message, if another is running. */
bool browser_start_task(struct browser *browser,
                        void (*work)(void *context, struct progress *progress), struct task task);
void browser_end_task(struct browser *browser, bool cancelled);

/* selection.c */
static inline const struct node *selection_node(const struct browser *browser)
{
    return trail_node(&browser->rows.selected.trail);
}
struct place selection_place(struct browser *browser);
/* The volume that the selection is in, else the chosen one; else NULL, with a message. */
struct volume *selection_volume(struct browser *browser);
/* The file that the selection stands for or belongs to; else false, with a message. */
bool selection_file(struct browser *browser, struct named_file *named, struct text *path);
void selection_move(struct browser *browser, const struct row *row);
void selection_move_cursor(struct browser *browser, uint64_t bit);
/* Shows the panes with this span selected, and remembers where the selection was. */
void selection_jump(struct browser *browser, struct span span);
void selection_jump_to(struct browser *browser, const struct trail *trail, struct span span);
bool selection_travel(struct browser *browser, bool back);
void selection_start(struct browser *browser);
/* Finds the selection again after the session has learnt more. */
void selection_refresh(struct browser *browser);
/* Around a change of the disk; see session_unload. */
void selection_unload(struct browser *browser);
void selection_load(struct browser *browser);
void selection_free(struct browser *browser);

/* actions.c: what a key does if the view has no use for it */
void actions_run(struct browser *browser, enum action action);
void actions_quit(struct browser *browser);
/* colon.c */
void colon_run(struct browser *browser, const char *line);
bool colon_go(struct browser *browser, const char *where, struct error *error);
/* editing.c */
void editing_start(struct browser *browser);
void editing_assign(struct browser *browser, const char *assignment);
void editing_fix(struct browser *browser, const struct finding *finding);
void editing_undo(struct browser *browser, bool redo);
void editing_write(struct browser *browser, bool then_quit);
void editing_save_copy(struct browser *browser, const char *path, bool replace);
/* reloading.c */
void reloading_reload(struct browser *browser, bool asked);
void reloading_set_reading(struct browser *browser, struct reading reading);
/* Toggles the reading that the finding's cause stands for. The finding may be NULL. */
void reloading_assume(struct browser *browser, const struct finding *finding);
/* Once a new load is checked, drops the assumptions that it does without. True if it did. */
bool reloading_review(struct browser *browser);
/* searching.c */
void searching_forget(struct browser *browser);
void searching_start(struct browser *browser);
void searching_step(struct browser *browser, bool forward);

/* extracting.c */
void extracting_start(struct browser *browser);
