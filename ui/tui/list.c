#include "tui/list.h"

#include "tui/frame.h"

static void refresh(struct browser *browser, struct list *list, struct text *title)
{
    lines_free(&list->lines);
    list->items.count = 0;
    list->count = list->source->refresh(browser, list, title);
    /* A list is empty while its source is recomputed, and the selection should outlast that. */
    if (list->count)
        list->selected = MIN(list->selected, list->count - 1);
}

/* A long explanation takes rows that the list can spare. */
static int panel_rows(struct rect area, const struct list *list, const line_list *lines)
{
    enum { BORDERS = 3, MIN_LISTED = 5 };
    int usual = frame_panel_rows(area) * 3 / 2;
    int spare = area.rows - BORDERS - (int)MIN(MAX(list->count, 1), MIN_LISTED);
    return usual ? MAX(usual, MIN((int)lines->count, spare)) : 0;
}

static const struct hint *draw(struct browser *browser, struct rect area)
{
    static const struct hint when_empty[] = {{ACTION_CLOSE, "close"}, {0}};
    struct list *list = browser->view_state;
    const struct list_source *source = list->source;
    SCOPED(text_free) struct text text = {0};
    SCOPED(lines_free) line_list lines = {0};
    list->area.columns = MAX(area.columns - 2, 0);
    refresh(browser, list, &text);
    if (source->detail)
        source->detail(browser, list, area.columns - 4, &lines);
    struct frame frame = frame_draw(area, source->detail ? panel_rows(area, list, &lines) : 0);
    list->area = frame.body;
    frame_title(frame.body, true, text_string(&text));
    size_t rows = (size_t)frame.body.rows;
    list->top = source->detail
                    ? frame_scroll(list->top, list->selected, list->count, frame.body.rows)
                    : MIN(list->top, sub_sat(list->count, rows));
    for (size_t i = list->top; i < MIN(list->count, list->top + rows); i++) {
        bool selected = source->detail && i == list->selected;
        text_set(&text, "%s", selected ? BOLD "▶" PLAIN : " ");
        if (source->item)
            source->item(browser, list, i, &text);
        else
            text_add_string(&text, list->lines.at[i]);
        screen_line(frame.body, (int)(i - list->top), selected ? MARK_BAR : 0, text.at);
    }
    size_t position = source->detail ? list->selected + 1 : list->top + rows;
    if (list->count > rows)
        frame_remark(frame.body, word_of(DIM "%zu of %zu", position, list->count).s);
    if (!frame_fill(frame.panel, &lines) && frame.panel.rows)
        screen_put(frame.panel.y + frame.panel.rows, frame.panel.x + 1, frame.panel.columns - 2, 0,
                   DIM " a taller window shows more ");
    return list->count ? source->hints : when_empty;
}

static bool act(struct browser *browser, enum action action)
{
    struct list *list = browser->view_state;
    SCOPED(text_free) struct text title = {0};
    refresh(browser, list, &title);
    size_t *at = list->source->detail ? &list->selected : &list->top;
    size_t stride =
        action == ACTION_UP || action == ACTION_DOWN ? 1 : (size_t)MAX(list->area.rows - 1, 1);
    if (action == ACTION_UP || action == ACTION_PAGE_UP)
        *at = sub_sat(*at, stride);
    else if (action == ACTION_DOWN || action == ACTION_PAGE_DOWN ||
             (action == ACTION_TOGGLE && !list->source->detail))
        *at += stride;
    else if (action == ACTION_FIRST || action == ACTION_LAST)
        *at = action == ACTION_FIRST ? 0 : list->count;
    else if (action == list->source->opener)
        browser_show(browser, NULL, NULL);
    else
        return list->source->act && list->source->act(browser, list, action);
    return true;
}

static void click(struct browser *browser, int y, int x)
{
    struct list *list = browser->view_state;
    size_t index = list->top + (size_t)(y - list->area.y);
    if (!list->source->detail || !rect_holds(list->area, y, x) || index >= list->count)
        return;
    if (index == list->selected)
        act(browser, ACTION_FOLLOW);
    else
        list->selected = index;
}

static void close_list(void *view_state)
{
    struct list *list = view_state;
    if (list->source->free_context)
        list->source->free_context(list->context);
    lines_free(&list->lines);
    VEC_FREE(list->items);
    map_free(&list->unfolded);
    free(list);
}

static const struct view view = {draw, act, click, close_list};

struct list *list_open(struct browser *browser, const struct list_source *source, size_t selected)
{
    struct list *list = mem_alloc(1, sizeof *list);
    list->source = source;
    list->selected = selected;
    browser_show(browser, &view, list);
    return list;
}

void *list_context(const struct browser *browser)
{
    return browser->view == &view ? ((struct list *)browser->view_state)->context : NULL;
}
