/* Rules on the boot sector. */
#include "check/checking.h"

#include "fs/fat/folder.h"

enum { MAX_CLUSTER_BYTES = 32768, TYPE_TEXT_AT = 54, TYPE_TEXT_AT_32 = 82, TYPE_TEXT_NEAR = 32 };

/* "NAME is VALUE, but WHY", at a numeric field. */
static struct finding *flag_field(struct checking *checking, const struct boot *boot,
                                  enum rule_id rule, enum bpb field, const char *verb,
                                  const char *wanted)
{
    uint64_t value = boot->value[field];
    struct word shown = boot_rows[field].show == SHOW_HEX ? word_of("0x%02" PRIX64, value)
                                                          : word_of("%" PRIu64, value);
    return finding_want(flag(checking, rule, boot_span(boot, field), "%s is %s, but %s %s",
                             boot_rows[field].name, shown.s, verb, wanted),
                        value, wanted);
}

static void must(struct checking *checking, bool holds, enum rule_id rule, enum bpb field,
                 const char *wanted)
{
    if (!holds)
        flag_field(checking, &checking->volume->boot, rule, field,
                   rules[rule].severity == SEVERITY_ERROR ? "must be" : "should be", wanted);
}

static void check_ends(struct checking *checking, const struct boot *boot)
{
    const uint8_t *jump = boot->bytes;
    bool nop_lost = boot->style.by < 0 && boot->style.resized == BPB_JUMP;
    if (jump[0] != JUMP_NEAR && (jump[0] != JUMP_SHORT || (jump[2] != JUMP_NOP && !nop_lost))) {
        uint64_t right = JUMP_SHORT | (boot->place[BPB_CODE]->bit / 8 - 2) << 8 | JUMP_NOP << 16;
        finding_fix(flag(checking, RULE_JUMP, boot_span(boot, BPB_JUMP),
                         "the boot sector starts with %s, not EB xx 90 or E9 xx xx",
                         word_hex(jump, 3, 3).s),
                    bits_get(jump, 0, 24),
                    jump[0] == JUMP_SHORT ? le16(jump) | JUMP_NOP << 16 : right);
    }
    bool small = volume_is_readable(checking->volume) &&
                 checking->volume->geometry.fat_offset - boot->offset < BOOT_BYTES;
    if (!small && !checking_signature_passes(checking, boot->value[BPB_SIGNATURE]))
        finding_fix(flag(checking, RULE_BOOT_SIGNATURE, boot_span(boot, BPB_SIGNATURE),
                         "the boot sector ends in %s, not 55 AA",
                         word_hex(boot->bytes + BOOT_SIGNATURE_AT, 2, 2).s),
                    boot->value[BPB_SIGNATURE], MBR_SIGNATURE);
}

static void check_fields(struct checking *checking, const struct boot *boot)
{
    const uint64_t *v = boot->value;
    uint64_t sector = v[BPB_SECTOR_BYTES];
    bool readable = geometry_sector_is_readable(sector);
    must(checking, readable, RULE_SECTOR_SIZE, BPB_SECTOR_BYTES, "512, 1024, 2048 or 4096");
    must(checking, !readable || (sector >= 512 && sector <= 4096), RULE_SECTOR_SIZE_UNUSUAL,
         BPB_SECTOR_BYTES, "from 512 to 4096");
    must(checking, is_power_of_two(v[BPB_PER_CLUSTER]), RULE_CLUSTER_SIZE, BPB_PER_CLUSTER,
         "a power of two");
    if (readable && sector * v[BPB_PER_CLUSTER] > MAX_CLUSTER_BYTES)
        finding_expect(flag(checking, RULE_CLUSTER_SIZE_LARGE, boot_span(boot, BPB_PER_CLUSTER),
                            "clusters have %s, and the specification allows 32 KiB",
                            word_size(sector * v[BPB_PER_CLUSTER]).s),
                       v[BPB_PER_CLUSTER], MAX_CLUSTER_BYTES / sector);
    must(checking, v[BPB_RESERVED], RULE_RESERVED_SECTORS, BPB_RESERVED, "at least 1");
    must(checking, v[BPB_FATS], RULE_FAT_COUNT, BPB_FATS, "at least 1");
    must(checking, v[BPB_FATS] <= 2, RULE_FAT_COUNT_UNUSUAL, BPB_FATS, "2");
    if (v[BPB_FATS] == 1)
        flag_field(checking, boot, RULE_ONE_FAT, BPB_FATS, "is usually", "2");
    must(checking, boot->fat32 || v[BPB_ROOT_ENTRIES], RULE_ROOT_ENTRIES, BPB_ROOT_ENTRIES,
         "at least a sector's worth");
    must(checking, boot->fat32 || !readable || v[BPB_ROOT_ENTRIES] * SLOT_BYTES % sector == 0,
         RULE_ROOT_ENTRIES_PARTIAL, BPB_ROOT_ENTRIES, "enough to fill whole sectors");
    must(checking, v[BPB_SECTORS_16] || v[BPB_SECTORS_32] || v[BPB_SECTORS_64], RULE_TOTAL_SECTORS,
         boot->fat32 ? BPB_SECTORS_32 : BPB_SECTORS_16, "the size of the volume");
    must(checking,
         !v[BPB_SECTORS_16] || !v[BPB_SECTORS_32] || v[BPB_SECTORS_16] == v[BPB_SECTORS_32],
         RULE_TOTAL_SECTORS_CONFLICT, BPB_SECTORS_32, "0 where total_sectors_16 is set");
    must(checking, boot_media_is_valid(v[BPB_MEDIA]), RULE_MEDIA, BPB_MEDIA, "F0, or F8 to FF");
    must(checking, v[BPB_FAT_SECTORS_16] || v[BPB_FAT_SECTORS_32], RULE_FAT_SIZE,
         boot->fat32 ? BPB_FAT_SECTORS_32 : BPB_FAT_SECTORS_16, "the size of one FAT");
    must(checking, !boot->place[BPB_PER_TRACK] || (v[BPB_PER_TRACK] && v[BPB_PER_TRACK] <= 63),
         RULE_CHS_GEOMETRY, BPB_PER_TRACK, "from 1 to 63");
    must(checking, !boot->place[BPB_HEADS] || (v[BPB_HEADS] && v[BPB_HEADS] <= 256),
         RULE_CHS_GEOMETRY, BPB_HEADS, "from 1 to 256");
}

