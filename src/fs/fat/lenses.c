/* Reads any bytes as a directory or as a FAT. No volume goes with them, so a cluster is only a
 * number.
 */
#include "fs/fat/cells.h"
#include "fs/fat/name.h"
#include "model/drawing.h"

enum { STRETCH = 512, MAX_SLOTS = 2048, MAX_CELLS_12 = 4096, MAX_CELLS = 65536, END_MARKS = 8 };

#define ENDS "It is taken to end with the first 512 bytes that are blank, or at a limit."

/* The bytes from `offset` up to the end of the first blank stretch, in whole units. */
static struct span extent_of(struct image *image, uint64_t offset, uint64_t most_bits,
                             unsigned unit)
{
    uint64_t bytes = STRETCH;
    while (bytes * 8 < most_bits && offset + bytes < image->size &&
           !image_is_blank(image, offset + bytes - STRETCH, STRETCH))
        bytes += STRETCH;
    uint64_t bits = MIN(bytes, image->size - offset) * 8;
    return (struct span){offset * 8, MAX(bits - bits % unit, unit)};
}

static struct node make(const struct node *root, const struct kind *kind, struct span span)
{
    struct node node = node_make(root, kind, LENS_NODE, span);
    node.part = NULL;
    return node;
}

static const struct field *read_record(const struct node *slot, uint8_t *raw)
{
    image_read(slot->tree->image, span_offset(slot->whole), raw, SLOT_BYTES);
    return slot_record(NULL, raw);
}

static uint64_t count_fields(const struct node *slot)
{
    uint8_t raw[SLOT_BYTES];
    return read_record(slot, raw)->part_count;
}

static struct node field_of(const struct node *slot, uint64_t index)
{
    uint8_t raw[SLOT_BYTES];
    return field_part(slot, read_record(slot, raw), index);
}

static struct word trimmed(const struct node *slot, const uint8_t *bytes, size_t count)
{
    while (count && bytes[count - 1] == ' ')
        count--;
    return charset_word(slot->tree->charset, bytes, count);
}

static void add_long_name(const struct node *slot, const uint8_t *raw, struct description *desc)
{
    struct long_run run = {0};
    struct long_name name;
    uint8_t before[SLOT_BYTES];
    char text[NAME_BYTES];
    for (uint64_t back = MIN(slot->number, LONG_MAX_SLOTS); back; back--) {
        uint64_t at = span_offset(slot->whole) - back * SLOT_BYTES;
        image_read(slot->tree->image, at, before, sizeof before);
        if (slot_is_long(before))
            name_run_add(&run, before, at);
        else
            run.count = 0;
    }
    name_assemble(&run, raw, &name);
    if (name.state != LONG_WHOLE || !name_long_text(&name, text))
        return;
    description_line(desc, "8.3 name " NAME_STYLE "%s", desc->value);
    FORMAT(desc->value, "%s%s", text, raw[ENTRY_ATTRIBUTES] & ATTRIBUTE_FOLDER ? "/" : "");
}

static void describe_entry(const struct node *slot, const uint8_t *raw, struct description *desc)
{
    struct word extension =
        trimmed(slot, raw + ENTRY_EXTENSION, SHORT_NAME_BYTES - ENTRY_EXTENSION);
    struct stamp stamp = stamp_unpack(le16(raw + ENTRY_WRITE_DATE), le16(raw + ENTRY_WRITE_TIME));
    bool is_folder = raw[ENTRY_ATTRIBUTES] & ATTRIBUTE_FOLDER;
    FORMAT(desc->value, "%s%s%s%s", trimmed(slot, raw, ENTRY_EXTENSION).s, *extension.s ? "." : "",
           extension.s, is_folder ? "/" : "");
    uint32_t high = le16(raw + ENTRY_CLUSTER_HIGH);
    FORMAT(desc->meaning, "%s%scluster %u", raw[0] == FIRST_BYTE_DELETED ? "deleted, " : "",
           is_folder ? "" : word_of("%s, ", word_size(le32(raw + ENTRY_SIZE)).s).s,
           le16(raw + ENTRY_CLUSTER));
    if (raw[ENTRY_ATTRIBUTES] & ATTRIBUTE_LABEL) {
        FORMAT(desc->value, "\"%s\"", trimmed(slot, raw, SHORT_NAME_BYTES).s);
        FORMAT(desc->meaning, "label");
        return;
    }
    add_long_name(slot, raw, desc);
    if (high)
        APPEND(desc->meaning, ", or %u on FAT32", high << 16 | le16(raw + ENTRY_CLUSTER));
    if (stamp_is_valid(stamp))
        description_line(desc, "modified " TIME_STYLE "%s %s", stamp_date(stamp).s,
                         stamp_time(stamp).s);
}

static void describe_slot(const struct node *slot, struct description *desc)
{
    uint8_t raw[SLOT_BYTES];
    uint8_t units[2 * LONG_SLOT_UNITS];
    FORMAT(desc->label, "slot %" PRIu64, slot->number);
    desc->about = "Thirty-two bytes, read as a slot of a directory.";
    desc->idle = !read_record(slot, raw)->part_count || !raw[0];
    if (desc->idle) {
        FORMAT(desc->meaning, "%s", raw[0] ? word_of("filled with 0x%02X", raw[0]).s : "free");
    } else if (slot_is_long(raw)) {
        for (size_t i = 0; i < LONG_SLOT_UNITS; i++)
            memcpy(units + 2 * i, raw + name_unit_places[i], 2);
        FORMAT(desc->value, "\"%s\"", field_utf16(units, sizeof units).s);
        desc->about = "Thirteen characters of the long name of the entry that follows.";
        FORMAT(desc->meaning, "long name, %s",
               raw[0] == FIRST_BYTE_DELETED
                   ? "deleted"
                   : word_of("part %u", raw[LONG_ORDER] & ~(unsigned)LONG_LAST).s);
    } else {
        describe_entry(slot, raw, desc);
    }
}

