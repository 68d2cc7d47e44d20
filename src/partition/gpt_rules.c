/* Rules on the GPT and its protective MBR. */
#include "check/checking.h"

static const char *const copy_names[] = {"primary", "backup"};

static void expect_field(struct checking *checking, const struct gpt_header *header,
                         enum gpt_row row, uint64_t right)
{
    if (header->value[row] != right)
        finding_fix(flag(checking, RULE_GPT_HEADER_FIELD, gpt_span(header, row),
                         "%s is %" PRIu64 ", not %" PRIu64, gpt_header_rows[row].name,
                         header->value[row], right),
                    header->value[row], right);
}

static void want_field(struct checking *checking, const struct gpt_header *header, enum gpt_row row,
                       bool holds, const char *wanted)
{
    if (!holds)
        finding_want(flag(checking, RULE_GPT_HEADER_FIELD, gpt_span(header, row),
                          "%s is %" PRIu64 ", but must be %s", gpt_header_rows[row].name,
                          header->value[row], wanted),
                     header->value[row], wanted);
}

/* A wrong CRC may mean that the array is damaged. Then the other copy's is the right one. */
static void check_array_crc(struct checking *checking, unsigned which)
{
    const struct gpt_header *header = &checking->disk->gpt.headers[which];
    const struct gpt_header *other = &checking->disk->gpt.headers[!which];
    uint64_t stored = header->value[GPT_ARRAY_CRC];
    if (!header->array_present || gpt_array_is_whole(header))
        return;
    struct finding *finding =
        finding_fix(flag(checking, RULE_GPT_ARRAY_CRC, gpt_span(header, GPT_ARRAY_CRC),
                         "the %s array's CRC is %08" PRIX64 ", but its bytes give %08X",
                         copy_names[which], stored, header->array_crc),
                    stored, header->array_crc);
    if (other->array_present && other->array_crc == stored &&
        other->array_bytes == header->array_bytes)
        finding->reverse_fix =
            (struct fix){FIX_COPY, span_of_bytes(header->array_offset, header->array_bytes),
                         other->array_offset};
}

static void check_header(struct checking *checking, unsigned which)
{
    const struct gpt_header *header = &checking->disk->gpt.headers[which];
    const uint64_t *value = header->value;
    unsigned unit = checking->disk->sector_bytes;
    if (!gpt_header_is_whole(header))
        finding_fix(flag(checking, RULE_GPT_HEADER_CRC, gpt_span(header, GPT_HEADER_CRC),
                         "the %s header's CRC is %08" PRIX64 ", but its bytes give %08X",
                         copy_names[which], value[GPT_HEADER_CRC], header->header_crc),
                    value[GPT_HEADER_CRC], header->header_crc);
    check_array_crc(checking, which);
    expect_field(checking, header, GPT_REVISION, GPT_REVISION_1);
    expect_field(checking, header, GPT_RESERVED, 0);
    expect_field(checking, header, GPT_THIS_SECTOR, header->offset / unit);
    if (which)
        expect_field(checking, header, GPT_OTHER_SECTOR, 1);
    want_field(checking, header, GPT_HEADER_SIZE,
               value[GPT_HEADER_SIZE] >= GPT_HEADER_BYTES && value[GPT_HEADER_SIZE] <= unit,
               "from 92 to the sector size");
    want_field(checking, header, GPT_ENTRY_SIZE,
               value[GPT_ENTRY_SIZE] >= GPT_ENTRY_BYTES && is_power_of_two(value[GPT_ENTRY_SIZE]),
               "128 times a power of two");
    want_field(checking, header, GPT_ENTRY_COUNT,
               header->array_bytes || value[GPT_ENTRY_SIZE] < GPT_ENTRY_BYTES,
               "that of an array of 4 MiB at most, and not 0");
    want_field(checking, header, GPT_LAST_USABLE, value[GPT_FIRST_USABLE] <= value[GPT_LAST_USABLE],
               "at least first_usable");
    want_field(checking, header, GPT_ARRAY_SECTOR,
               value[GPT_ARRAY_SECTOR] > value[GPT_LAST_USABLE] ||
                   value[GPT_ARRAY_SECTOR] + divide_up(header->array_bytes, unit) <=
                       value[GPT_FIRST_USABLE],
               "outside the usable sectors, with all of the array");
}

