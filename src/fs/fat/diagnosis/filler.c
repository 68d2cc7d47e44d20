/* Fits what was never cleared: it starts just where the writer stopped, and goes on to the end. */
#include "fs/fat/diagnosis/fitting.h"

#include "fs/fat/diagnosis/landmarks.h"
#include "fs/fat/diagnosis/sample.h"
#include "fs/table.h"

enum {
    MIN_FILLER_CELLS = 8,
    SAMPLED_CELLS = 1024,
    MAX_PADDING_READ = 4096,
    PATTERN_BYTES = 4, /* filler repeats after this many */
    SHOWN_BYTES = 4,
};

struct clearing {
    struct fitting *fitting;
    struct cluster_set owned;
    uint32_t first_unused; /* the cell after the highest that a chain has */
    bool in_table, has_lost;
    range_set in_directories;
    struct claim claim;
};

static void mark_owned(struct clearing *clearing)
{
    const struct fitting *fitting = clearing->fitting;
    SCOPED(chain_free) struct chain chain = {0};
    clearing->first_unused = FIRST_CLUSTER;
    VEC_EACH (entry, fitting->survey.entries) {
        chain_read(fitting->volume, fitting->survey.copy, entry->first,
                   entry->is_folder && entry->is_whole ? UINT32_MAX : entry->needed,
                   &clearing->owned, &chain);
        chain_mark(&chain, &clearing->owned);
        VEC_EACH (extent, chain.extents)
            clearing->first_unused = MAX(clearing->first_unused, extent->cluster + extent->count);
    }
}

/* Lost chains have links, and leave most cells free. What was never zeroed has almost no links,
 * fills the table to its end, and goes on into the padding. */
static bool fills_table(const struct volume *volume, unsigned copy, uint32_t from)
{
    uint32_t count = (uint32_t)sub_sat(volume->table.cells, from);
    uint32_t step = count / SAMPLED_CELLS | 1;
    uint32_t sampled = 0;
    uint32_t filled = 0;
    for (uint32_t cell = from; cell < volume->table.cells; cell += step, sampled++) {
        uint32_t value = table_cell(volume, copy, cell);
        filled += value && value != cell + 1 && value != CELL_UNKNOWN;
    }
    uint64_t padding = divide_up(table_span(volume, copy, volume->table.cells).first, 8);
    uint64_t spare =
        MIN(sub_sat(span_end(table_copy_span(volume, copy)) / 8, padding), MAX_PADDING_READ);
    return count >= MIN_FILLER_CELLS && is_most(filled, sampled) &&
           (spare < PATTERN_BYTES || !image_is_blank(volume->image, padding, spare));
}

static struct word first_bytes(const struct clearing *clearing, uint64_t offset)
{
    uint8_t bytes[SLOT_BYTES];
    image_read(clearing->fitting->image, offset, bytes, sizeof bytes);
    return word_hex(bytes, sizeof bytes, SHOWN_BYTES);
}

static void look_at_table(struct clearing *clearing)
{
    const struct volume *volume = clearing->fitting->volume;
    unsigned copy = clearing->fitting->survey.copy;
    uint32_t from = clearing->first_unused;
    clearing->in_table = fills_table(volume, copy, from);
    for (uint32_t cell = FIRST_CLUSTER; !clearing->in_table && !clearing->has_lost &&
                                        cell < MIN(from + SAMPLED_CELLS, volume->table.cells);
         cell++)
        clearing->has_lost =
            !cluster_set_has(&clearing->owned, cell) && table_cell(volume, copy, cell);
    if (!clearing->in_table)
        return;
    /* Cells that a mistake has spoilt, the chains' among them, are no filler. */
    clearing->claim.holds =
        clearing->fitting->survey.broken * 2 <= clearing->fitting->survey.chains;
    clearing->claim.span = table_span(volume, copy, from);
    text_add(&clearing->claim.evidence,
             "from cell %u to its end the FAT holds %s, where free cells would be 0", from,
             first_bytes(clearing, span_offset(clearing->claim.span)).s);
}

/* What lies in a directory from its first slot that is garbage. */
struct tail {
    unsigned slots, garbage, entries;
    bool is_pattern; /* a few bytes, over and over */
    bool reaches_end;
};

static struct tail read_tail(const struct fitting *fitting, struct range range)
{
    struct tail tail = {.is_pattern = true};
    uint8_t first[SLOT_BYTES];
    uint8_t raw[SLOT_BYTES];
    image_read(fitting->image, range.start, first, sizeof first);
    for (uint64_t at = range.start; at < range.end; at += SLOT_BYTES, tail.slots++) {
        tail.garbage += slot_read(fitting->volume, at, raw) == SLOT_GARBAGE;
        tail.entries += sample_is_slot(raw);
        tail.is_pattern &= memcmp(raw, first, sizeof raw) == 0 &&
                           memcmp(raw, raw + PATTERN_BYTES, sizeof raw - PATTERN_BYTES) == 0;
        tail.reaches_end = !bytes_all(raw, sizeof raw, 0);
    }
    return tail;
}

