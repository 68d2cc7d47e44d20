/* A FAT and its cells. */
#include "fs/bitmap.h"
#include "fs/copies.h"
#include "fs/nodes.h"
#include "fs/place.h"
#include "fs/table.h"
#include "fs/type.h"
#include "model/drawing.h"

/* The longest stretch that one folded row stands for, so that finding a run's ends is bounded. */
enum { RUN_MAX = 32768 };

static bool cell_value(const struct node *node, uint64_t *value)
{
    *value = table_cell(node->part->volume, node->within.copy, (uint32_t)node->number);
    return table_classify(node->part->volume, (uint32_t)*value) != CELL_ABSENT;
}

/* Where a bitmap says what is in use, a cell counts only if a chain runs through it. */
static void describe_beside_bitmap(const struct place *place, uint32_t value,
                                   struct description *desc)
{
    const struct holder *holder = place_holder_record(place);
    if (holder && holder->contiguous) {
        description_line(desc, "this cell is not used: its file is marked as being in one piece");
        desc->about = "For a file in one piece, the entry alone gives the "
                      "clusters, so drivers neither read nor write their cells.";
    } else if (!value) {
        desc->about = "Zero: no chain goes on from here. The bitmap, not the cell, says whether "
                      "the cluster is free.";
        return;
    } else if (place->owners && !holder && value != table_bad_mark(place->volume)) {
        desc->about = "Its cluster is free, so this value is left from an earlier chain. Deleting "
                      "a file need only clear its bits in the bitmap.";
    } else {
        return;
    }
    desc->idle = true;
    if (value)
        APPEND(desc->meaning, ", stale");
}

static void describe_cluster_cell(const struct node *node, uint32_t value, struct description *desc)
{
    static const char *const abouts[] = {
        [CELL_FREE] = "Zero: this cluster is free.",
        [CELL_NEXT] = "The cell of a cluster names the cluster that comes after it in the file.",
        [CELL_END] = "An end mark: the chain stops here.",
        [CELL_BAD] = "The bad mark: this cluster has a faulty sector, and must not be used.",
        [CELL_RESERVED] = "A reserved value, which no chain should have.",
        [CELL_OUTSIDE] = "It names a cluster that the volume does not have.",
        [CELL_ABSENT] = "Its bytes cannot be read.",
    };
    struct volume *volume = node->part->volume;
    uint32_t cell = (uint32_t)node->number;
    enum cell_class class = table_classify(volume, value);
    desc->about = abouts[class];
    if (class == CELL_END && volume->table.end_marks > 1)
        desc->about = "An end mark, one of the eight highest values: the chain stops here.";
    desc->idle = class == CELL_FREE;
    FORMAT(desc->meaning, "%s%s%s", class == CELL_NEXT || class == CELL_OUTSIDE ? "= " : "",
           table_word(volume, value).s, class == CELL_OUTSIDE ? ", no such cluster" : "");
    if (desc->detail == DETAIL_BRIEF)
        return;
    if (class == CELL_NEXT)
        description_point(desc, table_span(volume, node->within.copy, value), "cell %u", value);
    description_link(desc, volume_cluster_span(volume, cell), "its data");
    struct place place = place_in(volume, node->whole.first);
    struct named_file owner;
    if (volume_has_bitmap(volume) && class != CELL_ABSENT)
        describe_beside_bitmap(&place, value, desc);
    bitmap_link(volume, cell, desc);
    if (place_file(&place, &owner)) {
        FORMAT(desc->owner, "%s", owner.name);
        if (owner.file.entry)
            description_link(desc, file_span(volume, &owner.file), "its owner");
    }
}