/* A valid primary is the one that counts, so the fix is to copy it. */
static void check_arrays(struct checking *checking, const struct gpt_header *primary,
                         const struct gpt_header *backup)
{
    uint64_t count = MIN(primary->array_bytes, backup->array_bytes);
    uint8_t *bytes = mem_alloc(2, count);
    uint64_t at = 0;
    image_read(checking->disk->image, primary->array_offset, bytes, count);
    image_read(checking->disk->image, backup->array_offset, bytes + count, count);
    while (at < count && bytes[at] == bytes[count + at])
        at++;
    free(bytes);
    if (at == count || !backup->array_present || !primary->array_present) {
        flag(checking, RULE_GPT_COPIES_DIFFER, gpt_span(backup, GPT_ARRAY_CRC),
             "the backup's array_crc is not the primary's");
        return;
    }
    flag(checking, RULE_GPT_COPIES_DIFFER, span_of_bytes(backup->array_offset + at, 1),
         "the backup's entry %" PRIu64 " is not the primary's",
         at / backup->value[GPT_ENTRY_SIZE] + 1)
        ->fix =
        (struct fix){FIX_COPY, span_of_bytes(backup->array_offset, count), primary->array_offset};
}

static void check_pair(struct checking *checking)
{
    static const enum gpt_row shared[] = {GPT_FIRST_USABLE, GPT_LAST_USABLE, GPT_ENTRY_COUNT,
                                          GPT_ENTRY_SIZE};
    const struct disk *disk = checking->disk;
    const struct gpt_header *primary = &disk->gpt.headers[0];
    const struct gpt_header *backup = &disk->gpt.headers[1];
    uint64_t last = disk->image->size / disk->sector_bytes - 1;
    if (!primary->present || !backup->present) {
        flag(checking, RULE_GPT_COPY_MISSING,
             primary->present ? gpt_span(primary, GPT_OTHER_SECTOR)
                              : span_of_bytes(disk->sector_bytes, GPT_HEADER_BYTES),
             "there is no %s GPT header in sector %" PRIu64, copy_names[primary->present],
             primary->present ? primary->value[GPT_OTHER_SECTOR] : 1);
        return;
    }
    expect_field(checking, primary, GPT_OTHER_SECTOR, backup->offset / disk->sector_bytes);
    if (backup->offset / disk->sector_bytes != last)
        finding_expect(flag(checking, RULE_GPT_BACKUP_PLACE, gpt_span(primary, GPT_OTHER_SECTOR),
                            "the backup GPT is in sector %" PRIu64 ", but the last is %" PRIu64,
                            backup->offset / disk->sector_bytes, last),
                       backup->offset / disk->sector_bytes, last);
    if (checking->heads[RULE_GPT_HEADER_CRC] || checking->heads[RULE_GPT_ARRAY_CRC])
        return;
    for (size_t i = 0; i < COUNT_OF(shared); i++)
        if (primary->value[shared[i]] != backup->value[shared[i]])
            finding_expect(flag(checking, RULE_GPT_COPIES_DIFFER, gpt_span(backup, shared[i]),
                                "the backup's %s is not the primary's",
                                gpt_header_rows[shared[i]].name),
                           backup->value[shared[i]], primary->value[shared[i]]);
    if (memcmp(primary->guid, backup->guid, sizeof primary->guid) != 0)
        flag(checking, RULE_GPT_COPIES_DIFFER, gpt_span(backup, GPT_DISK_GUID),
             "the backup's disk_guid is not the primary's");
    if (primary->value[GPT_ARRAY_CRC] != backup->value[GPT_ARRAY_CRC])
        check_arrays(checking, primary, backup);
}