/* Whether most files have something in their first cluster. If not, the junk may be their data. */
static bool holds_its_files(const struct fitting *fitting)
{
    size_t files = 0;
    size_t held = 0;
    VEC_EACH (entry, fitting->survey.entries)
        if (!entry->is_folder && files < SAMPLED_CELLS &&
            volume_has_cluster(fitting->volume, entry->first)) {
            files++;
            held += !image_is_blank(
                fitting->image, volume_cluster_offset(fitting->volume, entry->first), SLOT_BYTES);
        }
    return !files || is_most(held, files);
}

/* A FAT that is written where the last entry ended is no leftover. */
static bool starts_fat(const struct fitting *fitting, uint64_t offset)
{
    uint8_t bytes[SLOT_BYTES];
    image_read(fitting->image, offset, bytes, sizeof bytes);
    return bytes[0] != 0xFF && landmarks_is_fat_start(bytes, geometry_of(fitting->volume)->media);
}

/* A file that was written over a directory is not filler. It ends before the directory does, or
 * there is no entry before it, or the entries that it has destroyed have left their chains. */
static bool is_filler(const struct clearing *clearing, const struct surveyed *folder,
                      struct range range, const struct tail *tail)
{
    const struct survey *survey = &clearing->fitting->survey;
    bool is_first_slot = range.start == survey->ranges.at[folder->first_range].start;
    if (tail->garbage < 2 || !tail->reaches_end || tail->entries || clearing->has_lost ||
        (is_first_slot && folder->slot) || starts_fat(clearing->fitting, range.start))
        return false;
    return tail->is_pattern ||
           (!is_first_slot && !survey->broken && !clearing->fitting->has_placed_data &&
            holds_its_files(clearing->fitting));
}

static void look_at_directory(struct clearing *clearing, const struct surveyed *folder)
{
    const struct fitting *fitting = clearing->fitting;
    struct claim *claim = &clearing->claim;
    struct range range = {folder->end,
                          fitting->survey.ranges.at[folder->first_range + folder->ranges - 1].end};
    struct tail tail = read_tail(fitting, range);
    bool holds = is_filler(clearing, folder, range, &tail);
    if (!holds && !fitting_grants(fitting, CAUSE_NOT_ZEROED))
        return;
    if (holds && !clearing->in_directories.count) {
        claim->holds = true;
        claim->span = span_of_bytes(range.start, SLOT_BYTES);
        text_add(&claim->evidence, "%swhere %s should end, %s hold %s",
                 claim->evidence.length ? "\n" : "", fitting_path(fitting, folder).s,
                 word_count(tail.slots, "slot").s, first_bytes(clearing, range.start).s);
    }
    VEC_PUSH(clearing->in_directories, range);
}

static void clear_table(const struct clearing *clearing)
{
    struct fitting *fitting = clearing->fitting;
    const struct volume *volume = fitting->volume;
    uint32_t whole_bytes_from = clearing->first_unused + clearing->first_unused % 2;
    for (uint32_t cell = FIRST_CLUSTER;
         cell < whole_bytes_from && (cell % SAMPLED_CELLS || fitting_goes_on(fitting)); cell++)
        if (!cluster_set_has(&clearing->owned, cell) &&
            table_cell(volume, fitting->survey.copy, cell))
            fitting_put_cell(fitting, cell, 0);
    for (unsigned copy = 0; copy < volume->table.copies; copy++) {
        uint64_t start = span_offset(table_span(volume, copy, whole_bytes_from));
        mending_clear(fitting->image, start,
                      sub_sat(span_end(table_copy_span(volume, copy)) / 8, start));
    }
}

static bool ends_in_garbage(const struct fitting *fitting, const struct surveyed *folder)
{
    uint8_t raw[SLOT_BYTES];
    return folder->end && slot_read(fitting->volume, folder->end, raw) == SLOT_GARBAGE;
}

void fit_filler(struct fitting *fitting)
{
    const struct volume *volume = fitting->volume;
    struct clearing clearing = {fitting,
                                .claim = fitting_claim(CAUSE_NOT_ZEROED, false, (struct span){0})};
    uint32_t last_cells =
        (uint32_t)MAX(sub_sat(volume->table.cells, MIN_FILLER_CELLS), FIRST_CLUSTER);
    bool may_have = fills_table(volume, fitting->survey.copy, last_cells);
    VEC_EACH (entry, fitting->survey.entries)
        may_have |= ends_in_garbage(fitting, entry);
    if (!may_have || !fitting_allows(fitting, CAUSE_NOT_ZEROED))
        return;
    mark_owned(&clearing);
    look_at_table(&clearing);
    VEC_EACH (entry, fitting->survey.entries)
        if (ends_in_garbage(fitting, entry))
            look_at_directory(&clearing, entry);
    if ((clearing.in_table || clearing.in_directories.count) &&
        fitting_accept(fitting, &clearing.claim)) {
        if (clearing.in_table)
            clear_table(&clearing);
        VEC_EACH (range, clearing.in_directories)
            mending_clear(fitting->image, range->start, range->end - range->start);
    }
    cluster_set_free(&clearing.owned);
    VEC_FREE(clearing.in_directories);
}
