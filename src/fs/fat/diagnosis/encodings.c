/* Fits the encodings that lose nothing. Each is another way to read the same bytes, so it is judged
 * by the chains that come out whole, however fragmented they are. */
#include "fs/fat/diagnosis/fitting.h"

#include "fs/fat/diagnosis/sample.h"

enum { SAMPLED = 128, FIRST_CELLS = 16, SHOWN_CELLS = 8, DIGITS = 6, SEARCHED_CELLS = 4096 };

static const struct {
    enum fat_cause cause;
    struct packing packing;
} named_packings[] = {
    {CAUSE_FAT12_BIG_ENDIAN, {{{3, 0, 1}, {4, 5, 2}}}},
    {CAUSE_FAT12_SHARED_SWAPPED, {{{0, 1, 3}, {2, 4, 5}}}},
    {CAUSE_FAT12_ODD_ROTATED, {{{0, 1, 2}, {4, 5, 3}}}},
};

struct candidate {
    enum fat_cause cause;
    struct raw_table table;
    unsigned whole, short_ends;
    bool starts_right; /* cells 0 and 1 are as they should be */
    bool is_clean;     /* no cell is in use that the entries cannot account for */
};

struct choosing {
    struct fitting *fitting;
    struct survey survey;
    unsigned chains;
    uint64_t clusters; /* that they need */
    struct candidate plain, best;
    bool is_tied;
};

static uint32_t cell_of(const struct raw_table *table, uint32_t cell)
{
    return cell_read_at(table->image, table->offset, &table->cells, cell);
}

static uint32_t end_mark_of(const struct raw_table *table)
{
    return (uint32_t)bits_max(MIN(table->cells.bits, FAT32_VALUE_BITS));
}

static bool is_whole(const struct choosing *choosing, const struct raw_table *table,
                     const struct surveyed *entry, uint32_t *last)
{
    struct sampled sampled = {entry->first, entry->size, entry->is_folder};
    return entry->first && sample_length_fits(&sampled, sample_chain(table, entry->first, last),
                                              choosing->fitting->volume->heap.cluster_bytes);
}

static void weigh(const struct choosing *choosing, struct candidate *candidate)
{
    const struct raw_table *table = &candidate->table;
    uint32_t end = end_mark_of(table);
    uint32_t flags = table->cells.bits == 12 ? 0 : end & ~(end >> 2);
    unsigned used = 0;
    VEC_EACH (entry, choosing->survey.entries) {
        uint32_t last = 0;
        if (!is_whole(choosing, table, entry, &last))
            continue;
        candidate->whole++;
        candidate->short_ends += (cell_of(table, last) | 7) != end;
    }
    candidate->starts_right = (cell_of(table, 0) | 0xFF) == end &&
                              boot_media_is_valid(cell_of(table, 0) & 0xFF) &&
                              (cell_of(table, 1) | flags | 7) == end;
    for (uint32_t cell = FIRST_CLUSTER; cell < FIRST_CELLS; cell++)
        used += cell_of(table, cell) != 0;
    candidate->is_clean = used <= choosing->clusters;
}

/* A chain outweighs the first cells, and those a stray one. */
static unsigned score(const struct candidate *candidate)
{
    return 4 * candidate->whole + 2 * candidate->starts_right + candidate->is_clean;
}

static void consider(struct choosing *choosing, enum fat_cause cause, struct cell_encoding cells)
{
    struct candidate candidate = {cause, choosing->plain.table};
    if (!fitting_allows(choosing->fitting, cause))
        return;
    candidate.table.cells = cells;
    weigh(choosing, &candidate);
    candidate.table.cells.starts_plain =
        cause != CAUSE_CELL_WIDTH && choosing->plain.starts_right && !candidate.starts_right;
    bool is_first = !choosing->best.table.image;
    bool is_granted = fitting_grants(choosing->fitting, cause);
    if (!is_first && fitting_grants(choosing->fitting, choosing->best.cause) && !is_granted)
        return;
    if (is_first || score(&candidate) > score(&choosing->best) ||
        (is_granted && !fitting_grants(choosing->fitting, choosing->best.cause))) {
        choosing->best = candidate;
        choosing->is_tied = false;
    } else if (score(&candidate) == score(&choosing->best) && cause != CAUSE_FAT12_DIGIT_ORDER) {
        choosing->is_tied |= cause != choosing->best.cause;
    }
}