static void check_entries(struct checking *checking)
{
    struct disk *disk = checking->disk;
    const uint64_t *header = disk->gpt.used->value;
    struct map guids = {0};
    VEC_EACH (part, disk->parts) {
        uint8_t entry[GPT_ENTRY_BYTES];
        if (part->scheme != SCHEME_GPT ||
            image_read(disk->image, span_offset(part->entry), entry, sizeof entry))
            continue;
        uint64_t first = field_get(&gpt_entry_rows[GPT_FIRST], entry);
        uint64_t last = field_get(&gpt_entry_rows[GPT_LAST], entry);
        if (first > last || first < header[GPT_FIRST_USABLE] || last > header[GPT_LAST_USABLE])
            flag(
                checking, RULE_GPT_ENTRY_RANGE,
                field_span(&gpt_entry_rows[first < header[GPT_FIRST_USABLE] ? GPT_FIRST : GPT_LAST],
                           span_offset(part->entry)),
                "partition %u has sectors %" PRIu64 "–%" PRIu64 ", and the usable ones are %" PRIu64
                "–%" PRIu64,
                part->number, first, last, header[GPT_FIRST_USABLE], header[GPT_LAST_USABLE]);
        uint64_t twin =
            map_put(&guids, map_hash(entry + GPT_GUID_BYTES, GPT_GUID_BYTES, 0), part->number);
        if (twin)
            flag(checking, RULE_GPT_DUPLICATE_GUID,
                 field_span(&gpt_entry_rows[GPT_GUID], span_offset(part->entry)),
                 "partition %u has the GUID of partition %" PRIu64, part->number, twin);
    }
    map_free(&guids);
}

static bool matches_a_part(const struct disk *disk, const struct mbr_entry *entry)
{
    VEC_EACH (part, disk->parts)
        if (part->offset == entry->start * disk->sector_bytes &&
            part->bytes == entry->value[MBR_SECTORS] * disk->sector_bytes)
            return true;
    return false;
}

static void check_protection(struct checking *checking, const struct mbr_entry *protective)
{
    const struct disk *disk = checking->disk;
    if (!protective) {
        flag(checking, RULE_GPT_PROTECTIVE, span_of_bytes(MBR_TABLE, MBR_ENTRY_BYTES),
             "the MBR has no entry of type EE");
        return;
    }
    uint64_t sectors = protective->value[MBR_SECTORS];
    const struct gpt_header *primary = &disk->gpt.headers[0];
    uint64_t right = MIN(primary->present ? primary->value[GPT_OTHER_SECTOR]
                                          : disk->gpt.used->value[GPT_THIS_SECTOR],
                         UINT32_MAX);
    if (protective->start != 1)
        finding_fix(flag(checking, RULE_GPT_PROTECTIVE, mbr_span(protective, MBR_START),
                         "the protective entry starts at sector %" PRIu64 ", not 1",
                         protective->start),
                    protective->start, 1);
    else if (disk->mbr.entries.count == 1 && sectors != right && sectors != UINT32_MAX)
        finding_fix(flag(checking, RULE_GPT_PROTECTIVE, mbr_span(protective, MBR_SECTORS),
                         "the protective entry covers %" PRIu64 " sectors, not %" PRIu64, sectors,
                         right),
                    sectors, right);
    VEC_EACH (entry, disk->mbr.entries)
        if (entry->value[MBR_TYPE] && entry->value[MBR_TYPE] != MBR_TYPE_PROTECTIVE &&
            !matches_a_part(disk, entry))
            flag(checking, RULE_GPT_HYBRID, span_of_bytes(entry->offset, MBR_ENTRY_BYTES),
                 "no GPT partition has the sectors of MBR entry %u", entry->number);
}

void check_gpt(struct checking *checking)
{
    const struct gpt *gpt = &checking->disk->gpt;
    const struct mbr_entry *protective = mbr_protective(&checking->disk->mbr);
    if (!gpt->used && !protective)
        return;
    for (unsigned which = 0; which < 2; which++)
        if (gpt->headers[which].present)
            check_header(checking, which);
    if (!gpt->used) {
        flag(checking, RULE_GPT_MISSING, mbr_span(protective, MBR_TYPE),
             "the MBR says that this is a GPT disk, but no GPT header leads to any entries");
        return;
    }
    if (!gpt_header_is_whole(gpt->used) || !gpt_array_is_whole(gpt->used))
        flag(checking, RULE_GPT_NO_GOOD_COPY,
             gpt_span(gpt->used, gpt_header_is_whole(gpt->used) ? GPT_ARRAY_CRC : GPT_HEADER_CRC),
             "no copy of the GPT has correct CRCs");
    check_pair(checking);
    check_entries(checking);
    check_protection(checking, protective);
}
