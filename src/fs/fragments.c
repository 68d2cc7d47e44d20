#include "fs/fragments.h"

#include "fs/table.h"

enum { STRIDE = 16 }; /* a fixed count, which compilers turn into vector code */

static void append(struct fragments *fragments, struct fragment fragment, bool bad)
{
    struct fragment *last = fragments->all.count ? &VEC_LAST(fragments->all) : NULL;
    fragments->bad += bad ? fragment.count : 0;
    fragments->used += bad ? 0 : fragment.count;
    if (!bad && last && last->next == fragment.cluster &&
        last->cluster + last->count == fragment.cluster) {
        last->count += fragment.count;
        last->next = fragment.next;
    } else if (fragments->all.count < FRAGMENTS_MAX) {
        VEC_PUSH(fragments->all, fragment);
    } else {
        fragments->partial = true;
    }
}

/* The first index from `i` on whose cell is not `value` + `step` × its distance from index 0. */
static uint32_t skip_alike(const uint32_t *cells, uint32_t i, uint32_t count, uint32_t value,
                           uint32_t step)
{
    for (; i + STRIDE <= count && cells[i] == value + step * i; i += STRIDE) {
        const uint32_t *some = cells + i;
        uint32_t differ = 0;
        for (uint32_t k = 0; k < STRIDE; k++)
            differ |= some[k] ^ (value + step * (i + k));
        if (differ)
            break;
    }
    while (i < count && cells[i] == value + step * i)
        i++;
    return i;
}

static void scan(struct fragments *fragments, const uint32_t *cells, uint32_t first, uint32_t count,
                 uint32_t bad)
{
    for (uint32_t i = 0; (i = skip_alike(cells, i, count, 0, 0)) < count;) {
        uint32_t start = i;
        i = skip_alike(cells, i, count, first + 1, 1);
        bool ends_here = i < count && cells[i] && cells[i] != bad && cells[i] != CELL_UNKNOWN;
        i += ends_here;
        if (i > start)
            append(fragments, (struct fragment){first + start, i - start, cells[i - 1]},
                   cells[i - 1] == bad && i - start == 1);
        else if (cells[i++] == bad)
            append(fragments, (struct fragment){first + start, 1, bad}, true);
        else
            fragments->unknown++;
    }
}

/* Takes cells as they are stored, and leaves their values. */
static void drop_reserved_bits(const struct volume *volume, struct fragments *fragments,
                               uint32_t *cells, uint32_t first, uint32_t count)
{
    uint32_t mask = table_end_mark(volume);
    uint32_t seen = 0;
    uint32_t i = 0;
    for (; i + STRIDE <= count; i += STRIDE)
        for (uint32_t k = 0; k < STRIDE; k++)
            seen |= (cells + i)[k];
    for (; i < count; i++)
        seen |= cells[i];
    for (i = 0; seen > mask && i < count; i++) {
        if (cells[i] > mask && volume_has_cluster(volume, cells[i] & mask) &&
            !fragments->marked_links++)
            fragments->first_marked_link = first + i;
        cells[i] &= mask;
    }
}

void fragments_from_table(const struct volume *volume, unsigned copy, struct fragments *fragments,
                          struct progress *progress)
{
    uint64_t present =
        sub_sat(volume->image->size * 8, table_span(volume, copy, 0).first) / volume->table.bits;
    uint32_t end = (uint32_t)MAX(
        MIN(volume->heap.last + 1, volume->table.was_not_found ? 0 : present), FIRST_CLUSTER);
    SCOPED(mem_free) uint32_t *cells = mem_resize(NULL, MIN(end, TABLE_BATCH), sizeof *cells);
    fragments->unknown = (uint32_t)sub_sat(volume->heap.last + 1, end);
    for (uint32_t cell = FIRST_CLUSTER, count;
         !fragments->partial && progress_step(progress, "reading the FAT", cell, end);
         cell += count) {
        cell = table_skip_holes(volume, copy, cell);
        if (cell >= end)
            break;
        count = MIN(end - cell, TABLE_BATCH);
        if (table_stored_cells(volume, copy, cell, count, cells))
            drop_reserved_bits(volume, fragments, cells, cell, count);
        else
            table_cells(volume, copy, cell, count, cells);
        scan(fragments, cells, cell, count, table_bad_mark(volume));
    }
}

size_t fragments_from(const struct fragments *fragments, uint32_t cluster)
{
    const struct fragment *all = fragments->all.at;
    size_t i = 0;
    BISECT(i, fragments->all.count, all[i].cluster + all[i].count <= cluster);
    return i;
}

static bool has(const struct fragments *fragments, size_t index, uint32_t cluster)
{
    return index < fragments->all.count &&
           cluster - fragments->all.at[index].cluster < fragments->all.at[index].count;
}

struct fragment *fragments_find(const struct fragments *fragments, uint32_t cluster, size_t hint)
{
    size_t index = has(fragments, hint, cluster) ? hint : fragments_from(fragments, cluster);
    return has(fragments, index, cluster) ? &fragments->all.at[index] : NULL;
}

uint32_t fragments_count_used(const struct fragments *fragments, uint32_t first, uint32_t count)
{
    uint32_t used = 0;
    for (size_t i = fragments_from(fragments, first);
         i < fragments->all.count && fragments->all.at[i].cluster < first + count; i++) {
        const struct fragment *fragment = &fragments->all.at[i];
        used +=
            MIN(fragment->cluster + fragment->count, first + count) - MAX(fragment->cluster, first);
    }
    return used;
}
