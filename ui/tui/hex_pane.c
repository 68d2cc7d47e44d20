#include "tui/hex_pane.h"

#include "disk/where.h"
#include "fs/table.h"
#include "tui/frame.h"
#include "tui/marks.h"

/* A larger selection would turn the pane into one block, so it has no band. The rest is muted. */
enum { MAX_REVERSED_BITS = 64 * 8, MIN_ROWS_FOR_RULER = 6 };

struct painting {
    struct hex_pane *pane;
    struct disk *disk;
    struct span selected, structure; /* what lies outside the second is muted */
    const char *band;                /* the style of the selection */
    bool has_focus;
    const struct node *cell; /* the selected FAT12 cell, whose digits decide */
    const struct volume *volume;
    uint32_t holder; /* of the selected chain */

    struct trail trail; /* to the leaf last painted, and how that looks: */
    struct span known;
    const char *style;
    unsigned shade;
    bool dims_zeros, in_chain;
};

static bool is_in_chain(const struct painting *painting, uint64_t bit)
{
    if (!painting->holder)
        return false;
    struct place place = disk_place(painting->disk, bit);
    return place.volume == painting->volume && place.ownership.holder == painting->holder;
}

/* Finds the look of the field at this bit. Every other one has the second shade of its colour. */
static void look_up(struct painting *painting, uint64_t bit)
{
    struct trail *trail = &painting->trail;
    if (span_holds(painting->known, bit) || !trail_to_leaf(trail, bit))
        return;
    unsigned depth = trail->depth;
    while (depth &&
           (trail->nodes[depth].kind->role == ROLE_BIT ||
            trail->nodes[depth - 1].kind->role == ROLE_CELL ||
            (trail->nodes[depth - 1].field && field_is_number(trail->nodes[depth - 1].field))))
        depth--;
    const struct node *node = &trail->nodes[depth];
    enum role role = node->kind->role;
    bool is_part =
        role == ROLE_CELL || role == ROLE_INSTRUCTION || (node->field && node->field->bits);
    uint64_t value = 1;
    painting->known = node->span;
    painting->dims_zeros = !node_value(node, &value) && role != ROLE_INSTRUCTION;
    painting->in_chain = role == ROLE_CELL && is_in_chain(painting, bit);
    painting->style = value ? trail_style(trail, depth) : DIM;
    painting->shade = is_part && trail->indices[depth] % 2 ? MARK_SHADE : 0;
}

static bool is_selected(const struct painting *painting, uint64_t bit)
{
    const struct node *cell = painting->cell;
    for (unsigned digit = 0; cell && digit < 3; digit++)
        if (table_digit_bit(cell->part->volume, cell->within.copy, (uint32_t)cell->number, digit) ==
            bit)
            return true;
    return !cell && span_common(painting->selected, (struct span){bit, 4}).bits;
}

/* Whether the digit is shown as it was meant, and the image has another. */
static bool is_assumed(const struct disk *disk, uint64_t bit)
{
    uint8_t stored = 0;
    uint8_t shown = 0;
    return disk->mended && !image_read(disk_unmended(disk), bit / 8, &stored, 1) &&
           !image_read(disk->mended, bit / 8, &shown, 1) && (stored ^ shown) >> bit % 8 & 0xF;
}

static bool is_in_band(const struct painting *painting, uint64_t bit)
{
    uint64_t cursor = painting->pane->selection->cursor / 8;
    if (painting->selected.bits <= MAX_REVERSED_BITS)
        return is_selected(painting, bit);
    return cursor == bit / 8 && (painting->has_focus || cursor != span_offset(painting->selected));
}

static void paint(struct painting *painting, int y, int x, uint64_t bit, bool zero, char shown)
{
    const struct hex_pane *pane = painting->pane;
    look_up(painting, bit);
    unsigned marks = marks_of_digit(pane->selection->background, bit);
    const char *style = zero && painting->dims_zeros ? DIM : painting->style;
    if (is_in_band(painting, bit)) {
        marks = MARK_REVERSE;
        style = painting->band;
    } else {
        marks |= span_holds(painting->structure, bit) ? painting->shade : MARK_MUTED;
        marks |= painting->in_chain ? MARK_UNDERLINE : 0;
        style = is_assumed(painting->disk, bit) ? YELLOW : style;
    }
    screen_put(y, pane->area.x + x, pane->area.columns - x, marks, (char[]){*style, shown, '\0'});
}

/* Fills the blanks before a byte, if the digits on both sides of them are selected. */
static void join_band(const struct painting *painting, const struct hex_row *row, int y,
                      unsigned index)
{
    const struct rect *area = &painting->pane->area;
    uint64_t bit = (row->start + index) * 8;
    if (!index || !is_in_band(painting, bit - 8) || !is_in_band(painting, bit + 4))
        return;
    for (int x = hex_column(row, index - 1) + 2; x < hex_column(row, index); x++)
        screen_put(y, area->x + x, area->columns - x, MARK_REVERSE,
                   (char[]){*painting->band, ' ', '\0'});
}

