/* The table of operations, and those that are too small for a file of their own. */
#include "fs/exfat/entry.h"
#include "fs/exfat/rules.h"
#include "fs/exfat/upcase.h"
#include "fs/table.h"

static void close_volume(struct volume *volume)
{
    struct exfat *exfat = exfat_of(volume);
    chain_free(&exfat->bitmap.chain);
    exfat_upcase_free(exfat->upcase);
    free(exfat->rows);
    free(exfat);
}

/* Another format's tools may well have left the backup alone. */
static bool is_doubtful(const struct volume *volume)
{
    return !exfat_is_named(exfat_of(volume)->boots[MAIN_REGION].bytes);
}

static void describe_volume(const struct volume *volume, struct description *desc)
{
    description_line(desc, "%s of %u bytes; %s of %s",
                     word_count(volume->sectors.count, "sector").s, volume->sectors.bytes,
                     word_count(volume->heap.clusters, "cluster").s,
                     word_size(volume->heap.cluster_bytes).s);
}

static void describe_first_cell(const struct volume *volume UNUSED, uint32_t cell, uint32_t value,
                                struct description *desc)
{
    FORMAT(desc->meaning, "%s", cell ? "reserved" : word_of("media 0x%02X", value & 0xFF).s);
    desc->about =
        cell ? "Cell 1 belongs to no cluster. It is all ones."
             : "Cell 0 belongs to no cluster. It holds the media byte 0xF8, with ones above it.";
}

static const struct field *metadata_row(const struct volume *volume, uint64_t entry)
{
    const struct root_entries *entries = exfat_root_entries(volume);
    if (entry == entries->bitmaps[0] || entry == entries->bitmaps[1])
        return &exfat_bitmap_row;
    return entry == entries->upcase ? &exfat_upcase_row : NULL;
}

static uint8_t partition_type(const struct volume *volume UNUSED)
{
    enum { NTFS_OR_EXFAT = 0x07 };
    return NTFS_OR_EXFAT;
}

static struct word describe_metadata(const struct volume *volume, uint64_t entry)
{
    uint8_t raw[SLOT_BYTES];
    image_read(volume->image, entry, raw, sizeof raw);
    return entry ? word_of("%s from cluster %u", word_count(le64(raw + SLOT_SIZE), "byte").s,
                           le32(raw + SLOT_CLUSTER))
                 : word_of("not found");
}

static size_t list_facts(const struct volume *volume, struct fact facts[FACTS_MAX])
{
    const struct exfat_boot *boot = exfat_boot_of(volume);
    const struct root_entries *entries = exfat_root_entries(volume);
    const struct table *table = &volume->table;
    uint32_t serial = (uint32_t)exfat_boot_get(boot, BOOT_SERIAL);
    unsigned revision = (unsigned)exfat_boot_get(boot, BOOT_REVISION);
    struct fact *fact = facts;
    *fact++ = (struct fact){"serial", word_of("%04X-%04X", serial >> 16, serial & 0xFFFF)};
    *fact++ = (struct fact){"sectors", word_of("%" PRIu64 " of %u bytes; revision %u.%02u",
                                               volume->sectors.count, volume->sectors.bytes,
                                               revision >> 8, revision & 0xFF)};
    *fact++ =
        (struct fact){"FATs", word_of("%u of %s, from 0x%" PRIx64, table->copies,
                                      word_count(table->bytes / volume->sectors.bytes, "sector").s,
                                      table->offset)};
    *fact++ =
        (struct fact){"bitmap", describe_metadata(volume, entries->bitmaps[table->driver_copy])};
    *fact++ = (struct fact){"up-case", describe_metadata(volume, entries->upcase)};
    return (size_t)(fact - facts);
}

static void read_cells(const struct volume *volume, unsigned copy, uint32_t first, uint32_t count,
                       bool as_stored UNUSED, uint32_t *out)
{
    image_read(volume->image, span_offset(table_span(volume, copy, first)), out,
               count * sizeof *out);
    for (uint32_t i = 0; __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__ && i < count; i++)
        out[i] = le32((const uint8_t *)&out[i]);
}

static uint64_t digit_bit(const struct volume *volume, unsigned copy, uint32_t cell, unsigned digit)
{
    return table_span(volume, copy, cell).first + 4 * (uint64_t)digit;
}

static bool slots_are_alike(const struct volume *volume UNUSED, const uint8_t *a, const uint8_t *b)
{
    return a[0] == b[0] && exfat_slot_record(a) == exfat_slot_record(b);
}

static void check_contents(struct checking *checking)
{
    exfat_check_metadata(checking);
    if (!checking->owners->partial)
        exfat_check_folders(checking);
}

static const struct rule_set *const rule_sets[] = {&exfat_boot_rules, &exfat_metadata_rules,
                                                   &exfat_folder_rules, &exfat_file_rules, NULL};

const struct fs_type exfat_type = {
    .family = "exFAT",
    .max_slots = SLOTS_MAX,
    .about = "An exFAT volume: two boot regions, an allocation table, and clusters. The allocation "
             "bitmap, the up-case table and the root directory are in those.",
    .measure = exfat_measure,
    .is_corroborated = exfat_is_corroborated,
    .has_traces = exfat_is_named,
    .claims = exfat_claims,
    .open = exfat_open,
    .close = close_volume,
    .is_doubtful = is_doubtful,
    .scan = exfat_scan,
    .slot_kind = &exfat_slot_kind,
    .add_regions = exfat_add_regions,
    .describe_volume = describe_volume,
    .describe_table = exfat_describe_table,
    .describe_heap = exfat_describe_heap,
    .describe_first_cell = describe_first_cell,
    .metadata_row = metadata_row,
    .label = exfat_label,
    .partition_type = partition_type,
    .list_facts = list_facts,
    .read_cells = read_cells,
    .digit_bit = digit_bit,
    .bitmap = exfat_bitmap,
    .read_directory = exfat_read_directory,
    .find_entry = exfat_find_entry,
    .read_entry = exfat_read_entry,
    .entry_field = exfat_entry_field,
    .name_slot = exfat_name_slot,
    .slots_are_alike = slots_are_alike,
    .folder_starts_at = exfat_folder_starts_at,
    .looks_like_directory = exfat_looks_like_directory,
    .read_clues = exfat_read_clues,
    .doubt_geometry = exfat_doubt_geometry,
    .renew_checksums = exfat_renew_checksums,
    .check_header = exfat_check_boot,
    .check_contents = check_contents,
    .rule_sets = rule_sets,
    .diagnose = exfat_diagnose,
    .causes = exfat_causes,
};
