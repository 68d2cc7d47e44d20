/* Evidence from the cells of the FAT. */
#include "fs/fat/evidence.h"

#include "fs/fat/cells.h"

enum { SAMPLE_CELLS = 4096 };

bool evidence_is_readable(struct trial *trial)
{
    return volume_is_readable(trial->volume);
}

bool evidence_is_fat12(struct trial *trial)
{
    return volume_is_readable(trial->volume) && trial->volume->table.bits == 12;
}

bool evidence_may_have_other_width(struct trial *trial)
{
    return volume_is_readable(trial->volume) && !trial->tree->reading->fat_bits &&
           (trial->volume->table.bits != 32 || tally_faults(&trial->before, FAULT_FIRST_CELLS));
}

bool evidence_has_swapped_cell_0(struct trial *trial)
{
    return volume_is_readable(trial->volume) && trial->volume->table.bits != 12 &&
           tally_of(&trial->before, &rule_cell_0);
}

/* The pair that shows the packing best: it reads wrong, and has the most different digits. */
static uint32_t clearest_pair(const struct volume *plain, const struct volume *meant)
{
    uint32_t best = 0;
    int most = 0;
    for (uint32_t cell = 0; cell + 1 < MIN(meant->table.cells, SAMPLE_CELLS); cell += 2) {
        uint32_t even = table_cell(meant, meant->table.driver_copy, cell);
        uint32_t odd = table_cell(meant, meant->table.driver_copy, cell + 1);
        if (even == table_cell(plain, meant->table.driver_copy, cell) &&
            odd == table_cell(plain, meant->table.driver_copy, cell + 1))
            continue;
        unsigned seen = 0;
        for (unsigned shift = 0; shift < 12; shift += 4)
            seen |= 1U << (even >> shift & 0xF) | 1U << (odd >> shift & 0xF);
        if (__builtin_popcount(seen) > most) {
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
    for (unsigned i = 0; i < 6; i++) {
        unsigned nibble = packing->nibble[i / 3][2 - i % 3];
        word.s[nibble / 2 * 3 + !(nibble % 2)] = digits[i];
    }
    return word;
}

bool evidence_of_packing(struct trial *trial)
{
    const struct volume *meant = trial->other;
    uint32_t cell = clearest_pair(trial->volume, meant);
    struct word digits =
        word_of("%03X%03X", table_cell(meant, meant->table.driver_copy, cell) & 0xFFF,
                table_cell(meant, meant->table.driver_copy, cell + 1) & 0xFFF);
    const struct packing *wrong = cell_packing(meant->assume);
    trial->span = span_of_bytes(span_offset(table_span(meant, meant->table.driver_copy, cell)), 3);
    text_add(&trial->evidence, "%-24s as written   should be\n", "");
    text_add(&trial->evidence, "%-24s %s     %s\n",
             word_of("cell %u = %.3s = abc", cell, digits.s).s, packed(wrong, digits.s).s,
             packed(cell_packings, digits.s).s);
    text_add(&trial->evidence, "%-24s %s     %s",
             word_of("cell %u = %.3s = xyz", cell + 1, digits.s + 3).s, packed(wrong, "abcxyz").s,
             packed(cell_packings, "abcxyz").s);
    return true;
}

static void add_first_cells(struct text *text, const struct volume *volume, const char *how)
{
    text_add(text, "%-16s", how);
    for (uint32_t cell = 0; cell < MIN(volume->table.cells, volume->table.bits == 32 ? 5U : 8U);
         cell++)
        text_add(text, " %0*X", (int)table_digits(volume),
                 table_cell(volume, volume->table.driver_copy, cell) & table_end_mark(volume));
}

bool evidence_of_cells(struct trial *trial)
{
    const struct volume *plain = trial->volume;
    const struct volume *meant = trial->other;
    bool width = plain->table.bits != meant->table.bits;
    /* If the FAT is too small even for the narrower cells, it is the count that is wrong. */
    if (meant->table.bits < plain->table.bits &&
        geometry_of(meant)->capacity < meant->heap.clusters)
        return false;
    trial->span = span_of_bytes(span_offset(table_span(plain, plain->table.driver_copy, 0)), 8);
    if (width)
        text_add(&trial->evidence, "%u clusters make this %s, but the chains work only as %s\n",
                 plain->heap.clusters, plain->name, meant->name);
    add_first_cells(&trial->evidence, plain,
                    width ? word_of("as %u-bit cells:", plain->table.bits).s : "low byte first:");
    text_add(&trial->evidence, "\n");
    add_first_cells(&trial->evidence, meant,
                    width ? word_of("as %u-bit cells:", meant->table.bits).s : "high byte first:");
    return true;
}

/* Only even cells with a used neighbour have lost their digit, and all of those have. */
bool evidence_of_clobbering(struct trial *trial)
{
    const struct volume *plain = trial->volume;
    const struct volume *meant = trial->other;
    unsigned hit = 0;
    uint32_t last = 0;
    for (uint32_t cell = 0; cell + 1 < MIN(meant->table.cells, SAMPLE_CELLS); cell += 2) {
        uint32_t written = table_cell(plain, plain->table.driver_copy, cell);
        bool neighbour = table_cell(plain, plain->table.driver_copy, cell + 1);
        bool restored = written != table_cell(meant, plain->table.driver_copy, cell);
        if (cell && (neighbour ? written > 0xFF : restored))
            return false;
        hit += restored;
        last = restored ? cell : last;
    }
    if (hit < 2 || tally_faults(&trial->after, FAULT_CHAIN))
        return false;
    trial->span = table_span(plain, plain->table.driver_copy, last);
    text_add(&trial->evidence,
             "cell %u is %03X, where its chain needs %03X; %u even cells have lost their top digit",
             last, table_cell(plain, plain->table.driver_copy, last),
             table_cell(meant, plain->table.driver_copy, last), hit);
    return true;
}

/* No chain may have a right mark, except FAT32's root, which is often written apart. On FAT12 an
 * odd cell must be among them, since an even one can lose its top digit to its neighbour. */
bool evidence_of_end_marks(struct trial *trial)
{
    const struct volume *plain = trial->volume;
    const struct owners *owners = owners_of(trial->other);
    uint32_t witness = 0;
    for (uint32_t id = HOLDER_ROOT; id < MIN(owners->holders.count, SAMPLE_CELLS); id++) {
        struct chain chain = owners_chain(owners, id);
        if (!chain.clusters || chain.stop != STOP_END)
            continue;
        uint32_t cell = chain_cluster(&chain, chain.clusters - 1);
        bool right = table_cell(plain, plain->table.driver_copy, cell) == chain.next;
        if (right && id != HOLDER_ROOT)
            return false;
        if (!right && !witness && (plain->table.bits != 12 || cell % 2))
            witness = cell;
    }
    if (!witness)
        return false;
    int digits = (int)table_digits(plain);
    uint32_t written = table_cell(plain, plain->table.driver_copy, witness);
    trial->span = table_span(plain, plain->table.driver_copy, witness);
    text_add(&trial->evidence,
             "cell %u should end its chain with %0*X, but holds %0*X, which means cluster %u",
             witness, digits, table_cell(trial->other, plain->table.driver_copy, witness), digits,
             written, written);
    return true;
}
