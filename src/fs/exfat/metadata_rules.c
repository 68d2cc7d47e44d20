/* Rules on the FAT, the allocation bitmap, the up-case table and the label. */
#include "fs/exfat/entry.h"
#include "fs/exfat/rules.h"
#include "fs/exfat/upcase.h"
#include "fs/table.h"

static RULE(first_cells, "exfat-first-cells", WARNING, FAULT_LAYOUT,
            "Cell 0 is not 0xFFFFFFF8, or cell 1 is not 0xFFFFFFFF.");
static RULE(metadata_missing, "exfat-metadata-missing", ERROR, FAULT_ROOT,
            "The root directory has no entry for the allocation bitmap, or for the up-case table.");
static RULE(
    metadata_size, "exfat-metadata-size", ERROR, FAULT_ROOT,
    "The bitmap is too small for the clusters, or the up-case table has a size that no table has.");
static RULE(metadata_chain, "exfat-metadata-chain", WARNING, FAULT_CHAIN,
            "The bitmap or the up-case table has no chain in the FAT. It is read as one piece.",
            "They have no NoFatChain flag, so write their cells, as those of the root directory.");
static RULE(bitmap_free, "exfat-bitmap-free", ERROR, FAULT_BITMAP,
            "A cluster that has an owner is free in the bitmap, so a driver will write over it.",
            "The bit of cluster n is bit (n − 2) % 8 of byte (n − 2) / 8.");
static RULE(upcase_checksum, "exfat-upcase-checksum", ERROR, FAULT_ROOT,
            "The up-case table fails its checksum. Names beyond ASCII are then not checked.",
            "Sum its bytes as they are stored, compressed or not.", true);
static RULE(upcase_table, "exfat-upcase-table", WARNING, FAULT_ROOT,
            "One of the first 128 characters has another capital than it has in ASCII.");
static RULE(label, "exfat-label", WARNING, 0, "The label has more than 11 characters.");

const struct rule_set exfat_metadata_rules = {
    "exFAT: the FAT, the bitmap and the up-case table",
    RULES(&rule_first_cells, &rule_metadata_missing, &rule_metadata_size, &rule_metadata_chain,
          &rule_bitmap_free, &rule_upcase_checksum, &rule_upcase_table, &rule_label)};

static void check_first_cells(struct checking *checking)
{
    static const uint32_t right[FIRST_CLUSTER] = {0xFFFFFFF8, 0xFFFFFFFF};
    for (uint32_t cell = 0; cell < FIRST_CLUSTER; cell++) {
        uint32_t value = table_cell(checking->volume, checking->owners->copy, cell);
        bool is_alone =
            table_cell(checking->volume, checking->owners->copy, !cell) == right[!cell] ||
            !checking->owners->broken;
        if (value != right[cell] && table_classify(checking->volume, value) != CELL_ABSENT)
            flag(checking, &rule_first_cells, checking_cell(checking, cell),
                 is_alone ? FIX_CELLS(value, right[cell]) : EXPECT(value, right[cell]),
                 "cell %u is 0x%08X, not 0x%08X", cell, value, right[cell]);
    }
}

/* Returns whether it is there. */
static bool check_entry(struct checking *checking, uint64_t entry, const char *name,
                        struct named_file *named)
{
    const struct volume *volume = checking->volume;
    uint8_t raw[SLOT_BYTES];
    if (!entry) {
        struct span start = {volume->root.span.first, 8 * (uint64_t)SLOT_BYTES};
        if (volume_has_cluster(volume, volume->root.cluster) &&
            checking->owners->holders.at[HOLDER_ROOT].stop != STOP_ABSENT &&
            !image_read(volume->image, span_offset(start), raw, sizeof raw))
            flag(checking, &rule_metadata_missing, start, NO_VALUE,
                 "the root directory has no entry for the %s%s", name,
                 bytes_all(raw, sizeof raw, 0) ? "; its first slot is blank" : "");
        checking_expect_any_loss(checking, &rule_metadata_missing);
        return false;
    }
    image_read(volume->image, entry, raw, sizeof raw);
    exfat_decode_metadata(volume, raw, entry, named);
    if (!named->file.cluster)
        flag_entry(checking, &rule_first_cluster, span_of_bytes(entry + SLOT_CLUSTER, 4), entry,
                   WANT(0, "a cluster"), "it has no first cluster");
    else if (named->file.flags & FILE_CONTIGUOUS)
        flag_entry(checking, &rule_metadata_chain, checking_cell(checking, named->file.cluster),
                   entry, NO_VALUE, "it starts at cluster %u, but has no whole chain in the FAT",
                   named->file.cluster);
    return true;
}

