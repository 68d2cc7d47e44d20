/* Rules on the MBR and the EBRs, and on partitions that overlap. */
#include "partition/rules.h"

enum { MAX_HEADS = 256, MAX_TRACK = 63 };

static RULE(mbr_signature, "mbr-signature", ERROR, FAULT_SIGNATURE,
            "The MBR does not end in 55 AA, so systems ignore its table.",
            "Write 55 at byte 510 and AA at byte 511.");
static RULE(mbr_status, "mbr-status", WARNING, 0,
            "An entry's status is neither 00 nor 80, or more than one entry is active.");
static RULE(partition_empty, "partition-empty", WARNING, 0, "An entry has a type but no sectors.");
static RULE(partition_overlap, "partition-overlap", ERROR, 0,
            "A partition shares sectors with another, or with a partition table.",
            "The next start is start + sectors.");
RULE(partition_past_end, "partition-past-end", WARNING, 0,
     "A partition reaches past the end of the image.");
RULE(partition_chs, "partition-chs", WARNING, 0,
     "No disk geometry makes the CHS addresses agree with the sector numbers.",
     "Use 255 heads and 63 sectors, count sectors from 1, and write FE FF FF past cylinder "
     "1023.");
static RULE(extended_count, "extended-count", WARNING, 0,
            "The MBR has more than one extended partition.");
static RULE(logical_outside, "logical-outside", WARNING, 0,
            "A logical partition does not lie inside its extended partition.");
static RULE(ebr_loop, "ebr-loop", ERROR, 0,
            "The chain of EBRs returns to a table that it has passed.",
            "A link counts from the start of the extended partition. Leave the last "
            "EBR's second entry zero.");
static RULE(ebr_missing, "ebr-missing", ERROR, 0,
            "An extended partition or a link points at a sector that is no EBR.",
            "Every EBR ends in 55 AA, even an empty one.");
static RULE(ebr_extra_entries, "ebr-extra-entries", NOTE, 0,
            "An EBR has more than one partition, or more than one link.");

const struct rule_set mbr_rules = {
    "MBR and EBRs",
    RULES(&rule_mbr_signature, &rule_mbr_status, &rule_partition_empty, &rule_partition_overlap,
          &rule_partition_past_end, &rule_partition_chs, &rule_extended_count,
          &rule_logical_outside, &rule_ebr_loop, &rule_ebr_missing, &rule_ebr_extra_entries)};

struct shape {
    unsigned heads, per_track;
};

static uint64_t sector_of(const struct mbr_entry *entry, enum mbr_row row)
{
    return entry->start + (row == MBR_LAST_CHS ? sub_sat(entry->value[MBR_SECTORS], 1) : 0);
}

/* Past cylinder 1023, tools write the largest address, a wrapped cylinder, or zeros. */
static bool chs_fits(const struct mbr_entry *entry, enum mbr_row row, struct shape shape)
{
    struct chs chs = chs_unpack(entry->value[row]);
    uint64_t track = sector_of(entry, row) / shape.per_track;
    if (!entry->value[row] || chs.cylinder == CHS_LAST_CYLINDER ||
        entry->value[MBR_TYPE] == MBR_TYPE_PROTECTIVE)
        return true;
    return chs.sector == sector_of(entry, row) % shape.per_track + 1 &&
           chs.head == track % shape.heads &&
           chs.cylinder == track / shape.heads % (CHS_LAST_CYLINDER + 1);
}

static unsigned count_misfits(const struct mbr *mbr, struct shape shape, unsigned enough)
{
    enum { SAMPLE = 16 };
    unsigned misfits = 0;
    for (size_t i = 0; i < MIN(mbr->entries.count, SAMPLE) && misfits < enough; i++)
        misfits += 2U - chs_fits(&mbr->entries.at[i], MBR_FIRST_CHS, shape) -
                   chs_fits(&mbr->entries.at[i], MBR_LAST_CHS, shape);
    return misfits;
}