static void draw_cells(struct painting *painting, const struct hex_row *row, int y)
{
    const struct volume *volume = row->fat12;
    const struct rect *area = &painting->pane->area;
    unsigned copy = 0;
    uint32_t cell = 0;
    int x = hex_side_column(row);
    for (uint64_t bit = row->start * 8;
         bit + 12 <= row->end * 8 && table_cell_at(volume, bit, &copy, &cell); bit += 12, x += 4) {
        uint32_t value = table_cell(volume, copy, cell);
        bool selected = painting->cell && painting->cell->whole.first == bit;
        look_up(painting, bit);
        if (value != CELL_UNKNOWN)
            screen_put(y, area->x + x, area->columns - x,
                       selected ? MARK_BOLD | MARK_UNDERLINE : painting->shade,
                       word_of("%s%03X", painting->style, value).s);
    }
}

static void draw_byte(struct painting *painting, const struct hex_row *row, int y, unsigned index)
{
    static const char digits[] = "0123456789ABCDEF";
    static const char *const absent[] = {[BYTES_MISSING] = "--", [BYTES_UNREADABLE] = "??"};
    const struct hex_pane *pane = painting->pane;
    uint64_t offset = row->start + index;
    uint8_t byte = 0;
    enum presence presence = image_read(painting->disk->image, offset, &byte, 1);
    int x = hex_column(row, index);
    for (int low = 0; low < 2; low++)
        paint(painting, y, x + low, offset * 8 + (low ? 0 : 4), !byte,
              *(presence ? absent[presence] : &digits[low ? byte & 0xF : byte >> 4]));
    join_band(painting, row, y, index);
    if (row->side == SIDE_TEXT && !presence)
        paint(painting, y, hex_side_column(row) + (int)index, offset * 8, byte < ' ' || byte > '~',
              (char)(byte < ' ' || byte > '~' ? '.' : byte));
    if (row->fat12 && index && (offset - row->fat12->offset) % row->fat12->sectors.bytes == 0)
        screen_put(y, pane->area.x + x - 1, pane->area.columns - x + 1, 0, BOLD "┊");
    if (painting->has_focus && pane->selection->cursor / 8 == offset && x + 1 < pane->area.columns)
        screen_cursor(y, pane->area.x + x + (row->fat12 && pane->selection->cursor % 8 == 0));
}

static void draw_row(struct painting *painting, const struct hex_row *row, int y)
{
    const struct rect *area = &painting->pane->area;
    struct span span = span_of_bytes(row->start, row->end - row->start);
    bool selected = span_common(span, painting->selected).bits;
    bool chained = !row->fat12 && disk_place(painting->disk, span.first).area == AREA_DATA &&
                   is_in_chain(painting, span.first);
    const char *edge = chained ? PLACE_STYLE "┊" : " ";
    const char *sign = marks_sign(painting->pane->selection->background, span);
    if (selected && painting->selected.bits > MAX_REVERSED_BITS)
        edge = BLUE "▌";
    struct word gutter =
        word_of("%s%s%0*" PRIX64 "%s", sign, selected ? PLAIN : DIM, row->digits, row->start, edge);
    screen_put(y, area->x, area->columns, 0, gutter.s);
    for (unsigned index = 0; index < row->end - row->start; index++)
        draw_byte(painting, row, y, index);
    if (row->side == SIDE_CELLS)
        draw_cells(painting, row, y);
}

static void draw_rule(struct painting *painting, const struct hex_row *row, int y)
{
    const struct rect *area = &painting->pane->area;
    const struct volume *volume = disk_volume_at(painting->disk, row->start);
    uint32_t cluster = volume ? volume_cluster_at(volume, row->start) : 0;
    SCOPED(text_free) struct text rule = {0};
    text_add(&rule, DIM " ╌╌ %s ", where_describe(painting->disk, row->start, false).s);
    if (cluster && volume_cluster_offset(volume, cluster) == row->start)
        text_add(&rule, "· cluster %u ", cluster);
    text_repeat(&rule, "╌", (size_t)MAX(area->columns - 1 - style_width(rule.at), 0));
    screen_put(y, area->x, area->columns, 0, rule.at);
}

static void find_chain(struct painting *painting)
{
    struct place place = selection_place(painting->pane->selection);
    struct named_file named;
    painting->volume = place.volume;
    painting->holder = place.slot ? 0 : place.ownership.holder;
    if (place.owners && place_entry_offset(&place) && place_file(&place, &named) &&
        !(named.file.flags & FILE_DELETED))
        painting->holder = owners_at(place.owners, named.file.cluster).holder;
}

