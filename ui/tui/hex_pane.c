#include "tui/hex_pane.h"

#include "disk/where.h"
#include "fs/table.h"
#include "tui/frame.h"
#include "tui/hex_layout.h"
#include "tui/marks.h"

/* A larger selection would turn the pane into one block, so instead the rest is dimmed. */
enum { MAX_REVERSED_BITS = 64 * 8 };

struct painting {
    struct hex_pane *pane;
    struct disk *disk;
    struct span selected;
    bool has_focus;
    const struct node *cell; /* the selected FAT12 cell, whose digits decide */
    const struct volume *volume;
    uint32_t holder; /* of the selected chain */

    struct trail trail; /* to the leaf last painted, and how that looks: */
    struct span known;
    const char *style;
    bool dims_zeros, in_chain;
};

static bool is_in_chain(const struct painting *painting, uint64_t bit)
{
    if (!painting->holder)
        return false;
    struct place place = disk_place(painting->disk, bit);
    return place.volume == painting->volume && place.ownership.holder == painting->holder;
}

/* Finds the style of the field at this bit. Neighbouring fields alternate their colours. */
static void look_up(struct painting *painting, uint64_t bit)
{
    static const char *const turns[] = {BLUE, ORANGE, GREEN, PURPLE};
    struct trail *trail = &painting->trail;
    if (span_holds(painting->known, bit) || !trail_to_leaf(trail, bit))
        return;
    unsigned depth = trail->depth;
    while (depth &&
           (trail->nodes[depth - 1].kind->role == ROLE_CELL ||
            (trail->nodes[depth - 1].field && field_is_number(trail->nodes[depth - 1].field))))
        depth--;
    const struct node *node = &trail->nodes[depth];
    enum role role = node->kind->role;
    uint64_t value = 1;
    painting->known = node->span;
    painting->dims_zeros =
        node->span.bits > MAX_REVERSED_BITS / 8 && !(node->field && node->field->show > SHOW_BYTES);
    painting->in_chain = role == ROLE_CELL && is_in_chain(painting, bit);
    if (role == ROLE_CELL)
        painting->style = node_value(node, &value) && value ? turns[node->number % 2] : DIM;
    else if (depth && trail->nodes[depth - 1].kind->role == ROLE_CODE)
        painting->style = trail->indices[depth] % 2 ? TEAL : PLAIN;
    else if (node->field && node->field->bits)
        painting->style = turns[trail->indices[depth] % COUNT_OF(turns)];
    else
        painting->style = role == ROLE_SLACK || role == ROLE_PADDING ? DIM : PLAIN;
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

static void paint(struct painting *painting, int y, int x, uint64_t bit, bool zero, char shown)
{
    const struct hex_pane *pane = painting->pane;
    bool large = painting->selected.bits > MAX_REVERSED_BITS;
    bool selected = is_selected(painting, bit);
    uint64_t cursor = pane->selection->cursor / 8;
    bool at_cursor =
        cursor == bit / 8 && (painting->has_focus || cursor != span_offset(painting->selected));
    look_up(painting, bit);
    unsigned marks = marks_of_digit(pane->selection->background, bit) |
                     (painting->in_chain && !selected ? MARK_UNDERLINE : 0);
    const char *style =
        (zero && painting->dims_zeros) || (large && !selected) ? DIM : painting->style;
    style = is_assumed(painting->disk, bit) ? YELLOW : style;
    if (large ? at_cursor : selected) {
        marks |= MARK_REVERSE | MARK_BOLD;
        style = *style == *DIM ? PLAIN : style;
    }
    screen_put(y, pane->area.x + x, pane->area.columns - x, marks, (char[]){*style, shown, '\0'});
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
            screen_put(y, area->x + x, area->columns - x, selected ? MARK_BOLD | MARK_UNDERLINE : 0,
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
    if (row->has_side && !row->fat12 && !presence)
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
    const char *edge = chained ? TEAL "┊" : " ";
    const char *sign = marks_sign(painting->pane->selection->background, span);
    if (selected && painting->selected.bits > MAX_REVERSED_BITS)
        edge = BLUE "▌";
    struct word gutter =
        word_of("%s%s%0*" PRIX64 "%s", sign, selected ? PLAIN : DIM, row->digits, row->start, edge);
    screen_put(y, area->x, area->columns, 0, gutter.s);
    for (unsigned index = 0; index < row->end - row->start; index++)
        draw_byte(painting, row, y, index);
    if (row->fat12 && row->has_side)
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

static void draw_title(struct painting *painting)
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
    frame_title(pane->area, painting->has_focus, word_of("%s · %s", desc.label, place.s).s);
}

void hex_draw(struct hex_pane *pane, bool has_focus)
{
    const struct rect *area = &pane->area;
    const struct node *node = selection_node(pane->selection);
    struct painting painting = {pane, pane->selection->session->disk,
                                selection_span(pane->selection), has_focus, .style = PLAIN};
    if (area->rows <= 0 || area->columns <= 0)
        return;
    if (node->kind->role == ROLE_CELL && node->span.bits == 12 &&
        !pane->selection->rows.selected.heads_run)
        painting.cell = node;
    hex_scroll(pane);
    find_chain(&painting);
    trail_start(&painting.trail, &painting.disk->tree);
    uint64_t offset = pane->top;
    for (int line = 0; line < area->rows && offset < hex_end(painting.disk); line++) {
        struct hex_row row = hex_row_at(painting.disk, area->columns, offset);
        if (row.after_rule && line)
            draw_rule(&painting, &row, area->y + line++);
        if (line < area->rows)
            draw_row(&painting, &row, area->y + line);
        offset = row.end;
    }
    draw_title(&painting);
}
