/* The cells of two FATs, which may have different widths. */
#include "diff/diffing.h"

#include "fs/table.h"

enum { MIN_RUN = 3 };

/* One of the two volumes. On FAT32 its values keep their top bits. */
struct side {
    const struct volume *volume;
    uint32_t cells[TABLE_BATCH], twin[TABLE_BATCH]; /* a batch of this copy, and of another */
    uint32_t values[MIN_RUN], last;                 /* the start and the end of the run */
    bool in_order, alike; /* each cell of the run names the next; or all hold the same */
};

struct comparing {
    struct diffing *diffing;
    struct side old, new;
    unsigned copy;
    uint32_t first, count; /* the run of changed cells that is being gathered */
    bool mirrored;         /* the other copy has that run too */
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

static bool differs(const struct volume *before, const struct volume *after, uint32_t cell,
                    uint32_t old, uint32_t new)
{
    if (old == new || before->table.bits == after->table.bits)
        return old != new;
    old &= table_end_mark(before);
    new &= table_end_mark(after);
    if (cell < FIRST_CLUSTER)
        return (old ^ new) & 0xFF;
    enum cell_class class = table_classify(before, old);
    return class != table_classify(after, new) ||
           (class != CELL_END && class != CELL_BAD && old != new);
}

static struct word fat_prefix(const struct comparing *comparing)
{
    const struct part *part = disk_part_at(comparing->diffing->new, comparing->new.volume->offset);
    struct word prefix = part && part->number ? word_of("p%u ", part->number) : (struct word){""};
    if (!comparing->mirrored && comparing->new.volume->table.copies > 1)
        APPEND(prefix.s, "FAT %u ", comparing->copy + 1);
    return prefix;
}

static struct word value_word(const struct side *side, uint32_t value)
{
    return table_word(side->volume, value & table_end_mark(side->volume));
}

static void report_one(struct comparing *comparing, uint32_t cell, uint32_t old, uint32_t new)
{
    struct word was = value_word(&comparing->old, old);
    struct word is = value_word(&comparing->new, new);
    if (cell < FIRST_CLUSTER || strcmp(was.s, is.s) == 0) {
        was = word_of("0x%0*X", (int)comparing->old.volume->table.bits / 4, old);
        is = word_of("0x%0*X", (int)comparing->new.volume->table.bits / 4, new);
    }
    struct span span = table_span(comparing->new.volume, comparing->copy, cell);
    struct change *change = diffing_add(comparing->diffing, span, was.s, is.s, "%scell %u: %s → %s",
                                        fat_prefix(comparing).s, cell, was.s, is.s);
    change_set_values(change, old, new);
    change->mirrored = comparing->mirrored;
}

static struct word run_word(const struct side *side)
{
    uint32_t last = side->last & table_end_mark(side->volume);
    if (!last || side->alike)
        return value_word(side, last);
    if (!side->in_order)
        return word_of("in use");
    bool ends = table_classify(side->volume, last) == CELL_END;
    return ends ? word_of("a chain") : word_of("a chain on to %s", value_word(side, last).s);
}

static void flush(struct comparing *comparing)
{
    uint32_t first = comparing->first;
    uint32_t count = comparing->count;
    comparing->count = 0;
    if (count < MIN_RUN) {
        for (uint32_t i = 0; i < count; i++)
            report_one(comparing, first + i, comparing->old.values[i], comparing->new.values[i]);
        return;
    }
    struct word was = run_word(&comparing->old);
    struct word is = run_word(&comparing->new);
    diffing_add(comparing->diffing,
                table_run_span(comparing->new.volume, comparing->copy, first, count), was.s, is.s,
                "%s%s: %s → %s", fat_prefix(comparing).s,
                word_range("cell", first, first + count - 1).s, was.s,
                strcmp(was.s, is.s) == 0 ? "other values" : is.s)
        ->mirrored = comparing->mirrored;
}

/* `position` is that of the cell in the run. */
static void extend_run(struct side *side, uint32_t position, uint32_t cell, uint32_t value)
{
    side->in_order = !position || (side->in_order && side->last == cell);
    side->alike = !position || (side->alike && side->last == value);
    if (position < MIN_RUN)
        side->values[position] = value;
    side->last = value;
}

/* The first copy is compared with the second to learn whether a change is in both, and every other
 * copy with the first to leave out what has been reported. */
static void compare_batch(struct comparing *comparing, uint32_t first, uint32_t count)
{
    struct side *old = &comparing->old;
    struct side *new = &comparing->new;
    read_cells(old->volume, comparing->copy, first, count, old->cells);
    read_cells(new->volume, comparing->copy, first, count, new->cells);
    if (memcmp(old->cells, new->cells, count * sizeof *old->cells) == 0)
        return;
    bool has_twin = new->volume->table.copies > 1;
    read_cells(old->volume, !comparing->copy, first, count, old->twin);
    read_cells(new->volume, !comparing->copy, first, count, new->twin);
    for (uint32_t i = 0, cell = first; i < count; i++, cell++) {
        bool mirrored = has_twin && old->twin[i] == old->cells[i] && new->twin[i] == new->cells[i];
        if (!differs(old->volume, new->volume, cell, old->cells[i], new->cells[i]) ||
            (mirrored && comparing->copy))
            continue;
        bool continues = comparing->count && cell == comparing->first + comparing->count &&
                         cell > FIRST_CLUSTER && mirrored == comparing->mirrored &&
                         !old->cells[i] == !old->last && !new->cells[i] == !new->last;
        if (!continues) {
            flush(comparing);
            comparing->first = cell;
            comparing->mirrored = mirrored;
        }
        extend_run(old, comparing->count, cell, old->cells[i]);
        extend_run(new, comparing->count++, cell, new->cells[i]);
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
    /* With another cluster size every number means something else, so only files are compared. */
    uint32_t wanted =
        old->heap.cluster_bytes == new->heap.cluster_bytes ? new->table.cells : FIRST_CLUSTER;
    SCOPED(mem_free) struct comparing *comparing = mem_alloc(1, sizeof *comparing);
    comparing->diffing = diffing;
    comparing->old.volume = old;
    comparing->new.volume = new;
    for (unsigned copy = 0; copy < new->table.copies; copy++) {
        comparing->copy = copy;
        uint32_t end = MIN(wanted, MIN(cells_present(old, copy), cells_present(new, copy)));
        for (uint32_t first = 0, count;
             first < end && progress_step(diffing->progress, "comparing the FATs", first, end);
             first += count) {
            count = MIN(end - first, TABLE_BATCH);
            struct span span = table_run_span(new, copy, first, count);
            if (diffing->moved || ranges_touch(&diffing->differing, span_offset(span),
                                               span_offset(span) + span_bytes(span)))
                compare_batch(comparing, first, count);
        }
        flush(comparing);
        if (!diffing->moved)
            diffing_cover(diffing, table_run_span(new, copy, 0, MIN(end, old->table.cells)));
    }
}
