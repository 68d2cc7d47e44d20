/* A view that is a list, with the details of the selected item in the panel. */
#pragma once

#include "tui/state.h"

struct list;

struct list_item {
    const void *thing;
    unsigned depth;
};

struct list_source {
    /* Called before each use. Appends the title, and returns how many items there are now. */
    size_t (*refresh)(struct browser *browser, struct list *list, struct text *title);
    /* Optional; without it the items are the list's `lines`. */
    void (*item)(struct browser *browser, struct list *list, size_t index, struct text *line);
    /* Optional; without it there is no panel and no selection, and the list scrolls like a page. */
    void (*detail)(struct browser *browser, struct list *list, int width, line_list *lines);
    /* Optional: actions other than moving. */
    bool (*act)(struct browser *browser, struct list *list, enum action action);
    const struct hint *hints;
    enum action opener;                  /* its key closes the list again */
    void (*free_context)(void *context); /* optional */
    /* Optional: the bytes of the selected item, which the hex pane then shows beside the list. */
    struct span (*span)(struct browser *browser, const struct list *list);
    /* Optional: as in a view. */
    bool (*offers)(struct browser *browser, const struct list *list, enum action action);
    bool is_about_a_run; /* of the command, and so out of date after the next */
    int panel_rows;      /* or 0 to fit it to the details */
    bool wraps;          /* its items are sentences, and get several rows while there are few */
};

struct list {
    VEC(size_t) drawn; /* for each row on the screen, its item */
    const struct list_source *source;
    size_t count, selected, top;
    struct rect area;
    line_list lines;
    void *context; /* the source's own */
    /* For a source whose items form a tree */
    VEC(struct list_item) items;
    struct map unfolded;

    int most_details; /* the lines of the longest so far */
    bool is_scrolled; /* by the wheel, so the selected item may be out of sight */
    struct selection preview;
    struct span previewed;
    struct hex_pane hex;
};

struct list *list_open(struct browser *browser, const struct list_source *source, size_t selected);

/* NULL if the view is no list. */
struct list *list_shown(const struct browser *browser);
