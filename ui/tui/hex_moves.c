#include "tui/hex_moves.h"

#include "disk/where.h"

enum { CONTEXT_ROWS = 2, USUAL_COLUMNS = 80 };

static struct disk *disk_in(const struct hex_pane *pane)
{
    return pane->selection->session->disk;
}

struct hex_row hex_pane_row(const struct hex_pane *pane, uint64_t offset)
{
    struct disk *disk = disk_in(pane);
    return hex_row_at(
        disk,
        (struct hex_format){pane->area.columns > 0 ? pane->area.columns : USUAL_COLUMNS,
                            pane->wants_text},
        MIN(offset, hex_end(disk) - 1));
}

/* The line on which `offset` is drawn when `top` is at the top; `limit` if it is further down. */
static int line_of(const struct hex_pane *pane, uint64_t top, uint64_t offset, int limit)
{
    struct hex_row row = hex_pane_row(pane, top);
    int line = 0;
    while (line < limit && row.end <= offset && row.end < hex_end(disk_in(pane))) {
        row = hex_pane_row(pane, row.end);
        line += 1 + row.after_rule;
    }
    return MIN(line, limit);
}

/* The highest top from which `offset` is at most this many lines down. */
static uint64_t top_above(const struct hex_pane *pane, uint64_t offset, int lines)
{
    struct hex_row row = hex_pane_row(pane, offset);
    while (row.start && (lines -= 1 + row.after_rule) >= 0)
        row = hex_pane_row(pane, row.start - 1);
    return row.start;
}

/* Rows of another width would stand under a ruler that is not theirs. */
static uint64_t skip_other_widths(const struct hex_pane *pane, uint64_t top, uint64_t cursor)
{
    unsigned width = hex_pane_row(pane, cursor).width;
    while (top < cursor && hex_pane_row(pane, top).width != width)
        top = hex_pane_row(pane, top).end;
    return top;
}

void hex_scroll(struct hex_pane *pane)
{
    int rows = pane->area.rows;
    uint64_t cursor = pane->selection->cursor / 8;
    uint64_t top = hex_pane_row(pane, pane->top).start;
    struct span span = selection_lit(pane->selection);
    bool jumped = pane->selection->hex_jumped;
    pane->is_scrolled &= !jumped && pane->scrolled_at == pane->selection->cursor;
    if (pane->is_scrolled) {
        pane->top = top;
        return;
    }
    uint64_t last = jumped && span_offset(span) == cursor ? cursor + span_bytes(span) - 1 : cursor;
    bool large = line_of(pane, cursor, last, rows) >= rows - CONTEXT_ROWS;
    int reach = rows + CONTEXT_ROWS;
    if (jumped && large) {
        top = hex_pane_row(pane, cursor).start;
    } else if (jumped && (cursor < top || line_of(pane, top, cursor, reach) >= reach)) {
        /* Start at the sector's first row if that is near, as structures start there too. */
        where_sector(disk_in(pane), cursor, &top);
        top = line_of(pane, top, last, rows) < rows * 3 / 4 ? hex_pane_row(pane, top).start
                                                            : top_above(pane, cursor, rows / 3);
    }
    last = large ? cursor : last;
    if (line_of(pane, top, last, rows) >= rows)
        top = top_above(pane, last, rows - 1);
    if (jumped)
        top = skip_other_widths(pane, top, cursor);
    pane->top = MIN(top, hex_pane_row(pane, cursor).start);
    pane->selection->hex_jumped = false;
}

bool hex_is_on_digit(const struct hex_pane *pane)
{
    return hex_pane_row(pane, pane->selection->cursor / 8).fat12;
}

/* A byte's high digit comes first. */
static uint64_t step_sideways(const struct hex_pane *pane, bool right)
{
    uint64_t offset = pane->selection->cursor / 8;
    bool high = pane->selection->cursor % 8;
    if (hex_is_on_digit(pane) && high == right)
        return offset * 8 + (right ? 0 : 4);
    if (right ? offset + 1 >= hex_end(disk_in(pane)) : !offset)
        return pane->selection->cursor;
    offset = right ? offset + 1 : offset - 1;
    return offset * 8 + (right && hex_pane_row(pane, offset).fat12 ? 4 : 0);
}

