#include "fs/copies.h"

#include "fs/table.h"

struct copy_difference copies_compare(const struct volume *volume, unsigned copy,
                                      struct progress *progress)
{
    const struct table *table = &volume->table;
    struct copy_difference difference = {0};
    size_t batch = MIN(table->cells, TABLE_BATCH);
    SCOPED(mem_free) uint32_t *ours = mem_resize(NULL, 2 * batch, sizeof *ours);
    uint32_t *theirs = ours + batch;
    for (uint32_t cell = 0, count;
         progress_step(progress, "comparing the FATs", cell, table->cells); cell += count) {
        cell = MIN(table_skip_holes(volume, table->driver_copy, cell),
                   table_skip_holes(volume, copy, cell));
        count = MIN(table->cells - cell, TABLE_BATCH);
        if (!count || span_offset(table_span(volume, MAX(copy, table->driver_copy), cell)) >=
                          volume->image->size)
            break;
        if (table_stored_cells(volume, table->driver_copy, cell, count, ours) &&
            table_stored_cells(volume, copy, cell, count, theirs) &&
            memcmp(ours, theirs, count * sizeof *ours) == 0)
            continue;
        table_cells(volume, table->driver_copy, cell, count, ours);
        table_cells(volume, copy, cell, count, theirs);
        for (uint32_t i = 0; i < count; i++)
            if (ours[i] != theirs[i] && ours[i] != CELL_UNKNOWN && theirs[i] != CELL_UNKNOWN &&
                !difference.cells++)
                difference.first = cell + i;
    }
    return difference;
}

static void *compare_all(struct volume *volume, struct progress *progress)
{
    struct copy_difference *differences = mem_alloc(volume->table.copies, sizeof *differences);
    for (unsigned copy = 0; copy < volume->table.copies; copy++)
        if (copy != volume->table.driver_copy)
            differences[copy] = copies_compare(volume, copy, progress);
    return differences;
}

const struct cache_type copies_cache = {CACHE_COPIES, compare_all, free};
