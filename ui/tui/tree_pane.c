#include "tui/tree_pane.h"

#include "model/field.h"
#include "tui/marks.h"

enum { SCROLL_MARGIN = 2, WIDE_PANE = 50, MAX_ALIGNED_VALUE = 15, NARROW_VALUE = 12, MIN_REST = 9 };
enum { MIN_CUT = 9 }; /* fewer columns of a remark say nothing, and it is left out */

struct line {
    struct description desc;
    unsigned level;
    struct columns widths;
};

/* After a jump the selection keeps its line if it was in view, or else goes near the middle. */
static void place_selection(struct tree_pane *pane)
{
    int rows = pane->area.rows;
    int margin = MIN(SCROLL_MARGIN, (rows - 1) / 2);
    if (pane->selection->tree_jumped) {
        if (pane->shown.count)
            pane->line = MAX(MIN(pane->line, rows * 2 / 3), rows / 3);
        /* Rows that were drawn in an earlier generation point into the disk as it was then. */
        for (size_t i = 0; pane->generation == pane->selection->generation && i < pane->shown.count;
             i++)
            if (rows_same(&pane->shown.at[i], &pane->selection->rows.selected))
                pane->line = (int)i;
    }
    pane->generation = pane->selection->generation;
    pane->selection->tree_jumped = false;
    pane->line = MAX(MIN(pane->line, rows - 1 - margin), margin);
}

static void gather_from(struct tree_pane *pane, struct row row)
{
    pane->shown.count = 0;
    do
        VEC_PUSH(pane->shown, row);
    while (pane->shown.count < (size_t)pane->area.rows && rows_next(&pane->selection->rows, &row));
}

static void walk(struct tree_pane *pane, struct row *row, int steps, bool scroll)
{
    bool (*step)(struct rows *, struct row *) = steps < 0 ? rows_previous : rows_next;
    for (int i = 0; i < abs(steps) && step(&pane->selection->rows, row); i++)
        if (!scroll)
            pane->line += steps < 0 ? -1 : 1;
}

/* The rows of an earlier generation are not valid, so the first is found again by its distance from
 * the selection. */
static struct row find_top(struct tree_pane *pane)
{
    struct row top = pane->selection->rows.selected;
    int distance = pane->line;
    walk(pane, &top, -distance, false);
    pane->line = distance - pane->line; /* less, if the tree has ended on the way */
    pane->generation = pane->selection->generation;
    return top;
}

static void gather(struct tree_pane *pane)
{
    size_t rows = (size_t)pane->area.rows;
    struct row row = pane->selection->rows.selected;
    pane->is_scrolled &= !pane->selection->tree_jumped;
    if (pane->is_scrolled) {
        bool is_valid = pane->generation == pane->selection->generation;
        gather_from(pane, is_valid ? pane->shown.at[0] : find_top(pane));
        return;
    }
    place_selection(pane);
    size_t below = 0;
    while (below < rows - 1 - (size_t)pane->line && rows_next(&pane->selection->rows, &row))
        below++;
    row = pane->selection->rows.selected;
    size_t above = 0;
    while (above + below + 1 < rows && rows_previous(&pane->selection->rows, &row))
        above++;
    pane->line = (int)above;
    gather_from(pane, row);
}

void tree_wheel(struct tree_pane *pane, int rows)
{
    if (pane->area.rows <= 0)
        return;
    gather(pane);
    struct row top = pane->shown.at[0];
    struct row bottom = VEC_LAST(pane->shown);
    for (; rows < 0 && rows_previous(&pane->selection->rows, &top); rows++)
        pane->line++;
    for (; rows > 0 && rows_next(&pane->selection->rows, &bottom); rows--, pane->line--)
        rows_next(&pane->selection->rows, &top);
    pane->shown.at[0] = top;
    pane->is_scrolled = true;
}