/* One cheap test rules out most orders. Cell 0 serves, unless it has been written by itself, and
 * so is right as it stands; then the first chain does. */
static bool may_be_the_order(const struct choosing *choosing, struct cell_encoding cells)
{
    struct raw_table table = choosing->plain.table;
    table.cells = cells;
    if (!choosing->plain.starts_right)
        return (cell_of(&table, 0) | 0xF) == 0xFFF;
    VEC_EACH (entry, choosing->survey.entries)
        if (entry->first)
            return is_whole(choosing, &table, entry, &(uint32_t){0});
    return false;
}

/* All the orders of six digits. One without a name must do better than those that have one. */
static void consider_every_order(struct choosing *choosing)
{
    enum { ORDERS = 720 };
    for (unsigned order = 1; order < ORDERS && fitting_goes_on(choosing->fitting); order++) {
        struct cell_encoding cells = {12, .is_repacked = true};
        uint8_t left[DIGITS] = {0, 1, 2, 3, 4, 5};
        unsigned rest = order;
        for (unsigned digit = 0; digit < DIGITS; rest /= DIGITS - digit, digit++) {
            unsigned choice = rest % (DIGITS - digit);
            cells.packing.nibble[digit / 3][digit % 3] = left[choice];
            memmove(left + choice, left + choice + 1, DIGITS - 1 - choice);
        }
        if (may_be_the_order(choosing, cells))
            consider(choosing, CAUSE_FAT12_DIGIT_ORDER, cells);
    }
}

static bool holds(const struct choosing *choosing)
{
    const struct candidate *best = &choosing->best;
    const struct geometry *g = geometry_of(choosing->fitting->volume);
    bool is_perfect = best->whole == choosing->chains;
    /* If the FAT is too small even for narrower cells, it is the count that is wrong. */
    if (choosing->is_tied || score(best) <= score(&choosing->plain) ||
        (best->table.cells.bits < g->bits &&
         g->fat_bytes * 8 / best->table.cells.bits < g->clusters))
        return false;
    if (best->cause == CAUSE_FAT12_DIGIT_ORDER)
        return is_perfect && (best->starts_right || choosing->plain.starts_right) &&
               best->whole > choosing->plain.whole &&
               (best->whole > choosing->plain.whole + 1 ||
                (choosing->chains == 1 && best->starts_right)) &&
               choosing->clusters > DIGITS;
    if (best->whole == choosing->plain.whole)
        return is_perfect && best->starts_right && best->is_clean;
    /* One chain of one cluster is whole in many readings. */
    return (is_most(best->whole, choosing->chains) || best->whole >= 2) &&
           best->whole * 2 >= choosing->chains &&
           (best->starts_right || choosing->clusters > SHOWN_CELLS);
}

/* The pair that shows the packing best: it reads wrong, and has the most different digits. */
static uint32_t clearest_pair(const struct choosing *choosing)
{
    const struct raw_table *plain = &choosing->plain.table;
    const struct raw_table *meant = &choosing->best.table;
    uint32_t best = 0;
    int most = 0;
    for (uint32_t cell = 0; cell + 1 < MIN(choosing->fitting->volume->table.cells, SEARCHED_CELLS);
         cell += 2) {
        uint32_t pair = cell_of(meant, cell) | cell_of(meant, cell + 1) << 12;
        unsigned seen = 0;
        for (unsigned digit = 0; digit < DIGITS; digit++)
            seen |= 1U << (pair >> 4 * digit & 0xF);
        if (pair != (cell_of(plain, cell) | cell_of(plain, cell + 1) << 12) &&
            __builtin_popcount(seen) > most) {
            most = __builtin_popcount(seen);
            best = cell;
        }
    }
    return best;
}

