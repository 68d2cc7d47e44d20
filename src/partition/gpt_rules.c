/* Rules on the GPT and its protective MBR. */
#include "partition/rules.h"

#include "base/map.h"

static RULE(gpt_missing, "gpt-missing", ERROR, 0,
            "The MBR is protective, but there is no usable GPT.");
static RULE(gpt_protective, "gpt-protective", WARNING, 0,
            "The protective MBR is absent, or its entry does not cover the disk from sector 1.",
            "Write one entry of type EE from sector 1 to the end of the disk.");
static RULE(gpt_hybrid, "gpt-hybrid", WARNING, 0,
            "An entry of a hybrid MBR matches no GPT partition.");
static RULE(gpt_header_crc, "gpt-header-crc", WARNING, 0, "A GPT header's CRC is wrong.",
            "Compute CRC-32 over header_size bytes, with the CRC field at zero, "
            "after the array's CRC is in place.",
            .derived = true);
static RULE(gpt_array_crc, "gpt-array-crc", WARNING, 0, "The CRC of a GPT's entries is wrong.",
            "Compute CRC-32 over all entry_count × entry_size bytes.", .derived = true);
static RULE(gpt_no_good_copy, "gpt-no-good-copy", ERROR, 0,
            "Neither GPT has correct CRCs, so systems ignore both.");
static RULE(gpt_header_field, "gpt-header-field", WARNING, 0,
            "A field of a GPT header has a value that the specification forbids.");
static RULE(gpt_copy_missing, "gpt-copy-missing", WARNING, 0,
            "One of the two GPT headers is not there.");
static RULE(gpt_backup_place, "gpt-backup-place", WARNING, 0,
            "The backup GPT is not in the last sector of the image.",
            "After growing a disk, move it with sgdisk -e.");
static RULE(gpt_copies_differ, "gpt-copies-differ", WARNING, 0,
            "The two GPTs describe different disks.", .derived = true);
static RULE(gpt_entry_range, "gpt-entry-range", ERROR, 0,
            "A GPT partition ends before it starts, or lies outside the usable sectors.",
            "last_sector is start + count − 1.");
static RULE(gpt_duplicate_guid, "gpt-duplicate-guid", WARNING, 0,
            "Two GPT partitions have the same GUID.");

const struct rule_set gpt_rules = {
    "GPT", RULES(&rule_gpt_missing, &rule_gpt_protective, &rule_gpt_hybrid, &rule_gpt_header_crc,
                 &rule_gpt_array_crc, &rule_gpt_no_good_copy, &rule_gpt_header_field,
                 &rule_gpt_copy_missing, &rule_gpt_backup_place, &rule_gpt_copies_differ,
                 &rule_gpt_entry_range, &rule_gpt_duplicate_guid)};

static const char *const copy_names[] = {"primary", "backup"};

static void expect_field(struct findings *findings, const struct gpt_header *header,
                         enum gpt_row row, uint64_t right)
{
    if (header->value[row] != right)
        findings_add(findings, &rule_gpt_header_field, gpt_span(header, row),
                     FIX(header->value[row], right), "%s is %" PRIu64 ", not %" PRIu64,
                     gpt_header_rows[row].name, header->value[row], right);
}

static void want_field(struct findings *findings, const struct gpt_header *header, enum gpt_row row,
                       bool holds, const char *wanted)
{
    if (!holds)
        findings_add(findings, &rule_gpt_header_field, gpt_span(header, row),
                     WANT(header->value[row], wanted), "%s is %" PRIu64 ", but must be %s",
                     gpt_header_rows[row].name, header->value[row], wanted);
}

/* A wrong CRC may mean that the array is damaged. Then the other copy's is the right one. */
static void check_array_crc(struct findings *findings, const struct tables *tables, unsigned which)
{
    const struct gpt_header *header = &tables->gpt.headers[which];
    const struct gpt_header *other = &tables->gpt.headers[!which];
    uint64_t stored = header->value[GPT_ARRAY_CRC];
    if (!header->array_present || gpt_array_is_whole(header))
        return;
    struct finding *finding =
        findings_add(findings, &rule_gpt_array_crc, gpt_span(header, GPT_ARRAY_CRC),
                     FIX(stored, header->array_crc),
                     "the %s array's CRC is 0x%08" PRIX64 ", but its bytes give 0x%08X",
                     copy_names[which], stored, header->array_crc);
    if (other->array_present && other->array_crc == stored &&
        other->array_bytes == header->array_bytes)
        finding->reverse_fix =
            (struct fix){FIX_COPY, span_of_bytes(header->array_offset, header->array_bytes),
                         other->array_offset};
}