static void describe(struct tree_pane *pane, const struct row *row, struct line *line)
{
    line->level = rows_level(&pane->selection->rows, row);
    line->widths =
        tree_columns_of(&pane->columns, &row->trail, pane->generation,
                        pane->area.columns >= WIDE_PANE ? MAX_ALIGNED_VALUE : NARROW_VALUE);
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

/* A row as it is put together. */
struct columns_out {
    struct text text;
    int width, gap;
};

static int start_of(const struct columns_out *out, int column)
{
    return MAX(column, style_width(out->text.at) + out->gap);
}

static bool has_room(const struct columns_out *out, int column, const char *words)
{
    return out->width - column >= MIN(style_width(words), MIN_CUT);
}

/* Starts a column at `column`, or after the text so far if that is longer. */
static void add_column(struct columns_out *out, int column, const char *style, const char *words)
{
    if (!*words)
        return;
    column = start_of(out, column);
    style_pad(&out->text, column);
    text_add_string(&out->text, style);
    style_add_cut(&out->text, words, out->width - column);
}

static void add_remark(struct columns_out *out, int column, const char *style, const char *words)
{
    if (has_room(out, start_of(out, column), words))
        add_column(out, column, style, words);
}

/* A packed time or a byte of flags says less than its meaning, and the hex pane has it anyway. */
static bool is_better_told(const struct node *node, bool meaning_fits)
{
    enum purpose purpose = node->field ? field_purpose(node->field) : PURPOSE_OTHER;
    return purpose == PURPOSE_TIME || (purpose == PURPOSE_FLAGS && meaning_fits);
}

static void add_values(struct columns_out *out, int column, const struct row *row,
                       const struct line *line)
{
    const struct node *node = trail_node(&row->trail);
    const struct description *desc = &line->desc;
    const char *colour = desc->idle          ? DIM
                         : node->kind->loose ? SIZE_STYLE
                                             : trail_style(&row->trail, row->trail.depth);
    int second = column + (*desc->value || *desc->when ? line->widths.value + out->gap : 0);
    int meaning = style_width(desc->meaning);
    if (meaning && second + meaning > out->width &&
        is_better_told(node, start_of(out, column) + meaning <= out->width)) {
        add_column(out, column, colour, desc->meaning);
        return;
    }
    add_column(out, column, colour, desc->value);
    if (out->width - second >= (int)strlen(desc->when))
        add_column(out, second, desc->idle ? DIM : TIME_STYLE, desc->when);
    const char *usual = desc->idle || (*desc->value && !*desc->owner) ? DIM : PLAIN;
    (*desc->value ? add_remark : add_column)(out, second, desc->is_size ? SIZE_STYLE : usual,
                                             desc->meaning);
    add_remark(out, second + (meaning ? line->widths.meaning + out->gap : 0), NAME_STYLE,
               desc->owner);
}

static void draw_line(struct tree_pane *pane, size_t index, const struct line *line, unsigned lit)
{
    const struct row *row = &pane->shown.at[index];
    const struct node *node = trail_node(&row->trail);
    const struct description *desc = &line->desc;
    int columns = pane->area.columns;
    int gap = columns >= WIDE_PANE ? 2 : 1;
    bool selected = rows_same(row, &pane->selection->rows.selected);
    const char *arrow = rows_is_open(&pane->selection->rows, row) ? "▾" : "▸";
    const char *style = desc->idle ? DIM : PLAIN;
    struct text text = {0};
    text_add(&text, "%s%s%*s" DIM "%s ", selected ? BOLD "▶" : " ",
             marks_sign(pane->selection->background, rows_span(row)),
             MIN((int)line->level * gap, columns / 2), "", rows_can_open(row) ? arrow : " ");
    /* A file's name gives way to its size, and where there is room to its date. */
    int rest = MIN_REST + (*desc->when && columns >= WIDE_PANE ? (int)strlen(desc->when) + gap : 0);
    int column = MIN(style_width(text.at) + line->widths.label + gap, columns - rest);
    if (row->trail.depth == 1 && !desc->idle)
        style = BOLD;
    text_add(&text, "%s", node->kind->loose && node->numbered && !desc->idle ? NAME_STYLE : style);
    style_add_cut(&text, desc->label,
                  node->kind->loose ? column - gap - style_width(text.at) : columns);
    struct columns_out out = {text, columns, gap};
    add_values(&out, column, row, line);
    screen_line(pane->area, (int)index, selected ? lit : 0, out.text.at);
    text_free(&out.text);
}

void tree_draw(struct tree_pane *pane, bool has_focus)
{
    if (pane->area.rows <= 0 || pane->area.columns <= 0)
        return;
    gather(pane);
    for (size_t i = 0; i < pane->shown.count; i++) {
        struct line line;
        describe(pane, &pane->shown.at[i], &line);
        draw_line(pane, i, &line, has_focus ? MARK_BAR : MARK_BOLD);
    }
}

static void set_open(struct tree_pane *pane, const struct row *row, bool open)
{
    const struct tree *tree = &pane->selection->session->disk->tree;
    unsigned misses = tree->misses;
    if (!rows_can_open(row) && row->trail.depth + 1 == TRAIL_MAX)
        text_set(pane->selection->message, "the tree goes no deeper; give the path after :");
    else if (!rows_can_open(row))
        text_set(pane->selection->message, "this has no parts");
    else if (open && !row->heads_run && node_is_leaf(trail_node(&row->trail)) &&
             misses == tree->misses)
        text_set(pane->selection->message, "nothing is in it");
    rows_set_open(&pane->selection->rows, row, open);
    if (open && !row->heads_run &&
        pane->area.rows > 0) { /* so that what it holds comes into view */
        struct range children = node_children(trail_node(&row->trail));
        int shown = (int)MIN(children.end - children.start, (uint64_t)pane->area.rows * 2 / 3);
        if (pane->selection->tree_jumped)
            gather(pane);
        pane->line = MIN(pane->line, pane->area.rows - 1 - shown);
    }
}

bool tree_act(struct tree_pane *pane, enum action action)
{
    struct rows *rows = &pane->selection->rows;
    struct row row = rows->selected;
    int page = MAX(pane->area.rows - 1, 1);
    if (action > ACTION_TOGGLE)
        return false;
    pane->is_scrolled = false;
    rows_pin(rows);
    bool open = rows_is_open(rows, &row);
    if (action == ACTION_UP || action == ACTION_DOWN || (action == ACTION_RIGHT && open)) {
        walk(pane, &row, action == ACTION_UP ? -1 : 1, false);
    } else if (action == ACTION_PAGE_UP || action == ACTION_PAGE_DOWN) {
        walk(pane, &row, action == ACTION_PAGE_UP ? -page : page, true);
    } else if (action == ACTION_FIRST || action == ACTION_LAST) {
        rows_to_edge(rows, &row, action == ACTION_LAST);
        pane->selection->tree_jumped = true;
    } else if (action == ACTION_LEFT && !open) {
        pane->selection->tree_jumped = rows_parent(rows, &row);
    } else {
        set_open(pane, &row, !open);
    }
    selection_move(pane->selection, &row);
    return true;
}

void tree_click(struct tree_pane *pane, int y)
{
    size_t index = (size_t)(y - pane->area.y);
    gather(pane);
    if (index >= pane->shown.count)
        return;
    if (rows_same(&pane->shown.at[index], &pane->selection->rows.selected) &&
        rows_can_open(&pane->selection->rows.selected)) {
        tree_act(pane, ACTION_TOGGLE);
        return;
    }
    rows_pin(&pane->selection->rows);
    pane->line = (int)index;
    pane->is_scrolled = false;
    selection_move(pane->selection, &pane->shown.at[index]);
}
