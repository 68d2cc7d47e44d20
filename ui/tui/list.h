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
};

struct list {
    const struct list_source *source;
    size_t count, selected, top;
    struct rect area;
    line_list lines;
    void *context; /* the source's own */
    /* For a source whose items form a tree */
    VEC(struct list_item) items;
    struct map unfolded;
};

struct list *list_open(struct browser *browser, const struct list_source *source, size_t selected);

/* The context of the list that is shown; NULL if it has none, or the view is no list. */
void *list_context(const struct browser *browser);