static void check_header(struct findings *findings, const struct tables *tables, unsigned which)
{
    const struct gpt_header *header = &tables->gpt.headers[which];
    const uint64_t *value = header->value;
    unsigned unit = tables->sector_bytes;
    if (!gpt_header_is_whole(header))
        findings_add(findings, &rule_gpt_header_crc, gpt_span(header, GPT_HEADER_CRC),
                     FIX(value[GPT_HEADER_CRC], header->header_crc),
                     "the %s header's CRC is 0x%08" PRIX64 ", but its bytes give 0x%08X",
                     copy_names[which], value[GPT_HEADER_CRC], header->header_crc);
    check_array_crc(findings, tables, which);
    expect_field(findings, header, GPT_REVISION, GPT_REVISION_1);
    expect_field(findings, header, GPT_RESERVED, 0);
    expect_field(findings, header, GPT_THIS_SECTOR, header->offset / unit);
    if (which)
        expect_field(findings, header, GPT_OTHER_SECTOR, 1);
    want_field(findings, header, GPT_HEADER_SIZE,
               value[GPT_HEADER_SIZE] >= GPT_HEADER_BYTES && value[GPT_HEADER_SIZE] <= unit,
               "from 92 to the sector size");
    want_field(findings, header, GPT_ENTRY_SIZE,
               value[GPT_ENTRY_SIZE] >= GPT_ENTRY_BYTES && is_power_of_two(value[GPT_ENTRY_SIZE]),
               "128 times a power of two");
    want_field(findings, header, GPT_ENTRY_COUNT,
               header->array_bytes || value[GPT_ENTRY_SIZE] < GPT_ENTRY_BYTES,
               "that of an array of 4 MiB at most, and not 0");
    want_field(findings, header, GPT_LAST_USABLE, value[GPT_FIRST_USABLE] <= value[GPT_LAST_USABLE],
               "at least first_usable");
    want_field(findings, header, GPT_ARRAY_SECTOR,
               value[GPT_ARRAY_SECTOR] > value[GPT_LAST_USABLE] ||
                   value[GPT_ARRAY_SECTOR] + divide_up(header->array_bytes, unit) <=
                       value[GPT_FIRST_USABLE],
               "outside the usable sectors, with all of the array");
}

static void report_difference(struct findings *findings, const struct gpt_header *backup,
                              enum gpt_row row, struct values values)
{
    findings_add(findings, &rule_gpt_copies_differ, gpt_span(backup, row), values,
                 "the backup's %s is not the primary's", gpt_header_rows[row].name);
}

/* A valid primary is the one that counts, so the fix is to copy it. */
static void check_arrays(struct findings *findings, const struct tables *tables,
                         const struct gpt_header *primary, const struct gpt_header *backup)
{
    size_t count = size_min(primary->array_bytes, backup->array_bytes);
    SCOPED(mem_free) uint8_t *bytes = mem_alloc(2, count);
    uint64_t at = 0;
    image_read(tables->image, primary->array_offset, bytes, count);
    image_read(tables->image, backup->array_offset, bytes + count, count);
    while (at < count && bytes[at] == bytes[count + at])
        at++;
    if (at == count || !backup->array_present || !primary->array_present) {
        report_difference(findings, backup, GPT_ARRAY_CRC, NO_VALUE);
        return;
    }
    findings_add(findings, &rule_gpt_copies_differ, span_of_bytes(backup->array_offset + at, 1),
                 NO_VALUE, "the backup's entry %" PRIu64 " is not the primary's",
                 at / backup->value[GPT_ENTRY_SIZE] + 1)
        ->fix =
        (struct fix){FIX_COPY, span_of_bytes(backup->array_offset, count), primary->array_offset};
}

static void check_pair(struct findings *findings, const struct tables *tables)
{
    static const enum gpt_row shared[] = {GPT_FIRST_USABLE, GPT_LAST_USABLE, GPT_ENTRY_COUNT,
                                          GPT_ENTRY_SIZE};
    const struct gpt_header *primary = &tables->gpt.headers[0];
    const struct gpt_header *backup = &tables->gpt.headers[1];
    uint64_t last = tables->image->size / tables->sector_bytes - 1;
    if (!primary->present || !backup->present) {
        findings_add(findings, &rule_gpt_copy_missing,
                     primary->present ? gpt_span(primary, GPT_OTHER_SECTOR)
                                      : span_of_bytes(tables->sector_bytes, GPT_HEADER_BYTES),
                     NO_VALUE, "there is no %s GPT header in sector %" PRIu64,
                     copy_names[primary->present],
                     primary->present ? primary->value[GPT_OTHER_SECTOR] : 1);
        return;
    }
    uint64_t sector = backup->offset / tables->sector_bytes;
    expect_field(findings, primary, GPT_OTHER_SECTOR, sector);
    if (sector != last)
        findings_add(findings, &rule_gpt_backup_place, gpt_span(primary, GPT_OTHER_SECTOR),
                     EXPECT(sector, last),
                     "the backup GPT is in sector %" PRIu64 ", but the last is %" PRIu64, sector,
                     last);
    if (findings_have(findings, &rule_gpt_header_crc) ||
        findings_have(findings, &rule_gpt_array_crc))
        return;
    for (size_t i = 0; i < COUNT_OF(shared); i++)
        if (primary->value[shared[i]] != backup->value[shared[i]])
            report_difference(findings, backup, shared[i],
                              EXPECT(backup->value[shared[i]], primary->value[shared[i]]));
    if (memcmp(primary->guid, backup->guid, sizeof primary->guid) != 0)
        report_difference(findings, backup, GPT_DISK_GUID, NO_VALUE);
    if (primary->value[GPT_ARRAY_CRC] != backup->value[GPT_ARRAY_CRC])
        check_arrays(findings, tables, primary, backup);
}

