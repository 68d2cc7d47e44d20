/* The tree of structures. */
#include "tui/views.h"

#include "fs/nodes.h"

enum { SCROLL_MARGIN = 2, WIDE_PANE = 50, MAX_ALIGNED_VALUE = 14 };

struct line {
    struct description desc;
    unsigned level;
    int label_width, value_width,
        meaning_width; /* of the columns that it shares with its siblings */
};

/* After a jump the selection keeps its place if it was in view, and otherwise goes near the middle.
 */
static void place_selection(struct browser *browser)
{
    int rows = browser->tree_area.rows;
    int margin = MIN(SCROLL_MARGIN, (rows - 1) / 2);
    if (browser->tree_jumped) {
        int before = browser->tree_line;
        browser->tree_line =
            browser->shown.count ? MAX(MIN(before, rows * 2 / 3), rows / 3) : before;
        for (size_t i = 0; i < browser->shown.count; i++)
            if (rows_same(&browser->shown.at[i], &browser->rows.selected))
                browser->tree_line = (int)i;
    }
    browser->tree_jumped = false;
    browser->tree_line = MAX(MIN(browser->tree_line, rows - 1 - margin), margin);
}

static void gather(struct browser *browser)
{
    size_t rows = (size_t)browser->tree_area.rows;
    struct row row = browser->rows.selected;
    place_selection(browser);
    size_t below = 0;
    while (below < rows - 1 - (size_t)browser->tree_line && rows_next(&browser->rows, &row))
        below++;
    row = browser->rows.selected;
    size_t above = 0;
    while (above + below + 1 < rows && rows_previous(&browser->rows, &row))
        above++;
    browser->tree_line = (int)above;
    browser->shown.count = 0;
    do
        VEC_PUSH(browser->shown, row);
    while (browser->shown.count < rows && rows_next(&browser->rows, &row));
}

static void describe(struct browser *browser, const struct row *row, struct line *line)
{
    line->level = rows_level(&browser->rows, row);
    if (!row->heads_run) {
        node_describe(trail_node(&row->trail), DETAIL_ROW, &line->desc);
        return;
    }
    description_begin(&line->desc, DETAIL_ROW);
    FORMAT(line->desc.label, "%s", row->run.label);
    FORMAT(line->desc.meaning, "%s", row->run.idle ? row->run.meaning : "");
    FORMAT(line->desc.owner, "%s", row->run.idle ? "" : row->run.meaning);
    line->desc.idle = row->run.idle;
}

static bool are_siblings(const struct row *a, const struct row *b)
{
    return a->trail.depth == b->trail.depth &&
           memcmp(a->trail.indices, b->trail.indices, a->trail.depth * sizeof *a->trail.indices) ==
               0;
}

static void align(const struct browser *browser, struct line *lines)
{
    int most = browser->tree_area.columns >= WIDE_PANE ? MAX_ALIGNED_VALUE : MAX_ALIGNED_VALUE / 2;
    for (size_t i = 0; i < browser->shown.count; i++) {
        const struct description *desc = &lines[i].desc;
        int label = browser->shown.at[i].heads_run ? 0 : style_width(desc->label);
        int value = *desc->meaning ? style_width(desc->value) : 0;
        int meaning = *desc->owner ? style_width(desc->meaning) : 0;
        for (size_t j = 0; j < browser->shown.count; j++) {
            if (!are_siblings(&browser->shown.at[i], &browser->shown.at[j]))
                continue;
            lines[j].label_width = MAX(lines[j].label_width, label);
            lines[j].value_width = MAX(lines[j].value_width, value <= most ? value : 0);
            lines[j].meaning_width = MAX(lines[j].meaning_width, meaning <= most ? meaning : 0);
        }
    }
}

/* Starts a column at `column`, or after the text so far if that is longer. */
static void add_column(struct text *text, int column, int gap, const char *style, const char *words)
{
    if (!*words)
        return;
    style_pad(text, MAX(column, style_width(text->at) + gap));
    text_add(text, "%s%s", style, words);
}

/* Cells take turns as they do in the hex pane. */
static const char *value_style(const struct row *row)
{
    const struct node *node = trail_node(&row->trail);
    return node->kind->role == ROLE_CELL && node->number % 2 ? ORANGE : BLUE;
}