static void draw_title(struct painting *painting, struct rect area)
{
    const struct hex_pane *pane = painting->pane;
    struct trail *trail = &painting->trail;
    struct description desc;
    trail_to_leaf(trail, pane->selection->cursor);
    unsigned region_depth = trail->nodes[1].kind->role == ROLE_VOLUME ? 2 : 1;
    node_describe(&trail->nodes[MIN(trail->depth, region_depth)], DETAIL_BRIEF, &desc);
    uint64_t offset = pane->selection->cursor / 8;
    struct word place = where_describe(painting->disk, offset, true);
    if (style_width(desc.label) + style_width(place.s) + 6 > pane->area.columns)
        place = where_describe(painting->disk, offset, false);
    frame_title(area, painting->has_focus, word_of("%s · %s", desc.label, place.s).s);
}

/* Each byte's distance from the start of its row, in hex, with the cursor's lit. */
static void draw_ruler(const struct hex_pane *pane, int y)
{
    uint64_t cursor = pane->selection->cursor / 8;
    struct hex_row row = hex_pane_row(pane, pane->is_scrolled ? pane->top : cursor);
    SCOPED(text_free) struct text ruler = {0};
    text_add(&ruler, DIM " %*s", row.digits, "hex");
    for (unsigned index = 0; index < row.width; index++) {
        style_pad(&ruler, hex_column(&row, index));
        text_add(&ruler, "%s%2X", row.start + index == cursor ? BOLD : DIM, index);
    }
    if (row.side) {
        style_pad(&ruler, hex_side_column(&row));
        text_add(&ruler, DIM "%s", row.side == SIDE_TEXT ? "text" : "cells");
    }
    screen_put(y, pane->area.x, pane->area.columns, 0, ruler.at);
}

/* The record that the selection is or lies in; a cell's table; or else the selection itself. */
static struct span structure_of(const struct selection *selection)
{
    const struct trail *trail = &selection->rows.selected.trail;
    for (unsigned depth = trail->depth; depth && !selection->rows.selected.heads_run; depth--) {
        const struct node *node = &trail->nodes[depth];
        enum role role = node->kind->role;
        bool is_whole = role == ROLE_TABLE || role == ROLE_SLOT || role == ROLE_LOOSE_SLOT ||
                        role == ROLE_CLUSTER || role == ROLE_CODE || depth == 1 ||
                        (node->field && node->field->show == SHOW_RECORD);
        if (node->kind->loose || (role == ROLE_VOLUME && depth < trail->depth))
            break;
        if (is_whole)
            return span_between(
                node->span.first,
                MAX(span_end(node->span), span_end(selection->lit) * !!selection->lit.bits));
    }
    return selection_lit(selection);
}

/* A value's band has its colour, and any other the colour of the tree's bar. */
static const char *band_of(const struct hex_pane *pane)
{
    const struct trail *trail = &pane->selection->rows.selected.trail;
    const char *style = trail_style(trail, trail->depth);
    const struct field *field = trail_node(trail)->field;
    if (marks_of_digit(pane->selection->background, selection_lit(pane->selection).first) &
        MARK_FAULT)
        return RED;
    return field && field->bits && !pane->selection->lit.bits && *style != *DIM && *style != *PLAIN
               ? style
               : BLUE;
}

void hex_draw(struct hex_pane *pane, struct rect area, bool has_focus)
{
    const struct node *node = selection_node(pane->selection);
    int ruler = area.rows >= MIN_ROWS_FOR_RULER;
    pane->area = (struct rect){area.y + ruler, area.x, area.rows - ruler, area.columns};
    if (area.rows <= 0 || area.columns <= 0)
        return;
    struct painting painting = {pane,
                                pane->selection->session->disk,
                                selection_lit(pane->selection),
                                structure_of(pane->selection),
                                band_of(pane),
                                has_focus,
                                .style = PLAIN};
    if (node->kind->role == ROLE_CELL && node->span.bits == 12 && !pane->selection->lit.bits &&
        !pane->selection->rows.selected.heads_run)
        painting.cell = node;
    hex_scroll(pane);
    find_chain(&painting);
    trail_start(&painting.trail, &painting.disk->tree);
    uint64_t offset = pane->top;
    for (int line = 0; line < pane->area.rows && offset < hex_end(painting.disk); line++) {
        struct hex_row row = hex_pane_row(pane, offset);
        if (row.after_rule && line)
            draw_rule(&painting, &row, pane->area.y + line++);
        if (line < pane->area.rows)
            draw_row(&painting, &row, pane->area.y + line);
        offset = row.end;
    }
    if (ruler)
        draw_ruler(pane, area.y);
    draw_title(&painting, area);
}
