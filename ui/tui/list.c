#include "tui/list.h"

#include "tui/frame.h"
#include "tui/hex_pane.h"
#include "tui/split.h"

enum { MAX_WRAPPED = 4, WRAP_INDENT = 5 };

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
static int panel_rows(struct rect area, struct list *list, const line_list *lines)
{
    enum { BORDERS = 3, MIN_LISTED = 6 };
    int usual = frame_panel_rows(area);
    int spare = area.rows - BORDERS - MIN_LISTED;
    if (list->source->panel_rows)
        return MIN(list->source->panel_rows, usual);
    /* It only grows, so that it does not jump from one item to the next. */
    list->most_details = MAX(list->most_details, (int)lines->count);
    return usual ? MAX(usual, MIN(list->most_details, spare)) : 0;
}

/* With no item the bytes of the selection stay in sight. */
static void draw_bytes(struct browser *browser, struct list *list, struct rect area)
{
    struct span span =
        list->count ? list->source->span(browser, list) : selection_lit(&browser->selection);
    selection_preview(&list->preview, span);
    list->preview.hex_jumped = !span_equal(span, list->previewed);
    list->previewed = span;
    list->hex.wants_text = browser->panes.hex.wants_text;
    hex_draw(&list->hex, area, false);
}

static void draw_item(struct list *list, size_t index, const char *text, size_t most, unsigned mark)
{
    SCOPED(lines_free) line_list lines = {0};
    if (most > 1)
        lines_wrap(&lines, text, list->area.columns - 1, WRAP_INDENT);
    else
        lines_add(&lines, "%s", text);
    for (size_t i = 0; i < MIN(lines.count, most); i++) {
        SCOPED(text_free) struct text line = {0};
        text_add(&line, "%s%s", lines.at[i], i + 1 == most && most < lines.count ? "…" : "");
        screen_line(list->area, (int)list->drawn.count, mark, line.at);
        VEC_PUSH(list->drawn, index);
    }
}

static void draw_items(struct browser *browser, struct list *list)
{
    const struct list_source *source = list->source;
    SCOPED(text_free) struct text text = {0};
    size_t rows = (size_t)list->area.rows;
    list->top = source->detail && !list->is_scrolled
                    ? to_size(frame_scroll(list->top, list->selected, list->count, list->area.rows))
                    : size_min(list->top, sub_sat(list->count, rows));
    /* A short list has the room to wrap its items. */
    size_t most = source->wraps && list->count ? MIN(MAX(rows / list->count, 1), MAX_WRAPPED) : 1;
    list->drawn.count = 0;
    for (size_t i = list->top; i < MIN(list->count, list->top + rows); i++) {
        bool selected = source->detail && i == list->selected;
        text_set(&text, "%s", selected ? BOLD "▶" PLAIN : " ");
        if (source->item)
            source->item(browser, list, i, &text);
        else
            text_add_string(&text, list->lines.at[i]);
        draw_item(list, i, text.at, most, selected ? MARK_BAR : 0);
    }
    size_t position = source->detail ? list->selected + 1 : list->top + rows;
    if (list->count > rows)
        frame_remark(list->area, word_of(DIM "%zu of %zu", position, list->count).s);
}

static const struct hint *draw(struct browser *browser, struct rect area)
{
    struct list *list = browser->view_state;
    const struct list_source *source = list->source;
    SCOPED(text_free) struct text text = {0};
    SCOPED(lines_free) line_list lines = {0};
    list->area.columns = MAX(area.columns - 2, 0);
    refresh(browser, list, &text);
    if (source->detail)
        source->detail(browser, list, area.columns - 4, &lines);
    struct frame frame = frame_draw(area, source->detail ? panel_rows(area, list, &lines) : 0);
    struct split split = source->span ? split_draw(browser, frame.body, SPLIT_FOR_LIST, false)
                                      : (struct split){frame.body};
    list->area = split.left;
    frame_title(list->area, true, text_string(&text));
    draw_items(browser, list);
    if (source->span)
        draw_bytes(browser, list, split.right);
    if (!frame_fill(frame.panel, &lines) && frame.panel.rows)
        screen_put(frame.panel.y + frame.panel.rows, frame.panel.x + 1, frame.panel.columns - 2, 0,
                   DIM " a taller window shows more ");
    return source->hints;
}

static bool act(struct browser *browser, enum action action)
{
    struct list *list = browser->view_state;
    SCOPED(text_free) struct text title = {0};
    refresh(browser, list, &title);
    list->is_scrolled = false;
    if (list->source->span && split_act(browser, action))
        return true;
    size_t *at = list->source->detail ? &list->selected : &list->top;
    size_t stride =
        action == ACTION_UP || action == ACTION_DOWN ? 1 : (size_t)MAX(list->area.rows - 1, 1);
    if (action == ACTION_UP || action == ACTION_PAGE_UP)
        *at = to_size(sub_sat(*at, stride));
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
    size_t row = (size_t)(y - list->area.y);
    size_t index = row < list->drawn.count ? list->drawn.at[row] : SIZE_MAX;
    if (!list->source->detail || !rect_holds(list->area, y, x) || index >= list->count)
        return;
    if (index == list->selected)
        act(browser, ACTION_FOLLOW);
    else
        list->selected = index;
}

static void scroll(struct browser *browser, int y, int x, int rows)
{
    struct list *list = browser->view_state;
    if (rect_holds(list->hex.area, y, x)) {
        hex_wheel(&list->hex, rows);
        return;
    }
    list->top = rows < 0 ? to_size(sub_sat(list->top, (size_t)-rows)) : list->top + (size_t)rows;
    list->is_scrolled = true;
}

static bool offers(struct browser *browser, enum action action)
{
    const struct list *list = browser->view_state;
    if (action == ACTION_DOWN)
        return list->source->detail ? list->count > 1 : list->count > (size_t)list->area.rows;
    if (list->source->offers)
        return list->source->offers(browser, list, action);
    return list->count || action == ACTION_CLOSE;
}

static bool subject(struct browser *browser, struct span *span)
{
    struct list *list = browser->view_state;
    SCOPED(text_free) struct text title = {0};
    refresh(browser, list, &title);
    if (list->source->span && list->count)
        *span = list->source->span(browser, list);
    return list->source->span && list->count;
}

static void close_list(void *view_state)
{
    struct list *list = view_state;
    if (list->source->free_context)
        list->source->free_context(list->context);
    lines_free(&list->lines);
    VEC_FREE(list->items);
    VEC_FREE(list->drawn);
    map_free(&list->unfolded);
    selection_free(&list->preview);
    free(list);
}

static const struct view view = {draw, act, click, scroll, close_list, offers, subject};

struct list *list_open(struct browser *browser, const struct list_source *source, size_t selected)
{
    struct list *list = mem_alloc(1, sizeof *list);
    list->source = source;
    list->selected = selected;
    list->preview = (struct selection){&browser->session, &browser->background, &browser->message};
    list->hex.selection = &list->preview;
    browser_show(browser, &view, list);
    return list;
}

struct list *list_shown(const struct browser *browser)
{
    return browser->view == &view ? browser->view_state : NULL;
}
