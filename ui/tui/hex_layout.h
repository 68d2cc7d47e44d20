/* Where the rows of the hex pane start, and where each digit stands in its row. Rows follow the
 * structure: whole 3-byte groups in a FAT12 table, and a power of two elsewhere. */
#pragma once

#include "disk/disk.h"

struct hex_row {
    uint64_t start, end;        /* bytes */
    unsigned width;             /* the bytes of a full row */
    const struct volume *fat12; /* the volume, if the row is in a FAT12 table */
    bool has_side;              /* there is room for the text, or for the decoded cells */
    int digits;                 /* of the offset */
    bool after_rule;            /* a sector starts with it, so a line is drawn above */
};

struct hex_row hex_row_at(struct disk *disk, int columns, uint64_t offset);
/* The column of the high digit of the row's byte number `index`. */
int hex_column(const struct hex_row *row, unsigned index);
int hex_side_column(const struct hex_row *row);
/* The width that the pane should have out of `columns` for both panes. */
int hex_preferred_columns(const struct disk *disk, int columns);
/* Where the pane ends: the end of the tree, which may lie past the end of a short image. */
uint64_t hex_end(const struct disk *disk);