/* The table does not say which geometry it was made for, so the one that fits best is taken. */
static struct shape best_shape(const struct mbr *mbr)
{
    struct shape best = {255, MAX_TRACK};
    unsigned fewest = count_misfits(mbr, best, UINT32_MAX);
    for (unsigned heads = MAX_HEADS; heads && fewest; heads--)
        for (unsigned per_track = MAX_TRACK; per_track && fewest; per_track--) {
            unsigned misfits = count_misfits(mbr, (struct shape){heads, per_track}, fewest);
            /* Some geometry fits nearly any wrong address: gaining one counts only if all fit. */
            if (!misfits || misfits + 1 < fewest) {
                fewest = misfits;
                best = (struct shape){heads, per_track};
            }
        }
    return best;
}

static void check_chs(struct findings *findings, const struct mbr_entry *entry, enum mbr_row row,
                      struct shape shape)
{
    if (chs_fits(entry, row, shape))
        return;
    uint64_t sector = sector_of(entry, row);
    uint64_t track = sector / shape.per_track;
    struct chs found = chs_unpack(entry->value[row]);
    struct chs right = {(unsigned)MIN(track / shape.heads, UINT32_MAX),
                        (unsigned)(track % shape.heads), (unsigned)(sector % shape.per_track) + 1};
    if (right.cylinder > CHS_LAST_CYLINDER)
        right = (struct chs){CHS_LAST_CYLINDER, shape.heads - 1, shape.per_track};
    findings_add(findings, &rule_partition_chs, mbr_span(entry, row),
                 FIX(entry->value[row], chs_pack(right)),
                 "%s is %u/%u/%u, but with %u heads and %u sectors a track, sector %" PRIu64
                 " is %u/%u/%u",
                 mbr_entry_rows[row].name, found.cylinder, found.head, found.sector, shape.heads,
                 shape.per_track, sector, right.cylinder, right.head, right.sector);
}

static void check_link(struct findings *findings, const struct mbr_entry *entry)
{
    struct span start = mbr_span(entry, MBR_START);
    if (entry->link == LINK_LOOPS)
        findings_add(findings, &rule_ebr_loop, start, NO_VALUE,
                     "the link leads back to the table in sector %" PRIu64, entry->start);
    else if (entry->link == LINK_NO_TABLE)
        findings_add(findings, &rule_ebr_missing, start, NO_VALUE,
                     "sector %" PRIu64 " should be an EBR, but does not end in 55 AA",
                     entry->start);
    else if (entry->link == LINK_MISSING)
        findings_add(findings, &rule_partition_past_end, start, NO_VALUE,
                     "the EBR in sector %" PRIu64 " is not in the image", entry->start);
}

static void check_logical(struct findings *findings, const struct tables *tables,
                          const struct mbr_entry *entry)
{
    assert(entry > tables->mbr.entries.at); /* the MBR's own entries come first */
    const struct mbr_entry *container = &tables->mbr.entries.at[entry->container];
    uint64_t end = entry->start + entry->value[MBR_SECTORS];
    uint64_t limit = container->start + container->value[MBR_SECTORS];
    if (!entry->link && end > limit)
        findings_add(findings, &rule_logical_outside, mbr_span(entry, MBR_SECTORS),
                     EXPECT(end - 1, limit - 1),
                     "partition %u ends at sector %" PRIu64
                     ", but the extended partition at %" PRIu64,
                     entry->number, end - 1, limit - 1);
    for (const struct mbr_entry *other = entry - 1; other->table == entry->table; other--)
        if (!other->link == !entry->link) {
            findings_add(findings, &rule_ebr_extra_entries,
                         span_of_bytes(entry->offset, MBR_ENTRY_BYTES), NO_VALUE,
                         "this EBR has more than one %s", entry->link ? "link" : "partition");
            break;
        }
}

