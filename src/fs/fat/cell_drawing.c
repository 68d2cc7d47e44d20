/* The picture of how a pair of FAT12 cells lies in three bytes. */
#include "fs/fat/cells.h"
#include "model/drawing.h"

enum { LABEL_WIDTH = 9, NIBBLES = 6 };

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
    return PLACE_STYLE;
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

static void draw_digits(const struct pair *pair, unsigned odd, line_list *picture)
{
    const uint8_t *nibble = pair->packing->nibble[odd];
    uint32_t value = cell_unpack(pair->packing, pair->bytes, odd);
    struct text line = {0};
    text_add(&line, "%scell %u", style_of(pair, odd), pair->even + odd);
    style_pad(&line, pair->margin);
    draw_bracket(pair, odd, &line);
    text_add(&line, "%s[", style_of(pair, odd));
    for (unsigned digit = 3; digit--;)
        text_add(&line, "%X%s", value >> 4 * digit & 0xF,
                 digit && nibble[digit] / 2 != nibble[digit - 1] / 2 ? "][" : "");
    text_add(&line, "] = %s0x%03X", odd == pair->chosen ? BOLD : "", value);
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
    draw_digits(pair, 0, picture);
    draw_digits(pair, 1, picture);
}

static void describe_arithmetic(const struct pair *pair, line_list *facts)
{
    uint32_t cell = pair->even + pair->chosen;
    if (pair->packing != &cell_right_packing) {
        lines_add(facts, YELLOW "packed as assumed, not as FAT12");
        return;
    }
    lines_add(facts, "%s: %u + %u/2 = offset %u", pair->chosen ? "odd" : "even", cell, cell,
              cell + cell / 2);
    lines_add(facts, "word 0x%04X %s = 0x%03X", le16(pair->bytes + pair->chosen),
              pair->chosen ? ">> 4" : "& 0xFFF",
              cell_unpack(pair->packing, pair->bytes, pair->chosen));
}

bool cell_draw_pair(struct image *image, uint64_t offset, uint32_t cell,
                    const struct packing *packing, line_list *picture, line_list *facts)
{
    struct pair pair = {packing, .offset = offset, .even = cell - cell % 2, .chosen = cell % 2};
    pair.pitch = (int)strlen(word_of("0x%" PRIX64, pair.offset + 2).s) + 2;
    pair.margin = MAX(LABEL_WIDTH, (int)strlen(word_of("cell %u", pair.even + 1).s));
    if (image_read(image, pair.offset, pair.bytes, sizeof pair.bytes) != BYTES_PRESENT)
        return false;
    draw_pair(&pair, picture);
    describe_arithmetic(&pair, facts);
    return true;
}

void cell_draw(const struct node *node, line_list *picture, line_list *facts)
{
    const struct volume *volume = node->part->volume;
    const struct cell_encoding *encoding = cell_encoding_of(volume);
    uint32_t cell = (uint32_t)node->number;
    if (volume->table.bits != 12) {
        drawing_byte_order(node, cell_is_big_endian(encoding, cell), facts);
        return;
    }
    const struct packing *packing = cell_packing(encoding, cell);
    uint64_t offset = span_offset(table_span(volume, node->within.copy, cell - cell % 2));
    uint64_t second = offset + cell % 2 + 1;
    if (cell_draw_pair(volume->image, offset, cell, packing, picture, facts) &&
        packing == &cell_right_packing && (second - volume->offset) % volume->sectors.bytes == 0)
        lines_add(facts, "it straddles two sectors: byte 0x%" PRIX64 " starts the next", second);
}