static void draw_line(struct browser *browser, size_t index, const struct line *line)
{
    const struct row *row = &browser->shown.at[index];
    const struct description *desc = &line->desc;
    int columns = browser->tree_area.columns;
    int gap = columns >= WIDE_PANE ? 2 : 1;
    bool selected = (int)index == browser->tree_line;
    const char *arrow = rows_is_open(&browser->rows, row) ? "▾" : "▸";
    const char *style = desc->idle ? DIM : PLAIN;
    struct text text = {0};
    text_add(&text, "%s%s%*s" DIM "%s ", selected ? BOLD "▶" : " ",
             marks_sign(&browser->session, rows_span(row)),
             MIN((int)line->level * gap, columns / 2), "", rows_can_open(row) ? arrow : " ");
    int column = MIN(style_width(text.at) + line->label_width + gap, columns - 10);
    text_add(&text, "%s%s", row->trail.depth == 1 && !desc->idle ? BOLD : style, desc->label);
    add_column(&text, column, gap, desc->idle ? DIM : value_style(row), desc->value);
    column += *desc->value ? line->value_width + gap : 0;
    add_column(&text, column, gap, *desc->value && !*desc->owner ? DIM : style, desc->meaning);
    add_column(&text, column + (*desc->meaning ? line->meaning_width + gap : 0), gap, TEAL,
               desc->owner);
    unsigned lit = browser->focus == PANE_TREE ? MARK_BAR : MARK_BOLD;
    screen_line(browser->tree_area, (int)index, selected ? lit : 0, text.at);
    text_free(&text);
}

void tree_draw(struct browser *browser)
{
    if (browser->tree_area.rows <= 0 || browser->tree_area.columns <= 0)
        return;
    gather(browser);
    struct line *lines = mem_alloc(browser->shown.count, sizeof *lines);
    for (size_t i = 0; i < browser->shown.count; i++)
        describe(browser, &browser->shown.at[i], &lines[i]);
    align(browser, lines);
    for (size_t i = 0; i < browser->shown.count; i++)
        draw_line(browser, i, &lines[i]);
    free(lines);
}

static void walk(struct browser *browser, struct row *row, int steps, bool scroll)
{
    for (int i = 0; i < abs(steps) && (steps < 0 ? rows_previous : rows_next)(&browser->rows, row);
         i++)
        if (!scroll)
            browser->tree_line += steps < 0 ? -1 : 1;
}

static void set_open(struct browser *browser, const struct row *row, bool open)
{
    if (!rows_can_open(row))
        browser_say(browser, "%s",
                    row->trail.depth + 1 == TRAIL_MAX
                        ? "the tree goes no deeper; give the path after :"
                        : "this has no parts");
    else if (open && !row->heads_run && node_is_leaf(trail_node(&row->trail)))
        browser_say(browser, "nothing is in it");
    rows_set_open(&browser->rows, row, open);
}

bool tree_act(struct browser *browser, enum action action)
{
    struct rows *rows = &browser->rows;
    struct row row = rows->selected;
    int page = MAX(browser->tree_area.rows - 1, 1);
    if (action > ACTION_TOGGLE)
        return false;
    rows_pin(rows);
    bool open = rows_is_open(rows, &row);
    if (action == ACTION_UP || action == ACTION_DOWN || (action == ACTION_RIGHT && open)) {
        walk(browser, &row, action == ACTION_UP ? -1 : 1, false);
    } else if (action == ACTION_PAGE_UP || action == ACTION_PAGE_DOWN) {
        walk(browser, &row, action == ACTION_PAGE_UP ? -page : page, true);
    } else if (action == ACTION_FIRST || action == ACTION_LAST) {
        rows_to_edge(rows, &row, action == ACTION_LAST);
        browser->tree_jumped = true;
    } else if (action == ACTION_LEFT && !open) {
        browser->tree_jumped = rows_parent(rows, &row);
    } else {
        set_open(browser, &row, !open);
    }
    selection_move(browser, &row);
    return true;
}

void tree_click(struct browser *browser, int y)
{
    size_t index = (size_t)(y - browser->tree_area.y);
    if (index >= browser->shown.count)
        return;
    if (rows_same(&browser->shown.at[index], &browser->rows.selected) &&
        rows_can_open(&browser->rows.selected)) {
        tree_act(browser, ACTION_TOGGLE);
        return;
    }
    rows_pin(&browser->rows);
    browser->tree_line = (int)index;
    selection_move(browser, &browser->shown.at[index]);
}
