#include "model/drawing.h"

#include "model/field.h"

enum { MAX_DRAWN_BITS = 32 };
enum { ROW_POSITIONS, ROW_BITS, ROW_LABELS, ROW_VALUES, ROW_COUNT };

void drawing_byte_order(const struct node *node, bool big_endian, line_list *facts)
{
    uint8_t bytes[8];
    uint64_t count = span_bytes(node->whole);
    if (count < 2 || count > sizeof bytes || node->whole.first % 8 ||
        image_read(node->tree->image, span_offset(node->whole), bytes, to_size(count)) ||
        bytes_all(bytes, to_size(count), 0))
        return;
    uint64_t value = bits_get(bytes, 0, count * 8);
    value = big_endian ? bytes_swap(value, count * 8) : value;
    lines_add(facts, "bytes %s, %s byte first: 0x%0*" PRIX64 " = %" PRIu64,
              word_hex(bytes, to_size(count), to_size(count)).s, big_endian ? "high" : "low",
              (int)count * 2, value, value);
}

static void add_part(const struct node *part, const char *style, uint64_t value, struct text *rows)
{
    const struct field *field = part->field;
    struct description desc;
    int widest = 0;
    for (size_t row = 0; row < ROW_COUNT; row++)
        widest = MAX(widest, style_width(rows[row].at));
    node_describe(part, DETAIL_BRIEF, &desc);
    for (size_t row = 0; row < ROW_COUNT; row++) {
        style_pad(&rows[row], widest + 2);
        text_add(&rows[row], "%s", row ? style : DIM);
    }
    if (field->bits > 1)
        text_add(&rows[ROW_POSITIONS], "%u–", field->bit + field->bits - 1);
    text_add(&rows[ROW_POSITIONS], "%u", field->bit);
    for (uint32_t bit = field->bits; bit--;)
        text_add(&rows[ROW_BITS], "%u", (unsigned)(value >> (field->bit + bit) & 1));
    text_add(&rows[ROW_LABELS], "%s", field->purpose == PURPOSE_RESERVED ? "–" : desc.label);
    if (field->show == SHOW_DECIMAL)
        text_add(&rows[ROW_VALUES], "%s%s%s", desc.value, *desc.meaning ? " → " : "", desc.meaning);
}

static void draw_bits(const struct node *whole, const struct node *chosen, const char *style,
                      line_list *picture)
{
    struct text rows[ROW_COUNT] = {0};
    uint64_t value = 0;
    if (!node_value(whole, &value))
        return;
    text_add(&rows[ROW_POSITIONS], DIM "bit");
    text_add(&rows[ROW_BITS], "0x%0*" PRIX64, (int)whole->field->bits / 4, value);
    text_add(&rows[ROW_LABELS], " ");
    text_add(&rows[ROW_VALUES], " ");
    for (uint64_t i = whole->field->part_count; i--;) {
        struct node part = node_child(whole, i);
        bool off = part.field->show != SHOW_DECIMAL &&
                   !(value >> part.field->bit & bits_max(part.field->bits));
        bool lit = chosen == whole ? !off : part.field == chosen->field;
        add_part(&part, lit ? style : DIM, value, rows);
    }
    for (size_t row = 0; row < COUNT_OF(rows); row++) {
        if (strpbrk(rows[row].at, "0123456789") || row != ROW_VALUES)
            VEC_PUSH(*picture, text_take(&rows[row]));
        text_free(&rows[row]);
    }
}

static bool is_drawn(const struct node *node)
{
    return node->field && field_is_number(node->field) && node->field->part_count &&
           node->field->bits <= MAX_DRAWN_BITS;
}

void drawing_of_node(const struct trail *trail, line_list *picture, line_list *facts)
{
    const struct node *node = trail_node(trail);
    if (node->kind->draw)
        node->kind->draw(node, picture, facts);
    if (!node->field || !field_is_number(node->field))
        return;
    assert(trail->depth > 0); /* the root is no field */
    const struct node *whole = is_drawn(node) ? node : &trail->nodes[trail->depth - 1];
    if (is_drawn(whole))
        draw_bits(whole, node, trail_style(trail, trail->depth - (whole != node)), picture);
    else if (node->field->bits % 8 == 0 && !node->kind->draw)
        drawing_byte_order(node, node->field->big_endian, facts);
}
