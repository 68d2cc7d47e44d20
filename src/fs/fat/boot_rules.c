/* Rules on the boot sector. */
#include "fs/fat/rules.h"

#include "partition/tables.h"

enum { MAX_CLUSTER_BYTES = 32768, TYPE_TEXT_AT = 54, TYPE_TEXT_AT_32 = 82, TYPE_TEXT_NEAR = 32 };

static RULE(hidden_sectors, "hidden-sectors", WARNING, 0,
            "hidden_sectors is not the partition's start. Boot code needs it.");
static RULE(boot_sector_absent, "boot-sector-absent", ERROR, FAULT_LAYOUT,
            "Where a FAT volume should start there is no boot sector.",
            "fatscope scan looks for the volume by its backup boot sector and its FATs.");
static RULE(no_bpb, "no-bpb", WARNING, FAULT_LAYOUT,
            "There is no BPB, as on floppies of DOS 1.x. The geometry is assumed.");
static RULE(jump, "jump", WARNING, 0,
            "The boot sector does not start with an x86 jump. Windows and FatFs refuse it.",
            "Write EB 3C 90, or EB 58 90 on FAT32.");
static RULE(boot_signature, "boot-signature", WARNING, FAULT_SIGNATURE,
            "Bytes 510 and 511 are not 55 AA. U-Boot refuses that, and so does FatFs on FAT32.",
            "Write them at 510 whatever the sector size.");
static RULE(sector_size, "sector-size", ERROR, FAULT_LAYOUT,
            "bytes_per_sector is not a power of two from 128 to 32768.",
            "Write it at byte 11, low byte first.");
static RULE(sector_size_unusual, "sector-size-unusual", WARNING, 0,
            "bytes_per_sector is outside 512 to 4096, which most drivers need.");
static RULE(cluster_size, "cluster-size", ERROR, FAULT_LAYOUT,
            "sectors_per_cluster is not a power of two.");
static RULE(cluster_size_large, "cluster-size-large", WARNING, 0,
            "Clusters are larger than the 32 KiB that the specification allows.");
static RULE(reserved_sectors, "reserved-sectors", ERROR, FAULT_LAYOUT, "reserved_sectors is 0.",
            "The boot sector itself counts: use at least 1, and 32 on FAT32.");
static RULE(fat_count, "fat-count", ERROR, FAULT_LAYOUT, "fat_count is 0.");
static RULE(fat_count_unusual, "fat-count-unusual", WARNING, 0,
            "There are more than two FATs. FatFs refuses that.");
static RULE(one_fat, "one-fat", NOTE, 0, "There is one FAT, so there is no copy to fall back on.");
static RULE(root_entries, "root-entries", ERROR, FAULT_LAYOUT,
            "A FAT12 or FAT16 volume has no root directory.");
static RULE(root_entries_partial, "root-entries-partial", WARNING, 0,
            "The root directory ends inside a sector. Linux and FatFs refuse that.",
            "Make root_entries × 32 a multiple of the sector size.");
static RULE(total_sectors, "total-sectors", ERROR, FAULT_LAYOUT,
            "The count of sectors is zero, or leaves no room for a cluster.");
static RULE(total_sectors_conflict, "total-sectors-conflict", WARNING, 0,
            "Both counts of sectors are set, and they differ.",
            "Set one, and leave the other at zero.");
RULE(media, "media", WARNING, 0, "The media byte is not F0 or F8 to FF.");
static RULE(fat_size, "fat-size", ERROR, FAULT_LAYOUT, "The size of the FAT is zero.");
static RULE(
    fat_too_small, "fat-too-small", WARNING, FAULT_FAT_SIZE,
    "The FAT has no cells for the last clusters. Linux and Windows use fewer; FatFs refuses.",
    "Size the FAT for clusters + 2 cells, rounded up to whole sectors.");
static RULE(too_many_clusters, "too-many-clusters", ERROR, 0,
            "There are more clusters than cells of this width can name.",
            "Use larger clusters, or the next type of FAT.");
static RULE(cluster_count_disputed, "cluster-count-disputed", WARNING, 0,
            "Drivers disagree on the type of FAT at 4085, 4086 and 65525 clusters.",
            "Stay a few clusters away from these counts.");
static RULE(fat32_few_clusters, "fat32-few-clusters", WARNING, 0,
            "A FAT32 volume has under 65525 clusters. FatFs and UEFI refuse it.",
            "Use smaller clusters, or FAT16.");