static void check_bitmap_entry(struct checking *checking, unsigned copy)
{
    struct named_file named;
    uint64_t entry = exfat_root_entries(checking->volume)->bitmaps[copy];
    uint32_t clusters = checking->volume->heap.clusters;
    /* If the boot sector contradicts itself, its count of clusters may be what is wrong. */
    const struct rule *parent = findings_have(checking->findings, &rule_exfat_boot_field)
                                    ? &rule_exfat_boot_field
                                    : &rule_metadata_size;
    if (check_entry(checking, entry, copy ? "second allocation bitmap" : "allocation bitmap",
                    &named) &&
        named.file.size < divide_up(clusters, 8))
        checking_flag(checking, parent, &rule_metadata_size, span_of_bytes(entry + SLOT_SIZE, 8),
                      entry, 0, FIX(named.file.size, divide_up(clusters, 8)),
                      "it has %s, but %u clusters need %" PRIu64,
                      word_count(named.file.size, "byte").s, clusters, divide_up(clusters, 8));
}

static void check_capitals(struct checking *checking, const struct upcase *upcase, uint64_t entry)
{
    for (uint32_t character = 0; character < UPCASE_FIXED; character++) {
        unsigned capital = (uint16_t)(character + upcase->shifts[character]);
        unsigned right = upcase_ascii((uint16_t)character);
        if (capital == right)
            continue;
        size_t unit = 0;
        BISECT(unit, upcase->units.count - 1, upcase->units.at[unit + 1].character <= character);
        flag_entry(checking, &rule_upcase_table,
                   span_of_bytes(chain_locate(checking->volume, &upcase->chain, 2 * unit).start, 2),
                   entry, EXPECT(capital, right), "the capital of U+%04X is U+%04X, not U+%04X",
                   character, capital, right);
        return;
    }
}

static void check_upcase(struct checking *checking)
{
    struct named_file named;
    uint64_t entry = exfat_root_entries(checking->volume)->upcase;
    const struct upcase *upcase = exfat_upcase(checking->volume);
    if (!check_entry(checking, entry, "up-case table", &named))
        return;
    if (!upcase->size || upcase->size % 2 || upcase->size > UPCASE_MAX_BYTES)
        flag_entry(checking, &rule_metadata_size, span_of_bytes(entry + SLOT_SIZE, 8), entry,
                   WANT(upcase->size, "an even number from 2 to 131072"),
                   "it has %s, but a table is 1 to 65536 units of two bytes",
                   word_count(upcase->size, "byte").s);
    else if (upcase->is_present && upcase->stored != upcase->computed)
        /* A new checksum would only pass off a damaged table as sound. */
        flag_entry(checking, &rule_upcase_checksum, span_of_bytes(entry + UPCASE_CHECKSUM, 4),
                   entry, EXPECT(upcase->stored, upcase->computed),
                   "its checksum is 0x%08X, but its bytes give 0x%08X", upcase->stored,
                   upcase->computed);
    else if (upcase->is_present)
        check_capitals(checking, upcase, entry);
}

static void check_label(struct checking *checking)
{
    uint8_t length = 0;
    uint64_t entry = exfat_root_entries(checking->volume)->label;
    if (entry && !image_read(checking->volume->image, entry + LABEL_LENGTH, &length, 1) &&
        length > LABEL_MAX_UNITS)
        flag(checking, &rule_label, span_of_bytes(entry + LABEL_LENGTH, 1), WANT(length, "0 to 11"),
             "the label's length is %u, but its slot has room for 11 characters", length);
}

static void check_unmarked(struct checking *checking)
{
    const struct owners *owners = checking->owners;
    VEC_EACH (range, owners->unmarked)
        for (uint32_t cluster = (uint32_t)range->start;
             cluster < range->end && progress_step(checking->progress, "checking the bitmap",
                                                   cluster, checking->volume->heap.last);) {
            struct ownership owner = owners_at(owners, cluster);
            assert(owner.holder);
            uint32_t end = (uint32_t)MIN(range->end, owner.extent->cluster + owner.extent->count);
            struct span bits = bitmap_span(checking->volume, cluster, end - cluster);
            flag_holder(checking, &rule_bitmap_free, bits, owner.holder, NO_VALUE,
                        "its %s %s free in the bitmap",
                        word_range("cluster", cluster, cluster + bits.bits - 1).s,
                        bits.bits == 1 ? "is" : "are")
                ->fix = (struct fix){FIX_FILL, bits, UINT32_MAX};
            cluster += (uint32_t)bits.bits;
        }
}

void exfat_check_metadata(struct checking *checking)
{
    check_first_cells(checking);
    for (unsigned copy = 0; copy < checking->volume->table.copies; copy++)
        check_bitmap_entry(checking, copy);
    check_upcase(checking);
    check_label(checking);
    check_unmarked(checking);
}