static void check_type_text(struct checking *checking, const struct boot *boot)
{
    const uint8_t *text = boot_bytes(boot, BPB_TYPE_TEXT);
    const char *type = volume_is_readable(checking->volume) ? volume_type(checking->volume) : NULL;
    if (text && memcmp(text, "FAT", 3) == 0) {
        if (type && text[3] != ' ' && memcmp(text, type, 5) != 0)
            flag(checking, RULE_TYPE_TEXT, boot_span(boot, BPB_TYPE_TEXT),
                 "the type text is \"%s\", but the volume is %s",
                 charset_word(checking->disk->charset, text, 5).s, type)
                ->fix = (struct fix){
                FIX_VALUE, span_of_bytes(boot->offset + (uint64_t)(text - boot->bytes) + 3, 2),
                le16((const uint8_t *)type + 3)};
        return;
    }
    unsigned right = boot->fat32 ? TYPE_TEXT_AT_32 : TYPE_TEXT_AT;
    for (unsigned at = right - TYPE_TEXT_NEAR / 4; at <= right + TYPE_TEXT_NEAR; at++)
        if (at != right && (memcmp(boot->bytes + at, "FAT12   ", 8) == 0 ||
                            memcmp(boot->bytes + at, "FAT16   ", 8) == 0 ||
                            memcmp(boot->bytes + at, "FAT32   ", 8) == 0)) {
            finding_expect(flag(checking, RULE_TYPE_TEXT_DISPLACED,
                                span_of_bytes(boot->offset + at, 8),
                                "the type text is at byte %u of the boot sector, but belongs at %u",
                                at, right),
                           at, right);
            return;
        }
    if (!boot->place[BPB_SERIAL] && type)
        flag(checking, RULE_NO_EXTENDED_BPB, span_of_bytes(boot->offset + right - 16, 1),
             "byte %u is not 29 or 28, so there is no extended BPB", right - 16);
}