/* Three bytes as a hex dump shows them, made of the even cell's three digits and the odd one's. */
static struct word packed(const struct packing *packing, const char *digits)
{
    struct word word = {"?? ?? ??"};
    for (unsigned i = 0; i < DIGITS; i++) {
        unsigned nibble = packing->nibble[i / 3][2 - i % 3];
        word.s[nibble / 2 * 3 + !(nibble % 2)] = digits[i];
    }
    return word;
}

static void describe_packing(const struct choosing *choosing, struct claim *claim)
{
    const struct raw_table *meant = &choosing->best.table;
    const struct packing *wrong = &meant->cells.packing;
    uint32_t cell = clearest_pair(choosing);
    struct word digits = word_of("%03X%03X", cell_of(meant, cell), cell_of(meant, cell + 1));
    claim->span = span_of_bytes(meant->offset + (uint64_t)cell / 2 * 3, 3);
    text_add(&claim->evidence, "%-26s as written   should be\n", "");
    text_add(&claim->evidence, "%-26s %s     %s\n",
             word_of("cell %u = 0x%.3s = abc", cell, digits.s).s, packed(wrong, digits.s).s,
             packed(&cell_right_packing, digits.s).s);
    text_add(&claim->evidence, "%-26s %s     %s",
             word_of("cell %u = 0x%.3s = xyz", cell + 1, digits.s + 3).s, packed(wrong, "abcxyz").s,
             packed(&cell_right_packing, "abcxyz").s);
}

static void add_first_cells(struct text *text, const struct raw_table *table, bool by_width)
{
    unsigned bits = table->cells.bits;
    text_add(text, "%-16s",
             by_width                  ? word_of("as %u-bit cells:", bits).s
             : table->cells.big_endian ? "high byte first:"
                                       : "low byte first:");
    for (uint32_t cell = 0; cell < (bits == 32 ? 5U : SHOWN_CELLS); cell++)
        text_add(text, " %0*X", (int)MIN(bits, FAT32_VALUE_BITS) / 4, cell_of(table, cell));
}

static void describe_cells(const struct choosing *choosing, struct claim *claim)
{
    const struct volume *volume = choosing->fitting->volume;
    const struct candidate *best = &choosing->best;
    bool by_width = best->cause == CAUSE_CELL_WIDTH;
    claim->span = span_of_bytes(best->table.offset, SHOWN_CELLS);
    if (by_width)
        text_add(&claim->evidence, "%s this %s, but the chains work only as FAT%u\n",
                 geometry_of(volume)->fat32 ? "the BPB's layout makes"
                                            : word_of("%u clusters make", volume->heap.clusters).s,
                 volume->name, best->table.cells.bits);
    if (by_width && (volume->table.bits == 32 || best->table.cells.bits == 32))
        claim->hint =
            "the cells do not suit the BPB. They have 32 bits if sectors_per_fat_16 is 0, "
            "which needs 65525 clusters or more.";
    add_first_cells(&claim->evidence, &choosing->plain.table, by_width);
    text_add(&claim->evidence, "\n");
    add_first_cells(&claim->evidence, &best->table, by_width);
    if (by_width && is_most(best->short_ends, best->whole))
        text_add(&claim->evidence, "\nits end marks have too few digits for such cells");
}