void check_mbr(struct findings *findings, const struct tables *tables)
{
    const struct mbr *mbr = &tables->mbr;
    if (!mbr->present)
        return;
    if (mbr->signature != MBR_SIGNATURE)
        findings_add(findings, &rule_mbr_signature, span_of_bytes(MBR_SIGNATURE_AT, 2),
                     FIX(mbr->signature, MBR_SIGNATURE), "the MBR ends in %02X %02X, not 55 AA",
                     mbr->signature & 0xFFU, mbr->signature >> 8U);
    struct shape shape = best_shape(mbr);
    unsigned active = 0;
    unsigned extended = 0;
    VEC_EACH (entry, mbr->entries) {
        uint64_t status = entry->value[MBR_STATUS];
        if (status & ~(uint64_t)MBR_ACTIVE)
            findings_add(findings, &rule_mbr_status, mbr_span(entry, MBR_STATUS),
                         WANT(status, "0x00 or 0x80"), "the status is %02" PRIX64 ", not 00 or 80",
                         status);
        else if (status && !entry->table && active++)
            findings_add(findings, &rule_mbr_status, mbr_span(entry, MBR_STATUS), EXPECT(status, 0),
                         "partition %u is active as well", entry->number);
        if (!entry->value[MBR_SECTORS])
            findings_add(findings, &rule_partition_empty, mbr_span(entry, MBR_SECTORS),
                         WANT(0, "at least 1"), "the entry is in use, but has no sectors");
        if (entry->link && !entry->table && extended++)
            findings_add(findings, &rule_extended_count, mbr_span(entry, MBR_TYPE), NO_VALUE,
                         "partition %u is an extended partition as well", entry->number);
        check_link(findings, entry);
        if (entry->table)
            check_logical(findings, tables, entry);
        if (entry->link == LINK_LOOPS)
            continue;
        check_chs(findings, entry, MBR_FIRST_CHS, shape);
        check_chs(findings, entry, MBR_LAST_CHS, shape);
    }
}

static void check_primary_in_extended(struct findings *findings, const struct tables *tables,
                                      const struct part *part, struct span span)
{
    unsigned unit = tables->sector_bytes;
    VEC_EACH (entry, tables->mbr.entries)
        if (entry->link && !entry->table && !findings_have(findings, &rule_partition_overlap) &&
            span_common(span, span_of_bytes(entry->start * unit, entry->value[MBR_SECTORS] * unit))
                .bits)
            findings_add(findings, &rule_partition_overlap, part->entry, NO_VALUE,
                         "partition %u overlaps the extended partition", part->number);
}

/* The claims are the tables' nodes and then the partitions', so one loop finds both kinds. */
static void check_against_claims(struct findings *findings, const struct tables *tables,
                                 const struct part *part, struct span span)
{
    VEC_EACH (claim, tables->claims) {
        struct span common = span_common(span, claim->whole);
        bool stale_gpt = !claim->part && !tables->gpt.used && strncmp(claim->name, "gpt", 3) == 0;
        if (!common.bits || stale_gpt || (claim->part && claim->part >= part))
            continue;
        struct description desc;
        node_describe(claim, DETAIL_BRIEF, &desc);
        struct word sectors = word_range("sector", span_offset(common) / tables->sector_bytes,
                                         (span_end(common) / 8 - 1) / tables->sector_bytes);
        findings_add(findings, &rule_partition_overlap, part->entry, NO_VALUE,
                     "partition %u shares %s with %s", part->number, sectors.s,
                     claim->part ? part_name(claim->part).s : word_of("the %s", desc.label).s);
        return;
    }
}

void check_overlaps(struct findings *findings, const struct tables *tables)
{
    /* A hybrid ISO's partitions are views into the ISO, and overlap by design. */
    if (tables->is_iso)
        return;
    VEC_EACH (part, tables->parts) {
        struct span span = span_of_bytes(part->offset, part->bytes);
        if (part->scheme != SCHEME_NONE)
            check_against_claims(findings, tables, part, span);
        if (part->scheme == SCHEME_PRIMARY)
            check_primary_in_extended(findings, tables, part, span);
    }
}
