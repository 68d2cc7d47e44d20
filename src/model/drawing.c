#include "model/drawing.h"

#include "fs/fat/nodes.h"
#include "fs/table.h"

enum { LABEL_WIDTH = 9, NIBBLES = 6, MAX_DRAWN_BITS = 32 };

struct pair {
    const struct packing *packing;
    uint8_t bytes[3];
    uint64_t offset;
    uint32_t even;
    unsigned chosen; /* 0 for the even cell */
    int margin, pitch;
};

static int column_of(const struct pair *pair, unsigned nibble)
{
    return pair->margin + 1 + (int)nibble / 2 * pair->pitch + (nibble % 2 ? 0 : 2);
}

static const char *style_of(const struct pair *pair, unsigned odd)
{
    if (odd != pair->chosen)
        return DIM;
    return odd ? ORANGE : BLUE;
}

/* 0 or 1 for the cell that has a digit in this column, else -1. */
static int cell_in_column(const struct pair *pair, int column)
{
    for (unsigned i = 0; i < NIBBLES; i++)
        if (column_of(pair, pair->packing->nibble[i / 3][i % 3]) == column)
            return (int)i / 3;
    return -1;
}

static void draw_bracket(const struct pair *pair, unsigned odd, struct text *line)
{
    int passed = 0; /* of its three digits */
    for (int column = pair->margin; column < pair->margin + 3 * pair->pitch - 1; column++) {
        static const char *const corners[] = {"└", "┴", "┘"};
        int owner = cell_in_column(pair, column);
        bool inside = passed == 1 || passed == 2;
        if (owner == (int)odd && passed < 3)
            text_add(line, "%s%s", style_of(pair, odd), corners[passed++]);
        else if (owner == 1)
            text_add(line, "%s%s", style_of(pair, 1), inside ? "┼" : "│");
        else
            text_add(line, "%s%s", style_of(pair, odd), inside ? "─" : " ");
    }
}

static void draw_cell(const struct pair *pair, unsigned odd, line_list *picture)
{
    const uint8_t *nibble = pair->packing->nibble[odd];
    uint32_t value = table_unpack(pair->packing, pair->bytes, odd);
    struct text line = {0};
    text_add(&line, "%scell %u", style_of(pair, odd), pair->even + odd);
    style_pad(&line, pair->margin);
    draw_bracket(pair, odd, &line);
    text_add(&line, "%s", style_of(pair, odd));
    for (unsigned digit = 3; digit--;)
        text_add(&line, "%X%s", value >> 4 * digit & 0xF,
                 digit && nibble[digit] / 2 != nibble[digit - 1] / 2 ? "·" : "");
    text_add(&line, " = %s0x%03X", odd == pair->chosen ? BOLD : "", value);
    VEC_PUSH(*picture, text_take(&line));
}

static void draw_pair(const struct pair *pair, line_list *picture)
{
    struct text offsets = {0};
    struct text digits = {0};
    text_add(&offsets, DIM "byte");
    for (unsigned i = 0; i < NIBBLES; i++) {
        unsigned nibble = i ^ 1; /* a byte shows its high half first */
        int column = column_of(pair, nibble);
        if (nibble % 2) {
            style_pad(&offsets, column - 1);
            text_add(&offsets, "0x%" PRIX64, pair->offset + i / 2);
        }
        style_pad(&digits, column);
        text_add(&digits, "%s%X", style_of(pair, cell_in_column(pair, column) == 1),
                 (unsigned)bits_get(pair->bytes, 4 * (uint64_t)nibble, 4));
    }
    VEC_PUSH(*picture, text_take(&offsets));
    VEC_PUSH(*picture, text_take(&digits));
    draw_cell(pair, 0, picture);
    draw_cell(pair, 1, picture);
}

static void describe_arithmetic(const struct volume *volume, const struct pair *pair,
                                line_list *facts)
{
    uint32_t cell = pair->even + pair->chosen;
    uint64_t first = pair->offset + pair->chosen;
    unsigned sector = volume->geometry.sector_bytes;
    if (pair->packing->assumption) {
        lines_add(facts, YELLOW "packed as assumed, not as FAT12");
        return;
    }
    lines_add(facts, "%s: %u + %u/2 = offset %u", pair->chosen ? "odd" : "even", cell, cell,
              cell + cell / 2);
    lines_add(facts, "word 0x%04X %s = 0x%03X", le16(pair->bytes + pair->chosen),
              pair->chosen ? ">> 4" : "& 0xFFF",
              table_unpack(pair->packing, pair->bytes, pair->chosen));
    if ((first + 1 - volume->offset) % sector == 0)
        lines_add(facts, "it straddles two sectors: byte 0x%" PRIX64 " starts the next", first + 1);
}