static uint64_t step_rows(const struct hex_pane *pane, uint64_t bit, int rows)
{
    struct hex_row row = hex_pane_row(pane, bit / 8);
    uint64_t column = bit / 8 - row.start;
    for (; rows < 0 && row.start; rows++)
        row = hex_pane_row(pane, row.start - 1);
    for (; rows > 0 && row.end < hex_end(disk_in(pane)); rows--)
        row = hex_pane_row(pane, row.end);
    return MIN(row.start + column, row.end - 1) * 8 + (row.fat12 ? bit % 8 : 0);
}

void hex_wheel(struct hex_pane *pane, int rows)
{
    pane->top = step_rows(pane, hex_pane_row(pane, pane->top).start * 8, rows) / 8;
    pane->is_scrolled = true;
    pane->scrolled_at = pane->selection->cursor;
}

/* The edge of the region that the cursor is in; from there, of the partition, and of the image. */
static uint64_t edge(const struct hex_pane *pane, bool last)
{
    struct trail trail;
    trail_start(&trail, &disk_in(pane)->tree);
    trail_to_leaf(&trail, pane->selection->cursor);
    unsigned region_depth = trail.nodes[1].kind->role == ROLE_VOLUME ? 2 : 1;
    for (unsigned depth = MIN(trail.depth, region_depth);; depth--) {
        struct span span = trail.nodes[depth].span;
        uint64_t offset = last ? span_end(span) / 8 - 1 : span_offset(span);
        if (!depth || offset != pane->selection->cursor / 8)
            return offset * 8;
    }
}

bool hex_act(struct hex_pane *pane, enum action action)
{
    int page = MAX(pane->area.rows - 2, 1);
    uint64_t bit = 0;
    if (action == ACTION_LEFT || action == ACTION_RIGHT) {
        bit = step_sideways(pane, action == ACTION_RIGHT);
    } else if (action == ACTION_UP || action == ACTION_DOWN) {
        bit = step_rows(pane, pane->selection->cursor, action == ACTION_UP ? -1 : 1);
    } else if (action == ACTION_PAGE_UP || action == ACTION_PAGE_DOWN) {
        page = action == ACTION_PAGE_UP ? -page : page;
        bit = step_rows(pane, pane->selection->cursor, page);
        pane->top = step_rows(pane, hex_pane_row(pane, pane->top).start * 8, page) / 8;
    } else if (action == ACTION_FIRST || action == ACTION_LAST) {
        bit = edge(pane, action == ACTION_LAST);
    } else {
        return false;
    }
    pane->is_scrolled = false;
    selection_move_cursor(pane->selection, bit);
    return true;
}

void hex_click(struct hex_pane *pane, int y, int x)
{
    struct hex_row row = hex_pane_row(pane, pane->top);
    for (int line = y - pane->area.y; line > 0 && row.end < hex_end(disk_in(pane));
         line -= 1 + row.after_rule)
        row = hex_pane_row(pane, row.end);
    x -= pane->area.x;
    int side = x - hex_side_column(&row);
    uint64_t bit = 0;
    if (row.side && side >= 0) {
        bit = row.side == SIDE_CELLS ? (uint64_t)side / 4 * 12 : (uint64_t)side * 8;
    } else {
        unsigned index = 0;
        while (index + 1 < row.width && hex_column(&row, index + 1) <= x)
            index++;
        bit = (uint64_t)index * 8 + (row.fat12 && x <= hex_column(&row, index) ? 4 : 0);
    }
    selection_move_cursor(pane->selection,
                          MIN(row.start * 8 + bit, row.end * 8 - (row.fat12 ? 4 : 8)));
}
