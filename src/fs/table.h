/* The cells of the file allocation table. Copies count from 0. */
#pragma once

#include "fs/volume.h"
#include "model/patch.h"

/* Stands for a cell whose bytes are missing or unreadable. No format gives this value a use. */
#define CELL_UNKNOWN 0xFFFFFFFCU

enum { TABLE_BATCH = 32768 };

enum cell_class {
    CELL_FREE,
    CELL_NEXT,
    CELL_END,
    CELL_BAD,
    CELL_RESERVED,
    CELL_OUTSIDE,
    CELL_ABSENT
};

static inline struct span table_copy_span(const struct volume *volume, unsigned copy)
{
    return span_of_bytes(volume->table.offset + copy * volume->table.bytes, volume->table.bytes);
}

/* The byte after the last copy. */
static inline uint64_t table_end_offset(const struct volume *volume)
{
    return volume->table.offset + volume->table.copies * volume->table.bytes;
}

/* A cell's value, without any bits that are no part of it. */
uint32_t table_cell(const struct volume *volume, unsigned copy, uint32_t cell);
/* The same for up to TABLE_BATCH cells. */
void table_cells(const struct volume *volume, unsigned copy, uint32_t first, uint32_t count,
                 uint32_t *out);
/* The same with their reserved bits, which is quicker. False if any cannot be read. */
bool table_stored_cells(const struct volume *volume, unsigned copy, uint32_t first, uint32_t count,
                        uint32_t *out);
/* Neighbouring cells, for a walk along a chain. It starts with a `count` of 0. */
struct cell_window {
    uint32_t start, count;
    uint32_t cells[64];
};

static inline uint32_t table_cell_near(const struct volume *volume, unsigned copy, uint32_t cell,
                                       struct cell_window *window)
{
    if (cell - window->start >= window->count) {
        window->start = cell;
        window->count = MIN((uint32_t)COUNT_OF(window->cells), volume->table.cells - cell);
        table_cells(volume, copy, cell, window->count, window->cells);
    }
    return window->cells[cell - window->start];
}

/* The first cell from `cell` on that is not in a hole of the file, or past its end. */
uint32_t table_skip_holes(const struct volume *volume, unsigned copy, uint32_t cell);

struct span table_span(const struct volume *volume, unsigned copy, uint32_t cell);
struct span table_run_span(const struct volume *volume, unsigned copy, uint32_t first,
                           uint32_t count);
/* How many hex digits a value has, and the bit at which each lies, from the lowest. */
unsigned table_digits(const struct volume *volume);
uint64_t table_digit_bit(const struct volume *volume, unsigned copy, uint32_t cell, unsigned digit);
/* Appends patches that give a cell a value, in one FAT copy or in all that are mirrored. */
void table_put_cell(const struct volume *volume, unsigned copy, bool every_copy, uint32_t cell,
                    uint64_t value, patch_list *patches);
/* The cell that has a digit at this bit. False outside the cells. */
bool table_cell_at(const struct volume *volume, uint64_t bit, unsigned *copy, uint32_t *cell);

/* The usual end mark, which is all ones, and the mark of a bad cluster. */
uint32_t table_end_mark(const struct volume *volume);
uint32_t table_bad_mark(const struct volume *volume);
enum cell_class table_classify(const struct volume *volume, uint32_t value);
/* "free", "end", "bad", "1110", ... */
struct word table_word(const struct volume *volume, uint32_t value);