static void describe_cell(const struct node *node, struct description *desc)
{
    const struct volume *volume = node->part->volume;
    uint32_t cell = (uint32_t)node->number;
    uint32_t value = table_cell(volume, node->within.copy, cell);
    FORMAT(desc->label, "%s", node->kind->role == ROLE_CELL ? word_of("cell %u", cell).s : "value");
    bool present = table_classify(volume, value) != CELL_ABSENT;
    if (present)
        FORMAT(desc->value, "0x%0*X", (int)table_digits(volume), value);
    if (cell < FIRST_CLUSTER && present)
        volume->type->describe_first_cell(volume, cell, value, desc);
    else if (cell >= FIRST_CLUSTER)
        describe_cluster_cell(node, value, desc);
    if (desc->detail < DETAIL_FULL)
        return;
    unsigned bytes = volume->table.bits / 8;
    if (volume->table.bits != 12)
        description_line(desc, "cell %u is at 0x%" PRIX64 " + %u × %u = 0x%" PRIX64, cell,
                         span_offset(table_span(volume, node->within.copy, 0)), cell, bytes,
                         span_offset(node->whole));
    for (unsigned copy = 0; copy < volume->table.copies; copy++) {
        uint32_t other = table_cell(volume, copy, cell);
        if (copy != node->within.copy)
            description_link(desc, table_span(volume, copy, cell), "FAT %u", copy + 1);
        if (other != value)
            description_line(desc, "FAT %u differs here: it has %s", copy + 1,
                             table_word(volume, other).s);
    }
}

static void draw_cell(const struct node *node, line_list *picture, line_list *facts)
{
    const struct fs_type *type = node->part->volume->type;
    if (type->draw_cell)
        type->draw_cell(node, picture, facts);
    else
        drawing_byte_order(node, false, facts);
}

static const struct kind cell_value_kind = {.describe = describe_cell,
                                            .value = cell_value,
                                            .value_type = cell_value_type,
                                            .draw = draw_cell,
                                            .role = ROLE_CELL_VALUE};

static const struct field top_bits_row = {
    RESERVED_BITS("reserved", 28, 4),
    .about = "The top four bits of a FAT32 cell are no part of its value. Drivers ignore them, and "
             "keep them as they are."};

static uint64_t count_cell_parts(const struct node *node)
{
    const struct volume *volume = node->part->volume;
    bool low_byte_first =
        table_digit_bit(volume, node->within.copy, (uint32_t)node->number, 0) == node->whole.first;
    return volume->table.value_bits == top_bits_row.bit && low_byte_first ? 2 : 0;
}

static struct node cell_part(const struct node *node, uint64_t index)
{
    if (index)
        return field_node(node, &top_bits_row, span_offset(node->whole));
    struct node value = node_make(node, &cell_value_kind, "value",
                                  (struct span){node->whole.first, top_bits_row.bit});
    value.number = node->number;
    value.within = node->within;
    return value;
}

static const struct kind cell_kind = {
    count_cell_parts,  cell_part,        describe_cell, cell_value, .value_type = cell_value_type,
    .draw = draw_cell, .role = ROLE_CELL};

static void describe_padding(const struct node *node, struct description *desc)
{
    FORMAT(desc->label, "padding");
    FORMAT(desc->meaning, "%s",
           node->span.bits % 8 ? word_count(node->span.bits / 4, "nibble").s
                               : word_size(span_bytes(node->span)).s);
    desc->idle = true;
    desc->about = "A FAT is whole sectors, so it has room for cells that no cluster has.";
}

static uint64_t count_cells(const struct node *node)
{
    const struct table *table = &node->part->volume->table;
    return (uint64_t)table->cells + ((uint64_t)table->cells * table->bits < node->whole.bits);
}

static struct node cell_of(const struct node *node, uint64_t index)
{
    static const struct kind padding_kind = {.describe = describe_padding, .role = ROLE_PADDING};
    const struct volume *volume = node->part->volume;
    struct span span = table_span(volume, node->within.copy, (uint32_t)index);
    if (index == volume->table.cells)
        return node_make(node, &padding_kind, "padding",
                         span_between(span.first, span_end(node->whole)));
    struct node cell = node_make(node, &cell_kind, "cell", span);
    cell.within = node->within;
    return node_numbered(cell, index);
}