static void check_entries(struct findings *findings, const struct tables *tables)
{
    const uint64_t *header = tables->gpt.used->value;
    SCOPED(map_free) struct map guids = {0};
    VEC_EACH (part, tables->parts) {
        uint8_t entry[GPT_ENTRY_BYTES];
        uint64_t offset = span_offset(part->entry);
        if (part->scheme != SCHEME_GPT || image_read(tables->image, offset, entry, sizeof entry))
            continue;
        uint64_t first = field_get(&gpt_entry_rows[GPT_FIRST], entry);
        uint64_t last = field_get(&gpt_entry_rows[GPT_LAST], entry);
        enum gpt_entry_row wrong = first < header[GPT_FIRST_USABLE] ? GPT_FIRST : GPT_LAST;
        if (first > last || first < header[GPT_FIRST_USABLE] || last > header[GPT_LAST_USABLE])
            findings_add(findings, &rule_gpt_entry_range,
                         field_span(&gpt_entry_rows[wrong], offset), NO_VALUE,
                         "partition %u has sectors %" PRIu64 "–%" PRIu64
                         ", and the usable ones are %" PRIu64 "–%" PRIu64,
                         part->number, first, last, header[GPT_FIRST_USABLE],
                         header[GPT_LAST_USABLE]);
        uint64_t twin =
            map_put(&guids, map_hash(entry + GPT_GUID_BYTES, GPT_GUID_BYTES, 0), part->number);
        if (twin)
            findings_add(findings, &rule_gpt_duplicate_guid,
                         field_span(&gpt_entry_rows[GPT_GUID], offset), NO_VALUE,
                         "partition %u has the GUID of partition %" PRIu64, part->number, twin);
    }
}

static bool matches_a_part(const struct tables *tables, const struct mbr_entry *entry)
{
    VEC_EACH (part, tables->parts)
        if (part->offset == entry->start * tables->sector_bytes &&
            part->bytes == entry->value[MBR_SECTORS] * tables->sector_bytes)
            return true;
    return false;
}

static void check_protection(struct findings *findings, const struct tables *tables,
                             const struct mbr_entry *protective)
{
    if (!protective) {
        findings_add(findings, &rule_gpt_protective, span_of_bytes(MBR_TABLE, MBR_ENTRY_BYTES),
                     NO_VALUE, "the MBR has no entry of type EE");
        return;
    }
    uint64_t sectors = protective->value[MBR_SECTORS];
    const struct gpt_header *primary = &tables->gpt.headers[0];
    uint64_t right = MIN(primary->present ? primary->value[GPT_OTHER_SECTOR]
                                          : tables->gpt.used->value[GPT_THIS_SECTOR],
                         UINT32_MAX);
    if (protective->start != 1)
        findings_add(findings, &rule_gpt_protective, mbr_span(protective, MBR_START),
                     FIX(protective->start, 1),
                     "the protective entry starts at sector %" PRIu64 ", not 1", protective->start);
    else if (tables->mbr.entries.count == 1 && sectors != right && sectors != UINT32_MAX)
        findings_add(
            findings, &rule_gpt_protective, mbr_span(protective, MBR_SECTORS), FIX(sectors, right),
            "the protective entry covers %" PRIu64 " sectors, not %" PRIu64, sectors, right);
    VEC_EACH (entry, tables->mbr.entries)
        if (entry->value[MBR_TYPE] && entry->value[MBR_TYPE] != MBR_TYPE_PROTECTIVE &&
            !matches_a_part(tables, entry))
            findings_add(findings, &rule_gpt_hybrid, span_of_bytes(entry->offset, MBR_ENTRY_BYTES),
                         NO_VALUE, "no GPT partition has the sectors of MBR entry %u",
                         entry->number);
}

void check_gpt(struct findings *findings, const struct tables *tables)
{
    const struct gpt *gpt = &tables->gpt;
    const struct mbr_entry *protective = mbr_protective(&tables->mbr);
    if (!gpt->used && !protective)
        return;
    for (unsigned which = 0; which < 2; which++)
        if (gpt->headers[which].present)
            check_header(findings, tables, which);
    if (!gpt->used) {
        findings_add(
            findings, &rule_gpt_missing, mbr_span(protective, MBR_TYPE), NO_VALUE,
            "the MBR says that this is a GPT disk, but no GPT header leads to any entries");
        return;
    }
    bool whole = gpt_header_is_whole(gpt->used);
    if (!whole || !gpt_array_is_whole(gpt->used))
        findings_add(findings, &rule_gpt_no_good_copy,
                     gpt_span(gpt->used, whole ? GPT_ARRAY_CRC : GPT_HEADER_CRC), NO_VALUE,
                     "no copy of the GPT has correct CRCs");
    check_pair(findings, tables);
    check_entries(findings, tables);
    check_protection(findings, tables, protective);
}
