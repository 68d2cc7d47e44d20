#include "tui/frame.h"

#include "base/bytes.h"

static void draw_rule(int y, int columns, const char *left, const char *right)
{
    SCOPED(text_free) struct text rule = {0};
    text_add(&rule, DIM "%s", left);
    text_repeat(&rule, "─", (size_t)MAX(columns - 2, 0));
    text_add(&rule, "%s", right);
    screen_put(y, 0, columns, 0, rule.at);
}

int frame_panel_rows(struct rect area)
{
    static const struct {
        int least, rows;
    } heights[] = {{38, 9}, {28, 7}, {18, 6}, {12, 4}};
    for (size_t i = 0; i < COUNT_OF(heights); i++)
        if (area.rows >= heights[i].least)
            return heights[i].rows;
    return 0;
}

struct frame frame_draw(struct rect area, int panel_rows)
{
    int bottom = area.y + area.rows - 1;
    int columns = MAX(area.columns - 2, 0);
    panel_rows = area.rows - panel_rows > 3 ? panel_rows : 0;
    struct frame frame = {
        {area.y + 1, 1, MAX(area.rows - 2 - (panel_rows ? panel_rows + 1 : 0), 0), columns},
        {bottom - panel_rows, 1, panel_rows, columns}};
    for (int y = area.y + 1; y < bottom; y++) {
        screen_put(y, 0, 1, 0, DIM "│");
        screen_put(y, area.columns - 1, 1, 0, DIM "│");
    }
    if (area.rows > 1) {
        draw_rule(area.y, area.columns, "┌", "┐");
        draw_rule(bottom, area.columns, "└", "┘");
    }
    if (panel_rows)
        draw_rule(frame.panel.y - 1, area.columns, "├", "┤");
    return frame;
}

static void put_in_rule(int y, struct rect rect, const char *style, const char *words)
{
    SCOPED(text_free) struct text text = {0};
    text_add(&text, " %s", style);
    style_add_cut(&text, words, rect.columns - 3);
    text_add(&text, " ");
    if (*words && rect.columns > 4)
        screen_put(y, rect.x, rect.columns, 0, text.at);
}

void frame_title(struct rect below, bool lit, const char *title)
{
    if (below.rows)
        put_in_rule(below.y - 1, below, lit ? BOLD : DIM, title);
}

void frame_remark(struct rect above, const char *remark)
{
    if (above.rows)
        put_in_rule(above.y + above.rows, above, PLAIN, remark);
}

void frame_divide(struct rect body, int x)
{
    for (int y = body.y; y < body.y + body.rows; y++)
        screen_put(y, x, 1, 0, DIM "│");
    if (body.rows) {
        screen_put(body.y - 1, x, 1, 0, DIM "┬");
        screen_put(body.y + body.rows, x, 1, 0, DIM "┴");
    }
}

bool frame_fill(struct rect panel, const line_list *lines)
{
    for (size_t i = 0; i < MIN(lines->count, (size_t)panel.rows); i++)
        screen_put(panel.y + (int)i, panel.x + 1, panel.columns - 2, 0, lines->at[i]);
    return lines->count <= (size_t)panel.rows;
}

uint64_t frame_scroll(uint64_t top, uint64_t selected, uint64_t count, int rows)
{
    top = MIN(top, sub_sat(count, (uint64_t)rows));
    return MIN(MAX(top, sub_sat(selected + 1, (uint64_t)rows)), selected);
}