static RULE(chs_geometry, "chs-geometry", NOTE, 0,
            "heads or sectors_per_track is zero, or too large for a BIOS.");
static RULE(no_extended_bpb, "no-extended-bpb", NOTE, 0,
            "There is no extended BPB, so no serial number and no label.");
static RULE(type_text, "type-text", NOTE, 0,
            "The type text names another type than the cluster count gives. U-Boot goes by it, and "
            "FatFs needs it on FAT32.");
static RULE(type_text_displaced, "type-text-displaced", WARNING, FAULT_LAYOUT,
            "The type text is near its place but not at it, so the fields "
            "before it have a wrong size.");
static RULE(label_differs, "label-differs", WARNING, 0,
            "The boot sector and the root directory have different labels.");
static RULE(label_padding, "label-padding", WARNING, 0,
            "The boot sector's label is padded with 00.", "Pad it with spaces, to 11 bytes.");
static RULE(label_in_one_place, "label-in-one-place", NOTE, 0,
            "Only one of the boot sector and the root directory has the label.");
RULE(dirty, "dirty", WARNING, 0,
     "The volume is marked as not unmounted cleanly, or as having had an I/O error.");

const struct rule_set boot_rules = {
    "Boot sector",
    RULES(&rule_hidden_sectors, &rule_boot_sector_absent, &rule_no_bpb, &rule_jump,
          &rule_boot_signature, &rule_sector_size, &rule_sector_size_unusual, &rule_cluster_size,
          &rule_cluster_size_large, &rule_reserved_sectors, &rule_fat_count,
          &rule_fat_count_unusual, &rule_one_fat, &rule_root_entries, &rule_root_entries_partial,
          &rule_total_sectors, &rule_total_sectors_conflict, &rule_media, &rule_fat_size,
          &rule_fat_too_small, &rule_too_many_clusters, &rule_cluster_count_disputed,
          &rule_fat32_few_clusters, &rule_chs_geometry, &rule_no_extended_bpb, &rule_type_text,
          &rule_type_text_displaced, &rule_label_differs, &rule_label_padding,
          &rule_label_in_one_place, &rule_dirty)};

/* "NAME is VALUE, but WHY", at a numeric field. */
static struct finding *flag_field(struct checking *checking, const struct boot *boot,
                                  const struct rule *rule, enum bpb field, const char *verb,
                                  const char *wanted)
{
    uint64_t value = boot->value[field];
    struct word shown = boot_rows[field].show == SHOW_HEX ? word_of("0x%02" PRIX64, value)
                                                          : word_of("%" PRIu64, value);
    return flag(checking, rule, boot_span(boot, field), WANT(value, wanted), "%s is %s, but %s %s",
                boot_rows[field].name, shown.s, verb, wanted);
}

static void must(struct checking *checking, bool holds, const struct rule *rule, enum bpb field,
                 const char *wanted)
{
    if (!holds)
        flag_field(checking, &fat_of(checking->volume)->boot, rule, field,
                   rule->severity == SEVERITY_ERROR ? "must be" : "should be", wanted);
}

static void check_ends(struct checking *checking, const struct boot *boot)
{
    const uint8_t *jump = boot->bytes;
    bool nop_lost = boot->style.by < 0 && boot->style.resized == BPB_JUMP;
    if (jump[0] != JUMP_NEAR && (jump[0] != JUMP_SHORT || (jump[2] != JUMP_NOP && !nop_lost))) {
        uint64_t right = JUMP_SHORT | (boot->place[BPB_CODE]->bit / 8 - 2) << 8 | JUMP_NOP << 16;
        flag(
            checking, &rule_jump, boot_span(boot, BPB_JUMP),
            FIX(bits_get(jump, 0, 24), jump[0] == JUMP_SHORT ? le16(jump) | JUMP_NOP << 16 : right),
            "the boot sector starts with %s, not EB xx 90 or E9 xx xx", word_hex(jump, 3, 3).s);
    }
    bool small = volume_is_readable(checking->volume) &&
                 checking->volume->table.offset - boot->offset < BOOT_BYTES;
    if (!small && boot->value[BPB_SIGNATURE] != MBR_SIGNATURE)
        flag(checking, &rule_boot_signature, boot_span(boot, BPB_SIGNATURE),
             FIX(boot->value[BPB_SIGNATURE], MBR_SIGNATURE),
             "the boot sector ends in %s, not 55 AA",
             word_hex(boot->bytes + BOOT_SIGNATURE_AT, 2, 2).s);
}