static void check_counts(struct checking *checking, const struct boot *boot)
{
    const struct geometry *g = &checking->volume->geometry;
    struct span total =
        boot_span(boot, boot->value[BPB_SECTORS_16] ? BPB_SECTORS_16 : BPB_SECTORS_32);
    uint64_t cells = (uint64_t)g->clusters +
                     (checking->volume->assume & ASSUME_FAT_TWO_SHORT ? 0 : FIRST_CLUSTER);
    uint64_t needed = divide_up(cells * g->bits, 8 * (uint64_t)g->sector_bytes);
    uint32_t most = g->fat32 ? FAT32_MAX_CLUSTERS : FAT16_MAX_CLUSTERS;
    if (g->fat_sectors < needed)
        finding_expect(flag(checking, RULE_FAT_TOO_SMALL,
                            boot_span(boot, boot->value[BPB_FAT_SECTORS_16] ? BPB_FAT_SECTORS_16
                                                                            : BPB_FAT_SECTORS_32),
                            "a FAT of %s holds %" PRIu64 " cells, but %u clusters need %u",
                            word_count(g->fat_sectors, "sector").s, g->capacity, g->clusters,
                            g->clusters + FIRST_CLUSTER),
                       g->fat_sectors, needed);
    if (g->clusters == FAT16_MAX_CLUSTERS + 1 ||
        (!g->fat32 && g->clusters - (FAT12_MAX_CLUSTERS + 1) < 2))
        finding_want(flag(checking, RULE_CLUSTER_COUNT_DISPUTED, total,
                          "with %u clusters, drivers disagree on the type of FAT", g->clusters),
                     g->clusters, "not 4085, 4086 or 65525");
    else if (g->clusters > most)
        finding_expect(flag(checking, RULE_TOO_MANY_CLUSTERS, total,
                            "there are %u clusters, but %s allows %u", g->clusters,
                            g->fat32 ? "FAT32" : "FAT16", most),
                       g->clusters, most);
    else if (g->fat32 && g->clusters <= FAT16_MAX_CLUSTERS)
        finding_want(flag(checking, RULE_FAT32_FEW_CLUSTERS, total,
                          "there are %u clusters, but FAT32 needs 65525", g->clusters),
                     g->clusters, "at least 65525");
}

static void check_labels(struct checking *checking, const struct boot *boot)
{
    const struct volume *volume = checking->volume;
    uint8_t raw[SLOT_BYTES];
    if (!boot->place[BPB_LABEL])
        return;
    uint64_t entry = folder_find_label(volume, raw);
    struct word ours = name_label(volume, boot_bytes(boot, BPB_LABEL));
    struct word root = entry ? name_label(volume, raw) : (struct word){""};
    bool has_ours = *ours.s && strcmp(ours.s, "NO NAME") != 0;
    if (strcmp(ours.s, root.s) == 0 || (!has_ours && !*root.s))
        return;
    struct finding *finding =
        has_ours && *root.s
            ? flag(checking, RULE_LABEL_DIFFERS, boot_span(boot, BPB_LABEL),
                   "the label is \"%s\" here, but \"%s\" in the root directory", ours.s, root.s)
            : flag(checking, RULE_LABEL_IN_ONE_PLACE, boot_span(boot, BPB_LABEL),
                   "only the %s has the label \"%s\"", has_ours ? "boot sector" : "root directory",
                   has_ours ? ours.s : root.s);
    if (entry) /* the root directory's is the one that systems show */
        finding->fix = (struct fix){FIX_COPY, finding->span, entry};
}

void check_boot(struct checking *checking)
{
    const struct volume *volume = checking->volume;
    const struct boot *boot = &volume->boot;
    struct span start = span_of_bytes(boot->offset, BOOT_BYTES);
    if (volume->origin == ORIGIN_DOS1 && !boot_has_bpb(boot)) {
        flag(checking, RULE_NO_BPB, start,
             "there is no BPB; a DOS 1.x floppy of %" PRIu64 " KB is assumed",
             volume->geometry.sectors / 2);
        return;
    }
    if (volume->origin != ORIGIN_BPB && (boot->presence || !boot_has_traces(boot->bytes))) {
        struct finding *finding = flag(
            checking, RULE_BOOT_SECTOR_ABSENT, start, "%s does not start with a boot sector: %s",
            disk_part_name(checking->disk, checking->part).s,
            boot->presence == BYTES_MISSING ? "the image ends first" : volume->trouble.text);
        if (volume->origin == ORIGIN_BACKUP)
            finding->fix = (struct fix){FIX_COPY, start, volume->backup->offset};
        return;
    }
    uint64_t errors = checking_count(&checking->tally, FAULT_BPB);
    check_ends(checking, boot);
    check_fields(checking, boot);
    if (volume->origin != ORIGIN_BPB && errors == checking_count(&checking->tally, FAULT_BPB))
        flag(checking, RULE_TOTAL_SECTORS,
             boot_span(boot, boot->value[BPB_SECTORS_16] ? BPB_SECTORS_16 : BPB_SECTORS_32),
             "the volume cannot be laid out: %s", volume->trouble.text);
    check_type_text(checking, boot);
    if (volume->origin != ORIGIN_BPB)
        return;
    check_counts(checking, boot);
    check_labels(checking, boot);
    uint64_t state = boot->place[BPB_SERIAL] ? boot->value[BPB_STATE] : 0;
    if (state & (STATE_DIRTY | STATE_SURFACE_TEST))
        finding_fix(flag(checking, RULE_DIRTY, boot_span(boot, BPB_STATE),
                         "the boot sector marks the volume %s",
                         state & STATE_DIRTY ? "as dirty" : "for a surface test"),
                    state, state & ~(uint64_t)(STATE_DIRTY | STATE_SURFACE_TEST));
}