static void consider_all(struct choosing *choosing)
{
    const struct volume *volume = choosing->fitting->volume;
    const unsigned bits = volume->table.bits;
    const unsigned widths[] = {bits == 16 ? 12 : 16, bits == 32 ? 12 : 32};
    for (size_t i = 0; i < COUNT_OF(widths) && !volume->tree->reading->fat_bits; i++)
        consider(choosing, CAUSE_CELL_WIDTH, (struct cell_encoding){widths[i]});
    if (bits != 12) {
        consider(choosing, CAUSE_FAT_BIG_ENDIAN, (struct cell_encoding){bits, true});
        return;
    }
    for (size_t i = 0; i < COUNT_OF(named_packings); i++)
        consider(choosing, named_packings[i].cause,
                 (struct cell_encoding){12, false, true, named_packings[i].packing});
    if (MAX(choosing->plain.whole, choosing->best.whole) < choosing->chains)
        consider_every_order(choosing);
}

void fit_cell_encoding(struct fitting *fitting)
{
    const struct volume *volume = fitting->volume;
    struct choosing choosing = {fitting};
    survey_take(&choosing.survey, volume, SAMPLED, fitting->diagnosis->progress);
    VEC_EACH (entry, choosing.survey.entries) {
        choosing.chains += entry->first != 0;
        choosing.clusters += entry->first ? MAX(entry->needed, 1) : 0;
    }
    choosing.plain.table =
        (struct raw_table){fitting->image,
                           span_offset(table_copy_span(volume, choosing.survey.copy)),
                           {volume->table.bits}};
    weigh(&choosing, &choosing.plain);
    consider_all(&choosing);
    const struct candidate *best = &choosing.best;
    if (best->table.image) {
        struct claim claim = fitting_claim(best->cause, holds(&choosing), (struct span){0});
        (best->table.cells.is_repacked ? describe_packing : describe_cells)(&choosing, &claim);
        if (fitting_accept(fitting, &claim)) {
            fitting->encoding.cells = best->table.cells;
            fitting->ends_shortened = best->cause == CAUSE_CELL_WIDTH;
        }
    }
    survey_free(&choosing.survey);
}

void fit_entry_byte_order(struct fitting *fitting)
{
    const struct volume *volume = fitting->volume;
    struct raw_table table = {fitting->image,
                              span_offset(table_copy_span(volume, volume->table.driver_copy)),
                              *cell_encoding_of(volume)};
    SCOPED(mem_free) struct sample *root = mem_alloc(1, sizeof *root);
    unsigned plain = 0;
    unsigned swapped = 0;
    struct claim claim = fitting_claim(CAUSE_ENTRY_BIG_ENDIAN, false, (struct span){0});
    table.cells.bits = volume->table.bits;
    sample_read(fitting->image, span_offset(volume->root.span), root);
    for (const struct sampled *entry = root->at; entry < root->at + root->count; entry++) {
        struct sampled other = {(uint32_t)(bytes_swap(entry->first >> 16, 16) << 16 |
                                           bytes_swap((uint16_t)entry->first, 16)),
                                (uint32_t)bytes_swap(entry->size, 32), entry->is_folder};
        uint32_t length = sample_chain(&table, sample_first(&table, &other), NULL);
        uint32_t first = sample_first(&table, &other);
        /* A long chain has a tail of any length. */
        bool fits = sample_length_fits(&other, length, volume->heap.cluster_bytes) &&
                    volume_clusters_for(volume, other.size) <= volume->heap.clusters &&
                    cell_of(&table, first - 1) != first;
        swapped += fits;
        plain += sample_length_fits(entry, sample_chain(&table, sample_first(&table, entry), NULL),
                                    volume->heap.cluster_bytes);
        if (!fits || claim.span.bits)
            continue;
        claim.span = span_of_bytes(entry->slot + ENTRY_CLUSTER, SLOT_BYTES - ENTRY_CLUSTER);
        text_add(&claim.evidence,
                 "this entry has cluster %u and size %u; with their bytes reversed they are %u and "
                 "%u, and a chain that suits them starts there",
                 sample_first(&table, entry), entry->size, first, other.size);
    }
    claim.holds = is_most(swapped, root->count) && swapped > plain;
    fitting->encoding.entries_big_endian = fitting_accept(fitting, &claim);
}
