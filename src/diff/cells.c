/* The cells of two FATs, which may have different widths. */
#include "diff/diffing.h"

#include "fs/table.h"

enum { MIN_RUN = 3 };

/* One batch of a copy, on both sides. On FAT32 the values keep their top bits. */
struct batch {
    uint32_t old[TABLE_BATCH], new[TABLE_BATCH];
};

struct comparing {
    struct diffing *diffing;
    struct volume *old, *new;
    unsigned copy;
    /* The run that is being gathered */
    uint32_t first, count;
    uint32_t old_values[MIN_RUN], new_values[MIN_RUN];
    bool old_in_order, new_in_order, old_alike, new_alike, mirrored;
    uint32_t last_old, last_new;
};

static void read_cells(const struct volume *volume, unsigned copy, uint32_t first, uint32_t count,
                       uint32_t *out)
{
    uint32_t have = (uint32_t)MIN(count, sub_sat(volume->table.cells, first));
    copy = MIN(copy, volume->table.copies - 1);
    memset(out + have, 0, (count - have) * sizeof *out);
    struct span span = table_span(volume, copy, first);
    uint64_t bytes = (uint64_t)have * volume->table.bits / 8;
    if (have && volume->table.bits > volume->table.value_bits && !volume->table.was_not_found)
        volume->type->read_cells(volume, copy, first, have, true, out);
    if (have && (volume->table.bits == volume->table.value_bits || volume->table.was_not_found ||
                 image_present(volume->image, span_offset(span), bytes) < bytes))
        table_cells(volume, copy, first, have, out);
}

static bool differs(const struct comparing *comparing, uint32_t cell, uint32_t old, uint32_t new)
{
    if (old == new || comparing->old->table.bits == comparing->new->table.bits)
        return old != new;
    old &= table_end_mark(comparing->old);
    new &= table_end_mark(comparing->new);
    if (cell < FIRST_CLUSTER)
        return (old ^ new) & 0xFF;
    enum cell_class class = table_classify(comparing->old, old);
    return class != table_classify(comparing->new, new) ||
           (class != CELL_END && class != CELL_BAD && old != new);
}

static struct word fat_prefix(const struct comparing *comparing)
{
    const struct part *part = disk_part_at(comparing->diffing->new, comparing->new->offset);
    struct word prefix = part && part->number ? word_of("p%u ", part->number) : (struct word){""};
    if (!comparing->mirrored && comparing->new->table.copies > 1)
        APPEND(prefix.s, "FAT %u ", comparing->copy + 1);
    return prefix;
}

static void report_one(struct comparing *comparing, uint32_t cell, uint32_t old, uint32_t new)
{
    struct word was = table_word(comparing->old, old & table_end_mark(comparing->old));
    struct word is = table_word(comparing->new, new &table_end_mark(comparing->new));
    if (cell < FIRST_CLUSTER || strcmp(was.s, is.s) == 0) {
        was = word_of("0x%0*X", (int)comparing->old->table.bits / 4, old);
        is = word_of("0x%0*X", (int)comparing->new->table.bits / 4, new);
    }
    struct change *change =
        diffing_add(comparing->diffing, table_span(comparing->new, comparing->copy, cell), was.s,
                    is.s, "%scell %u: %s → %s", fat_prefix(comparing).s, cell, was.s, is.s);
    change->numeric = true;
    change->old_value = old;
    change->new_value = new;
    change->mirrored = comparing->mirrored;
}

static struct word run_word(const struct volume *volume, bool in_order, bool alike, uint32_t last)
{
    last &= table_end_mark(volume);
    if (!last || alike)
        return table_word(volume, last);
    if (!in_order)
        return word_of("in use");
    return table_classify(volume, last) == CELL_END
               ? word_of("a chain")
               : word_of("a chain on to %s", table_word(volume, last).s);
}

static void flush(struct comparing *comparing)
{
    uint32_t count = comparing->count;
    comparing->count = 0;
    if (count < MIN_RUN) {
        for (uint32_t i = 0; i < count; i++)
            report_one(comparing, comparing->first + i, comparing->old_values[i],
                       comparing->new_values[i]);
        return;
    }
    struct word was = run_word(comparing->old, comparing->old_in_order, comparing->old_alike,
                               comparing->last_old);
    struct word is = run_word(comparing->new, comparing->new_in_order, comparing->new_alike,
                              comparing->last_new);
    struct span span = table_span(comparing->new, comparing->copy, comparing->first);
    span.bits *= count;
    diffing_add(comparing->diffing, span, was.s, is.s, "%s%s: %s → %s", fat_prefix(comparing).s,
                word_range("cell", comparing->first, comparing->first + count - 1).s, was.s,
                strcmp(was.s, is.s) == 0 ? "other values" : is.s)
        ->mirrored = comparing->mirrored;
}