static bool idle_run(const struct node *node, uint64_t index, struct run *run)
{
    const struct volume *volume = node->part->volume;
    if (index < FIRST_CLUSTER || index >= volume->table.cells)
        return false;
    uint32_t value = table_cell(volume, node->within.copy, (uint32_t)index);
    if (value && value != CELL_UNKNOWN)
        return false;
    uint32_t start = (uint32_t)MAX(index - index % RUN_MAX, FIRST_CLUSTER);
    uint32_t count = (uint32_t)MIN(index - index % RUN_MAX + RUN_MAX, volume->table.cells) - start;
    SCOPED(mem_free) uint32_t *cells = mem_resize(NULL, count, sizeof *cells);
    table_cells(volume, node->within.copy, start, count, cells);
    bool uniform = memcmp(cells, cells + 1, (count - 1) * sizeof *cells) == 0;
    for (run->first = uniform ? start : index;
         run->first > start && cells[run->first - 1 - start] == value;)
        run->first--;
    for (run->last = uniform ? start + count - 1 : index;
         run->last + 1 < start + count && cells[run->last + 1 - start] == value;)
        run->last++;
    FORMAT(run->label, "%s", word_range("cell", run->first, run->last).s);
    FORMAT(run->meaning, "%s", table_word(volume, value).s);
    run->idle = true;
    return true;
}

static void describe_other_copy(struct volume *volume, unsigned copy, struct description *desc)
{
    const struct copy_difference *differences = cache_get(volume, &copies_cache);
    const struct copy_difference *difference = differences ? &differences[copy] : NULL;
    unsigned number = volume->table.driver_copy + 1;
    if (!difference || !difference->cells) {
        FORMAT(desc->meaning, "%s FAT %u", difference ? "same as" : "a copy of", number);
        return;
    }
    FORMAT(desc->meaning, "%s unlike FAT %u", word_count(difference->cells, "cell").s, number);
    description_link(desc, table_span(volume, copy, difference->first), "first difference");
}

static void describe_fat(const struct node *node, struct description *desc)
{
    struct volume *volume = node->part->volume;
    const struct table *table = &volume->table;
    uint32_t clusters = volume->heap.clusters;
    unsigned copy = node->within.copy;
    bool has_bitmap = volume_has_bitmap(volume);
    const struct owners *owners =
        desc->detail == DETAIL_BRIEF || has_bitmap ? NULL : owners_of(volume);
    FORMAT(desc->label, "FAT %u", copy + 1);
    desc->about =
        has_bitmap
            ? "The file allocation table has one cell for each cluster. Only a file that is not "
              "marked as being in one piece has a chain here: each cell names its next cluster."
            : "The file allocation table has one cell for each cluster. A cell names the next "
              "cluster of the same file, so the cells of a file form a chain.";
    if (owners && copy == owners->copy)
        FORMAT(desc->meaning, "%u of %u free", owners->free, clusters);
    else if (desc->detail == DETAIL_BRIEF || copy == owners_copy(volume))
        FORMAT(desc->meaning, "%u cells of %u bits", table->cells, table->bits);
    else if (copy == table->driver_copy)
        FORMAT(desc->meaning, "damaged; FAT %u is read", owners_copy(volume) + 1);
    else
        describe_other_copy(volume, copy, desc);
    volume->type->describe_table(volume, copy, desc);
    description_line(desc, "%u clusters + 2 = %u cells of %u bits, in %s", clusters, clusters + 2,
                     table->bits, word_count(table->bytes / volume->sectors.bytes, "sector").s);
    for (unsigned other = 0; other < table->copies; other++)
        if (other != copy)
            description_link(desc, table_copy_span(volume, other), "FAT %u", other + 1);
}

const struct kind table_kind = {count_cells, cell_of, describe_fat, .run = idle_run,
                                .role = ROLE_TABLE};