static void check_fields(struct checking *checking, const struct boot *boot)
{
    const uint64_t *v = boot->value;
    uint64_t sector = v[BPB_SECTOR_BYTES];
    bool readable = geometry_sector_is_readable(sector);
    must(checking, readable, &rule_sector_size, BPB_SECTOR_BYTES, "512, 1024, 2048 or 4096");
    must(checking, !readable || (sector >= 512 && sector <= 4096), &rule_sector_size_unusual,
         BPB_SECTOR_BYTES, "from 512 to 4096");
    must(checking, is_power_of_two(v[BPB_PER_CLUSTER]), &rule_cluster_size, BPB_PER_CLUSTER,
         "a power of two");
    if (readable && sector * v[BPB_PER_CLUSTER] > MAX_CLUSTER_BYTES)
        flag(checking, &rule_cluster_size_large, boot_span(boot, BPB_PER_CLUSTER),
             EXPECT(v[BPB_PER_CLUSTER], MAX_CLUSTER_BYTES / sector),
             "clusters have %s, and the specification allows 32 KiB",
             word_size(sector * v[BPB_PER_CLUSTER]).s);
    must(checking, v[BPB_RESERVED], &rule_reserved_sectors, BPB_RESERVED, "at least 1");
    must(checking, v[BPB_FATS], &rule_fat_count, BPB_FATS, "at least 1");
    must(checking, v[BPB_FATS] <= 2, &rule_fat_count_unusual, BPB_FATS, "2");
    if (v[BPB_FATS] == 1)
        flag_field(checking, boot, &rule_one_fat, BPB_FATS, "is usually", "2");
    must(checking, boot->fat32 || v[BPB_ROOT_ENTRIES], &rule_root_entries, BPB_ROOT_ENTRIES,
         "at least a sector's worth");
    must(checking, boot->fat32 || !readable || v[BPB_ROOT_ENTRIES] * SLOT_BYTES % sector == 0,
         &rule_root_entries_partial, BPB_ROOT_ENTRIES, "enough to fill whole sectors");
    must(checking, v[BPB_SECTORS_16] || v[BPB_SECTORS_32] || v[BPB_SECTORS_64], &rule_total_sectors,
         boot->fat32 ? BPB_SECTORS_32 : BPB_SECTORS_16, "the size of the volume");
    must(checking,
         !v[BPB_SECTORS_16] || !v[BPB_SECTORS_32] || v[BPB_SECTORS_16] == v[BPB_SECTORS_32],
         &rule_total_sectors_conflict, BPB_SECTORS_32, "0 where total_sectors_16 is set");
    must(checking, boot_media_is_valid(v[BPB_MEDIA]), &rule_media, BPB_MEDIA, "F0, or F8 to FF");
    must(checking, v[BPB_FAT_SECTORS_16] || v[BPB_FAT_SECTORS_32], &rule_fat_size,
         boot->fat32 ? BPB_FAT_SECTORS_32 : BPB_FAT_SECTORS_16, "the size of one FAT");
    must(checking, !boot->place[BPB_PER_TRACK] || (v[BPB_PER_TRACK] && v[BPB_PER_TRACK] <= 63),
         &rule_chs_geometry, BPB_PER_TRACK, "from 1 to 63");
    must(checking, !boot->place[BPB_HEADS] || (v[BPB_HEADS] && v[BPB_HEADS] <= 256),
         &rule_chs_geometry, BPB_HEADS, "from 1 to 256");
}