static void gather(struct comparing *comparing, uint32_t cell, uint32_t old, uint32_t new,
                   bool mirrored)
{
    bool continues = comparing->count && cell == comparing->first + comparing->count &&
                     cell > FIRST_CLUSTER && !old == !comparing->last_old &&
                     !new == !comparing->last_new &&mirrored == comparing->mirrored;
    if (continues) {
        comparing->old_in_order &= comparing->last_old == cell;
        comparing->new_in_order &= comparing->last_new == cell;
        comparing->old_alike &= comparing->last_old == old;
        comparing->new_alike &= comparing->last_new == new;
    } else {
        flush(comparing);
        comparing->first = cell;
        comparing->old_in_order = comparing->new_in_order = true;
        comparing->old_alike = comparing->new_alike = true;
        comparing->mirrored = mirrored;
    }
    if (comparing->count < MIN_RUN) {
        comparing->old_values[comparing->count] = old;
        comparing->new_values[comparing->count] = new;
    }
    comparing->count++;
    comparing->last_old = old;
    comparing->last_new = new;
}

/* The first copy is compared with the second to learn whether a change is in both, and every other
 * copy with the first to leave out what has been told. */
static void compare_batch(struct comparing *comparing, uint32_t first, uint32_t count,
                          struct batch *batches)
{
    struct batch *ours = &batches[0];
    struct batch *twin = &batches[1];
    read_cells(comparing->old, comparing->copy, first, count, ours->old);
    read_cells(comparing->new, comparing->copy, first, count, ours->new);
    if (memcmp(ours->old, ours->new, count * sizeof *ours->old) == 0)
        return;
    bool has_twin = comparing->new->table.copies > 1;
    read_cells(comparing->old, !comparing->copy, first, count, twin->old);
    read_cells(comparing->new, !comparing->copy, first, count, twin->new);
    for (uint32_t i = 0; i < count; i++) {
        bool mirrored = has_twin && twin->old[i] == ours->old[i] && twin->new[i] == ours->new[i];
        if (differs(comparing, first + i, ours->old[i], ours->new[i]) &&
            !(mirrored && comparing->copy))
            gather(comparing, first + i, ours->old[i], ours->new[i], mirrored);
    }
}

static uint32_t cells_present(const struct volume *volume, unsigned copy)
{
    struct span start = table_span(volume, MIN(copy, volume->table.copies - 1), 0);
    uint64_t present = sub_sat(volume->image->size * 8, start.first) / volume->table.bits;
    return present < volume->table.cells ? (uint32_t)present : UINT32_MAX;
}

void diff_cells(struct diffing *diffing, struct volume *old, struct volume *new)
{
    /* With another cluster size every number means something else, and the files tell the story. */
    uint32_t wanted =
        old->heap.cluster_bytes == new->heap.cluster_bytes ? new->table.cells : FIRST_CLUSTER;
    SCOPED(mem_free) struct batch *batches = mem_resize(NULL, 2, sizeof *batches);
    for (unsigned copy = 0; copy < new->table.copies; copy++) {
        struct comparing comparing = {diffing, old, new, copy};
        uint32_t end = MIN(wanted, MIN(cells_present(old, copy), cells_present(new, copy)));
        for (uint32_t first = 0, count;
             first < end && progress_step(diffing->progress, "comparing the FATs", first, end);
             first += count) {
            count = MIN(end - first, TABLE_BATCH);
            struct span span = table_span(new, copy, first);
            span.bits *= count;
            if (diffing->moved || ranges_touch(&diffing->differing, span_offset(span),
                                               span_offset(span) + span_bytes(span)))
                compare_batch(&comparing, first, count, batches);
        }
        flush(&comparing);
        struct span compared = table_span(new, copy, 0);
        compared.bits *= MIN(end, old->table.cells);
        if (!diffing->moved)
            diffing_cover(diffing, compared);
    }
}
