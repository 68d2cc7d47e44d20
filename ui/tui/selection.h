/* The one selection that both panes show, and its history. */
#pragma once

#include "tui/background.h"
#include "tui/rows.h"

/* A selection in terms that outlive the disk. */
struct spot {
    char *name; /* of the node; NULL if only the span is known */
    struct span span;
    uint64_t cursor;
    bool heads_run;
};

typedef VEC(struct spot) spot_list;

struct selection {
    struct session *session;
    struct background *background;
    struct text *message; /* where it says why something cannot be done */
    struct rows rows;
    unsigned generation; /* of the background, when the selected row was last found */
    uint64_t cursor;     /* in the hex pane: the first bit of a byte, or of a nibble */
    struct span
        lit; /* the bytes that the hex pane shows as selected, if not the node's; or no bits */
    struct spot pending; /* where it should be once more is known; empty if it is there */
    spot_list behind, ahead;
    /* It has jumped, and these have yet to follow. Each clears its own. */
    bool tree_jumped, hex_jumped, view_jumped;
};

static inline const struct node *selection_node(const struct selection *selection)
{
    return trail_node(&selection->rows.selected.trail);
}

static inline struct span selection_span(const struct selection *selection)
{
    return rows_span(&selection->rows.selected);
}

static inline struct span selection_lit(const struct selection *selection)
{
    return selection->lit.bits ? selection->lit : selection_span(selection);
}

struct place selection_place(const struct selection *selection);
/* The part that the selection is in, else the chosen one; else NULL. */
struct part *selection_part(const struct selection *selection);
/* The same for a readable volume; NULL comes with a message. */
struct volume *selection_volume(const struct selection *selection);
/* The file that the selection stands for or belongs to; else false, with a message. */
bool selection_file(const struct selection *selection, struct named_file *named, struct text *path);
void selection_move(struct selection *selection, const struct row *row);
void selection_move_cursor(struct selection *selection, uint64_t bit);
/* Selects just these bytes, and remembers nothing. */
void selection_preview(struct selection *selection, struct span span);
/* Selects this span, and remembers where the selection was. */
void selection_jump(struct selection *selection, struct span span);
void selection_jump_to(struct selection *selection, const struct trail *trail, struct span span);
bool selection_travel(struct selection *selection, bool back);
void selection_start(struct selection *selection);
/* Finds the selection again, if the disk or what is known of it has changed. */
void selection_refresh(struct selection *selection);
/* Call it before the disk is closed. */
void selection_detach(struct selection *selection);
void selection_free(struct selection *selection);
