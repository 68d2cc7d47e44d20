#include "tui/hex_layout.h"

#include "disk/where.h"
#include "fs/table.h"

enum { GROUP = 3, CELL_PAIR_COLUMNS = 8, MIN_TREE = 34, GOOD_TREE = 40, WIDE_TREE = 60 };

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

static int columns_for(struct hex_row row, unsigned width, bool side)
{
    row.width = width;
    if (!side)
        return hex_column(&row, width - 1) + 2;
    return hex_side_column(&row) +
           (row.fat12 ? (int)width / GROUP * CELL_PAIR_COLUMNS - 1 : (int)width);
}

struct shape {
    unsigned width;
    bool side;
};

static void choose_shape(struct hex_row *row, int columns)
{
    static const struct shape plain[] = {{32, true}, {16, true}, {8, true},  {8, false},
                                         {4, true},  {4, false}, {2, false}, {1, false}};
    static const struct shape groups[] = {{24, true}, {12, true}, {9, true}, {12, false},
                                          {9, false}, {6, false}, {3, false}};
    const struct shape *shape = row->fat12 ? groups : plain;
    const struct shape *last = shape + (row->fat12 ? COUNT_OF(groups) : COUNT_OF(plain)) - 1;
    while (shape < last && columns_for(*row, shape->width, shape->side) > columns)
        shape++;
    row->width = shape->width;
    row->has_side = shape->side;
}

struct hex_row hex_row_at(struct disk *disk, int columns, uint64_t offset)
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
    choose_shape(&row, columns);
    row.start = offset - (offset - zone.start) % row.width;
    row.end = MIN(row.start + row.width, zone.end);
    uint64_t sector = 0;
    where_sector(disk, row.start, &sector);
    row.after_rule = sector == row.start;
    return row;
}

int hex_preferred_columns(const struct disk *disk, int columns)
{
    const struct hex_row plain = {.digits = offset_digits(disk)};
    int narrow = columns_for(plain, 8, true) + 1;
    int usual = columns_for(plain, 16, true) + 1;
    int wide = columns_for(plain, 32, true) + 1;
    if (columns - wide >= WIDE_TREE)
        return wide;
    if (columns - usual >= GOOD_TREE)
        return MAX(usual, MIN(usual + 6, columns - WIDE_TREE));
    return columns - narrow >= MIN_TREE ? narrow + (columns - narrow - MIN_TREE) / 4
                                        : MAX(narrow - 1, columns / 2);
}