static void describe_byte_order(const struct node *node, bool big_endian, line_list *facts)
{
    uint8_t bytes[8];
    uint64_t count = span_bytes(node->whole);
    if (count < 2 || count > sizeof bytes || node->whole.first % 8 ||
        image_read(node->disk->image, span_offset(node->whole), bytes, count) ||
        bytes_all(bytes, count, 0))
        return;
    uint64_t value = bits_get(bytes, 0, count * 8);
    value = big_endian ? bytes_swap(value, count * 8) : value;
    lines_add(facts, "bytes %s, %s byte first: 0x%0*" PRIX64 " = %" PRIu64,
              word_hex(bytes, count, count).s, big_endian ? "high" : "low", (int)count * 2, value,
              value);
}

void drawing_of_cell(const struct node *node, line_list *picture, line_list *facts)
{
    if (!node_is_cell(node))
        return;
    const struct volume *volume = node->part->fat;
    uint32_t cell = (uint32_t)node->number;
    if (volume->geometry.bits != 12) {
        describe_byte_order(node, volume->assume & ASSUME_FAT_BIG_ENDIAN, facts);
        return;
    }
    struct pair pair = {table_packing(volume->assume), .even = cell - cell % 2, .chosen = cell % 2};
    pair.offset = span_offset(table_span(volume, (unsigned)node->within, pair.even));
    pair.pitch = (int)strlen(word_of("0x%" PRIX64, pair.offset + 2).s) + 2;
    pair.margin = MAX(LABEL_WIDTH, (int)strlen(word_of("cell %u", pair.even + 1).s));
    if (image_read(volume->image, pair.offset, pair.bytes, sizeof pair.bytes) != BYTES_PRESENT)
        return;
    draw_pair(&pair, picture);
    describe_arithmetic(volume, &pair, facts);
}

static void add_part(const struct node *part, const char *style, uint64_t value, struct text *rows)
{
    const struct field *field = part->field;
    struct description desc;
    int start = MAX(MAX(style_width(rows[0].at), style_width(rows[1].at)),
                    MAX(style_width(rows[2].at), style_width(rows[3].at))) +
                2;
    node_describe(part, DETAIL_BRIEF, &desc);
    for (size_t row = 0; row < 4; row++) {
        style_pad(&rows[row], start);
        text_add(&rows[row], "%s", row ? style : DIM);
    }
    text_add(&rows[0], "%s",
             field->bits > 1 ? word_of("%u–%u", field->bit + field->bits - 1, field->bit).s
                             : word_of("%u", field->bit).s);
    for (uint32_t bit = field->bits; bit--;)
        text_add(&rows[1], "%u", (unsigned)(value >> (field->bit + bit) & 1));
    text_add(&rows[2], "%s", strncmp(field->name, "reserved", 8) == 0 ? "–" : desc.label);
    if (field->show == SHOW_DECIMAL)
        text_add(&rows[3], "%s%s%s", desc.value, *desc.meaning ? " → " : "", desc.meaning);
}

static void draw_bits(const struct node *whole, const struct node *chosen, line_list *picture)
{
    static const char *const styles[] = {BLUE, ORANGE, GREEN, PURPLE};
    struct text rows[4] = {0};
    uint64_t value = 0;
    if (!node_value(whole, &value))
        return;
    text_add(&rows[0], DIM "bit");
    text_add(&rows[1], "0x%0*" PRIX64, (int)whole->field->bits / 4, value);
    text_add(&rows[2], " ");
    text_add(&rows[3], " ");
    for (uint64_t i = whole->field->part_count; i--;) {
        struct node part = node_child(whole, i);
        bool off = part.field->show != SHOW_DECIMAL &&
                   !(value >> part.field->bit & bits_max(part.field->bits));
        bool lit = chosen == whole ? !off : part.field == chosen->field;
        add_part(&part, lit ? styles[i % COUNT_OF(styles)] : DIM, value, rows);
    }
    for (size_t row = 0; row < COUNT_OF(rows); row++) {
        if (strpbrk(rows[row].at, "0123456789") || row < 3)
            VEC_PUSH(*picture, text_take(&rows[row]));
        text_free(&rows[row]);
    }
}

static bool is_drawn(const struct node *node)
{
    return node->field && field_is_number(node->field) && node->field->part_count &&
           node->field->bits <= MAX_DRAWN_BITS;
}

void drawing_of_field(const struct trail *trail, line_list *picture, line_list *facts)
{
    const struct node *node = trail_node(trail);
    if (!node->field || !field_is_number(node->field))
        return;
    const struct node *whole = is_drawn(node) ? node : &trail->nodes[trail->depth - 1];
    if (is_drawn(whole))
        draw_bits(whole, node, picture);
    else if (node->field->bits % 8 == 0)
        describe_byte_order(node, node->field->big_endian, facts);
}