static uint64_t count_slots(const struct node *node)
{
    return span_bytes(node->whole) / SLOT_BYTES;
}

static struct node slot_of(const struct node *node, uint64_t index)
{
    static const struct kind kind = {count_fields, field_of, describe_slot,
                                     .role = ROLE_LOOSE_SLOT};
    struct span span = span_of_bytes(span_offset(node->whole) + index * SLOT_BYTES, SLOT_BYTES);
    return node_numbered(node_make(node, &kind, "slot", span), index);
}

static void describe_directory(const struct node *node, struct description *desc)
{
    FORMAT(desc->label, "As a directory");
    FORMAT(desc->meaning, "%s", word_count(count_slots(node), "slot").s);
    desc->about = "These bytes, read as a directory. " ENDS;
}

static struct node as_directory(const struct node *root, uint64_t offset)
{
    static const struct kind kind = {count_slots, slot_of, describe_directory};
    return make(root, &kind,
                extent_of(root->tree->image, offset, MAX_SLOTS * SLOT_BYTES * 8, SLOT_BYTES * 8));
}

static void describe_cell(const struct node *cell, uint64_t value, struct description *desc)
{
    uint64_t end = bits_max(MIN(cell->field->bits, FAT32_VALUE_BITS));
    value &= end;
    desc->idle = !value;
    if (cell->number < FIRST_CLUSTER)
        FORMAT(desc->meaning, "%s",
               cell->number ? "reserved" : word_of("media 0x%02X", (uint8_t)value).s);
    else if (!value || value >= end - END_MARKS)
        FORMAT(desc->meaning, "%s", value ? (value == end - END_MARKS ? "bad" : "end") : "free");
    else
        FORMAT(desc->meaning, "= %" PRIu64, value);
    uint64_t next = cell->whole.first + (value - cell->number) * cell->field->bits;
    if (*desc->meaning == '=' && value >= FIRST_CLUSTER && value < cell->within.cells)
        description_point(desc, (struct span){next, cell->field->bits}, "cell %" PRIu64, value);
}

static void draw_cell(const struct node *cell, line_list *picture, line_list *facts)
{
    uint32_t number = (uint32_t)cell->number;
    if (cell->field->bits == 12)
        cell_draw_pair(cell->tree->image, span_offset(cell->whole) - number % 2, number,
                       &cell_right_packing, picture, facts);
    else
        drawing_byte_order(cell, false, facts);
}

static const struct kind cell_kind = {
    .describe = field_describe, .value = field_value, .draw = draw_cell};

#define CELL(first, bits)                                                                          \
    "cell", AT_BIT(first, bits), SHOW_HEX,                                                         \
        .purpose = PURPOSE_CLUSTER, .describe = describe_cell, .kind = &cell_kind,                 \
        .about = "Read as a cell: the next cluster, an end mark, or 0 for free."

/* The node's `number` is the width of its cells. */
static uint64_t count_cells(const struct node *node)
{
    return node->whole.bits / node->number;
}

static struct node cell_of(const struct node *node, uint64_t index)
{
    static const struct field rows[] = {{CELL(0, 12)}, {CELL(4, 12)}, {CELL(0, 16)}, {CELL(0, 32)}};
    uint64_t bit = node->whole.first + index * node->number;
    const struct field *row = rows;
    while (row->bits != node->number || row->bit != bit % 8)
        row++;
    struct node cell = node_numbered(field_node(node, row, bit / 8), index);
    cell.within.cells = count_cells(node);
    return cell;
}

static void describe_table(const struct node *node, struct description *desc)
{
    FORMAT(desc->label, "As FAT%" PRIu64, node->number);
    FORMAT(desc->meaning, "%s", word_count(count_cells(node), "cell").s);
    desc->about = "These bytes, read as a FAT that starts with cell 0. " ENDS;
}

static struct node as_table(const struct node *root, uint64_t offset, unsigned bits)
{
    static const struct kind kind = {count_cells, cell_of, describe_table};
    uint64_t most = (uint64_t)(bits == 12 ? MAX_CELLS_12 : MAX_CELLS) * bits;
    struct node node =
        make(root, &kind, extent_of(root->tree->image, offset, most, bits == 12 ? 24 : bits));
    node.number = bits;
    return node;
}

static struct node as_fat12(const struct node *root, uint64_t offset)
{
    return as_table(root, offset, 12);
}

static struct node as_fat16(const struct node *root, uint64_t offset)
{
    return as_table(root, offset, 16);
}

static struct node as_fat32(const struct node *root, uint64_t offset)
{
    return as_table(root, offset, 32);
}

const struct lens fat_lenses[] = {{"directory", as_directory},
                                  {"fat12", as_fat12},
                                  {"fat16", as_fat16},
                                  {"fat32", as_fat32},
                                  {0}};
