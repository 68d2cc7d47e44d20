#include "tui/hex_layout.h"

#include "disk/where.h"
#include "fs/table.h"

enum {
    GROUP = 3,
    CELL_PAIR_COLUMNS = 8,
    MAX_MARGIN = 6,
    WIDE_OTHER = 60,
    NAME_IN_FAT_COLUMNS = 65
};

uint64_t hex_end(const struct disk *disk)
{
    return span_bytes(disk->tree.root.span);
}

static int offset_digits(const struct disk *disk)
{
    return MAX((67 - __builtin_clzll((hex_end(disk) - 1) | 1)) / 4, 6);
}

int hex_column(const struct hex_row *row, unsigned index)
{
    return 1 + row->digits + 2 + (int)(3 * index + index / (row->fat12 ? GROUP : 8));
}

int hex_side_column(const struct hex_row *row)
{
    return hex_column(row, row->width - 1) + (row->fat12 ? 5 : 3) + (!row->fat12 && row->width > 8);
}

struct shape {
    unsigned width;
    enum hex_side side;
};

/* Each from the best down. The text goes before the bytes of a row do. */
static const struct shape plain_shapes[] = {{32, SIDE_TEXT}, {16, SIDE_TEXT}, {16, SIDE_NONE},
                                            {8, SIDE_TEXT},  {8, SIDE_NONE},  {4, SIDE_TEXT},
                                            {4, SIDE_NONE},  {2, SIDE_NONE},  {1, SIDE_NONE}};
static const struct shape group_shapes[] = {{24, SIDE_CELLS}, {18, SIDE_CELLS}, {12, SIDE_CELLS},
                                            {9, SIDE_CELLS},  {15, SIDE_NONE},  {12, SIDE_NONE},
                                            {9, SIDE_NONE},   {6, SIDE_NONE},   {3, SIDE_NONE}};

static int columns_for(struct hex_row row, struct shape shape)
{
    row.width = shape.width;
    if (shape.side == SIDE_NONE)
        return hex_column(&row, row.width - 1) + 2;
    return hex_side_column(&row) + (shape.side == SIDE_CELLS
                                        ? (int)row.width / GROUP * CELL_PAIR_COLUMNS - 1
                                        : (int)row.width);
}

static void choose_shape(struct hex_row *row, struct hex_format format)
{
    const struct shape *shapes = row->fat12 ? group_shapes : plain_shapes;
    size_t count = row->fat12 ? COUNT_OF(group_shapes) : COUNT_OF(plain_shapes);
    struct shape shape = {0};
    for (size_t i = 0; i < count && (!i || columns_for(*row, shape) > format.columns); i++)
        shape = (struct shape){shapes[i].width, format.wants_text ? SIDE_TEXT : shapes[i].side};
    row->width = shape.width;
    row->side = shape.side;
}

struct hex_row hex_row_at(struct disk *disk, struct hex_format format, uint64_t offset)
{
    const struct volume *volume = disk_volume_at(disk, offset);
    const struct node *piece = disk->tree.root.part
                                   ? &disk->tree.root
                                   : &disk->pieces.at[node_index_at(&disk->tree.root, offset * 8)];
    struct range zone = {0, hex_end(disk)};
    struct hex_row row = {.digits = offset_digits(disk)};
    if (piece->part || span_offset(piece->span) % MBR_BYTES == 0)
        zone.start = span_offset(piece->span);
    if (piece->part || span_end(piece->span) / 8 % 4 || span_end(piece->span) / 8 % MBR_BYTES == 0)
        zone.end = span_end(piece->span) / 8;
    if (volume && volume->table.bits == 12 && offset >= volume->table.offset &&
        offset < table_end_offset(volume)) {
        row.fat12 = volume;
        unsigned copy = (unsigned)((offset - volume->table.offset) / volume->table.bytes);
        zone.start = span_offset(table_copy_span(volume, copy));
        zone.end = MIN(zone.end, zone.start + volume->table.bytes);
    }
    choose_shape(&row, format);
    row.start = offset - (offset - zone.start) % row.width;
    row.end = MIN(row.start + row.width, zone.end);
    uint64_t sector = 0;
    where_sector(disk, row.start, &sector);
    row.after_rule = sector == row.start;
    return row;
}

int hex_preferred_columns(const struct disk *disk, struct hex_format format, int other)
{
    enum { SLOT_OTHER = 44 }; /* a whole entry on a row is worth no less beside it */
    struct hex_row row = {.digits = offset_digits(disk)};
    choose_shape(&row, (struct hex_format){format.columns - other - 1, format.wants_text});
    if (row.width == SLOT_BYTES && other < SLOT_OTHER)
        choose_shape(&row, (struct hex_format){format.columns - SLOT_OTHER - 1, format.wants_text});
    int needed = columns_for(row, (struct shape){row.width, row.side}) + 1;
    if (format.wants_text && row.width < SLOT_BYTES) /* so that a name in a FAT12 is on one row */
        return MAX(needed, MIN(format.columns - other, NAME_IN_FAT_COLUMNS));
    /* A FAT12 table can use a little more. */
    return needed + MAX(MIN(format.columns - needed - WIDE_OTHER, MAX_MARGIN), 0);
}