static void check_type_text(struct checking *checking, const struct boot *boot)
{
    const uint8_t *text = boot_bytes(boot, BPB_TYPE_TEXT);
    const char *type = volume_is_readable(checking->volume) ? checking->volume->name : NULL;
    if (text && memcmp(text, "FAT", 3) == 0) {
        struct span span = boot_span(boot, BPB_TYPE_TEXT);
        struct span digits = span_of_bytes(span_offset(span) + 3, 2);
        bool misleads =
            !boot->fat32 && (memcmp(text, "FAT12   ", 8) == 0 || memcmp(text, "FAT16   ", 8) == 0);
        if (type && text[3] != ' ' && memcmp(text, type, 5) != 0)
            flag(checking, &rule_type_text, span, NO_VALUE,
                 "the type text is \"%s\", but the volume is %s%s",
                 charset_word(checking->volume->charset, text, 5).s, type,
                 misleads ? "; U-Boot goes by the text, and so misreads the chains" : "")
                ->fix = (struct fix){FIX_VALUE, digits, le16((const uint8_t *)type + 3)};
        return;
    }
    unsigned right = boot->fat32 ? TYPE_TEXT_AT_32 : TYPE_TEXT_AT;
    for (unsigned at = right - TYPE_TEXT_NEAR / 4; at <= right + TYPE_TEXT_NEAR; at++)
        if (at != right && (memcmp(boot->bytes + at, "FAT12   ", 8) == 0 ||
                            memcmp(boot->bytes + at, "FAT16   ", 8) == 0 ||
                            memcmp(boot->bytes + at, "FAT32   ", 8) == 0)) {
            flag(checking, &rule_type_text_displaced, span_of_bytes(boot->offset + at, 8),
                 EXPECT(at, right),
                 "the type text is at byte %u of the boot sector, but belongs at %u", at, right);
            return;
        }
    if (!boot->place[BPB_SERIAL] && type)
        flag(checking, &rule_no_extended_bpb, span_of_bytes(boot->offset + right - 16, 1), NO_VALUE,
             "byte %u is not 29 or 28, so there is no extended BPB", right - 16);
}

static void check_counts(struct checking *checking, const struct boot *boot)
{
    const struct geometry *g = geometry_of(checking->volume);
    struct span total = boot_count_span(boot);
    uint64_t cells = (uint64_t)g->clusters + FIRST_CLUSTER;
    uint64_t needed = divide_up(cells * g->bits, 8 * (uint64_t)g->sector_bytes);
    uint32_t most = g->fat32 ? FAT32_MAX_CLUSTERS : FAT16_MAX_CLUSTERS;
    enum bpb size = boot->value[BPB_FAT_SECTORS_16] ? BPB_FAT_SECTORS_16 : BPB_FAT_SECTORS_32;
    if (g->fat_sectors < needed)
        flag(checking, &rule_fat_too_small, boot_span(boot, size), EXPECT(g->fat_sectors, needed),
             "a FAT of %s holds %" PRIu64 " cells, but %u clusters need %u",
             word_count(g->fat_sectors, "sector").s, g->capacity, g->clusters,
             g->clusters + FIRST_CLUSTER);
    if (g->clusters == FAT16_MAX_CLUSTERS + 1 ||
        (!g->fat32 && g->clusters - (FAT12_MAX_CLUSTERS + 1) < 2))
        flag(checking, &rule_cluster_count_disputed, total,
             WANT(g->clusters, "not 4085, 4086 or 65525"),
             "with %u clusters, drivers disagree on the type of FAT", g->clusters);
    else if (g->clusters > most)
        flag(checking, &rule_too_many_clusters, total, EXPECT(g->clusters, most),
             "there are %u clusters, but %s allows %u", g->clusters, g->fat32 ? "FAT32" : "FAT16",
             most);
    else if (g->fat32 && g->clusters <= FAT16_MAX_CLUSTERS)
        flag(checking, &rule_fat32_few_clusters, total, WANT(g->clusters, "at least 65525"),
             "there are %u clusters, but FAT32 needs 65525", g->clusters)
            ->advice = g->per_cluster > 1 ? rule_fat32_few_clusters.advice
                                          : "Make the volume larger, or use FAT16.";
}

static void check_label_padding(struct checking *checking, const struct boot *boot)
{
    const uint8_t *label = boot_bytes(boot, BPB_LABEL);
    size_t length = SHORT_NAME_BYTES;
    while (length && (!label[length - 1] || label[length - 1] == ' '))
        length--;
    size_t count = SHORT_NAME_BYTES - length;
    if (!length || bytes_all(label + length, count, ' '))
        return;
    struct span span = boot_span(boot, BPB_LABEL);
    struct finding *finding = flag(checking, &rule_label_padding, span, NO_VALUE,
                                   "the label \"%s\" is padded with 00, not with spaces",
                                   name_label(checking->volume, label).s);
    if (count <= sizeof(uint64_t))
        finding->fix = (struct fix){FIX_VALUE, span_of_bytes(span_offset(span) + length, count),
                                    EACH_BYTE(' ') & bits_max(count * 8)};
}

