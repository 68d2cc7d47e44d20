/* Where the rows of the hex pane start, and where each digit stands in its row. Rows follow the
 * structure: whole 3-byte groups in a FAT12 table, and a power of two elsewhere. */
#pragma once

#include "disk/disk.h"

/* What the user has given the pane. */
struct hex_format {
    int columns;
    bool wants_text; /* even if that takes bytes from a row, or the cells from beside them */
};

enum hex_side { SIDE_NONE, SIDE_TEXT, SIDE_CELLS };

struct hex_row {
    uint64_t start, end;        /* bytes */
    unsigned width;             /* the bytes of a full row */
    const struct volume *fat12; /* the volume, if the row is in a FAT12 table */
    enum hex_side side;
    int digits;      /* of the offset */
    bool after_rule; /* a sector starts with it, so a line is drawn above */
};

struct hex_row hex_row_at(struct disk *disk, struct hex_format format, uint64_t offset);
/* The column of the high digit of the row's byte number `index`. */
int hex_column(const struct hex_row *row, unsigned index);
int hex_side_column(const struct hex_row *row);
/* The width that the pane should have out of `format.columns`, if the other needs `other`. */
int hex_preferred_columns(const struct disk *disk, struct hex_format format, int other);
/* Where the pane ends: the end of the tree, which may lie past the end of a short image. */
uint64_t hex_end(const struct disk *disk);