static void check_labels(struct checking *checking, const struct boot *boot)
{
    const struct volume *volume = checking->volume;
    uint8_t raw[SLOT_BYTES];
    if (!boot->place[BPB_LABEL])
        return;
    check_label_padding(checking, boot);
    uint64_t entry = folder_find_label(volume, raw);
    struct word ours = name_label(volume, boot_bytes(boot, BPB_LABEL));
    struct word root = entry ? name_label(volume, raw) : (struct word){""};
    bool has_ours = *ours.s && strcmp(ours.s, "NO NAME") != 0;
    if (strcmp(ours.s, root.s) == 0 || (!has_ours && !*root.s))
        return;
    struct finding *finding =
        has_ours && *root.s
            ? flag(checking, &rule_label_differs, boot_span(boot, BPB_LABEL), NO_VALUE,
                   "the label is \"%s\" here, but \"%s\" in the root directory", ours.s, root.s)
            : flag(checking, &rule_label_in_one_place, boot_span(boot, BPB_LABEL), NO_VALUE,
                   "only the %s has the label \"%s\"", has_ours ? "boot sector" : "root directory",
                   has_ours ? ours.s : root.s);
    if (entry) /* the root directory's is the one that systems show */
        finding->fix = (struct fix){FIX_COPY, finding->span, entry};
}

static void check_hidden(struct checking *checking)
{
    const struct volume *volume = checking->volume;
    const struct boot *bpb = fat_bpb(volume);
    const struct tables *tables = volume->tree->tables;
    /* An ISO's boot image is made first and placed later, and nothing boots it by its BPB. */
    if (!bpb || !bpb->place[BPB_HIDDEN] || !part_is_in_sectors(checking->part) || tables->is_iso)
        return;
    const struct mbr_entry *entry = mbr_entry_at(&tables->mbr, span_offset(checking->part->entry));
    uint64_t hidden = bpb->value[BPB_HIDDEN];
    uint64_t start = volume->offset / tables->sector_bytes;
    bool from_ebr = entry && entry->table && hidden == entry->value[MBR_START];
    if (hidden != start && hidden != volume->offset / volume->sectors.bytes && !from_ebr &&
        start <= UINT32_MAX)
        flag(checking, &rule_hidden_sectors, boot_span(bpb, BPB_HIDDEN), FIX(hidden, start),
             "hidden_sectors is %" PRIu64 ", but the partition starts at sector %" PRIu64, hidden,
             start);
}

void check_boot(struct checking *checking)
{
    const struct volume *volume = checking->volume;
    const struct boot *boot = &fat_of(volume)->boot;
    enum origin origin = fat_of(volume)->origin;
    struct span start = span_of_bytes(boot->offset, BOOT_BYTES);
    check_hidden(checking);
    if (origin == ORIGIN_DOS1 && !boot_has_bpb(boot)) {
        flag(checking, &rule_no_bpb, start, NO_VALUE,
             "there is no BPB; a DOS 1.x floppy of %" PRIu64 " KB is assumed",
             geometry_of(volume)->sectors / 2);
        return;
    }
    if (origin != ORIGIN_BPB && (boot->presence || !boot_has_traces(boot->bytes))) {
        struct finding *finding =
            flag(checking, &rule_boot_sector_absent, start, NO_VALUE,
                 "%s does not start with a boot sector: %s", part_name(checking->part).s,
                 boot->presence == BYTES_MISSING ? "the image ends first" : volume->trouble.text);
        if (origin == ORIGIN_BACKUP)
            finding->fix = (struct fix){FIX_COPY, start, fat_of(volume)->backup->offset};
        return;
    }
    uint64_t errors = tally_faults(&checking->findings->tally, FAULT_LAYOUT);
    check_ends(checking, boot);
    check_fields(checking, boot);
    if (origin != ORIGIN_BPB && errors == tally_faults(&checking->findings->tally, FAULT_LAYOUT))
        flag(checking, &rule_total_sectors, boot_count_span(boot), NO_VALUE,
             "the volume cannot be laid out: %s", volume->trouble.text);
    check_type_text(checking, boot);
    if (origin != ORIGIN_BPB)
        return;
    check_counts(checking, boot);
    check_labels(checking, boot);
    uint64_t state = boot->place[BPB_SERIAL] ? boot->value[BPB_STATE] : 0;
    if (state & (STATE_DIRTY | STATE_SURFACE_TEST))
        flag(checking, &rule_dirty, boot_span(boot, BPB_STATE),
             FIX(state, state & ~(uint64_t)(STATE_DIRTY | STATE_SURFACE_TEST)),
             "the boot sector marks the volume %s",
             state & STATE_DIRTY ? "as dirty" : "for a surface test");
}
