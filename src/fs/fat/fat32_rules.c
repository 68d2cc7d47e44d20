/* Rules on the FAT32 fields, and on the sectors that they point at. */
#include "fs/fat/rules.h"

#include "fs/fat/fsinfo.h"

static RULE(fat32_legacy_field, "fat32-legacy-field", WARNING, 0,
            "A FAT12 or FAT16 field is set on FAT32.",
            "root_entries and total_sectors_16 must be 0.");
static RULE(fat32_version, "fat32-version", WARNING, 0,
            "The FAT32 version is not 0. Linux and U-Boot mount that, and the others refuse it.");
static RULE(fat32_active_fat, "fat32-active-fat", ERROR, 0,
            "Mirroring is off, and the active FAT does not exist.");
static RULE(fat32_mirroring_off, "fat32-mirroring-off", WARNING, 0,
            "Mirroring is off. Linux, FatFs and U-Boot ignore that, GRUB obeys it, and Windows and "
            "UEFI refuse it.");
static RULE(fat32_reserved, "fat32-reserved", NOTE, 0,
            "Reserved bits or bytes of the FAT32 BPB are not zero.");
static RULE(fat32_root_cluster, "fat32-root-cluster", ERROR, FAULT_LAYOUT,
            "root_cluster names no cluster.", "The first cluster is 2.");
static RULE(fsinfo_sector, "fsinfo-sector", WARNING, FAULT_RESERVED,
            "fsinfo_sector is not a reserved sector of its own.");
static RULE(fsinfo_signature, "fsinfo-signature", WARNING, FAULT_RESERVED,
            "One of FSInfo's three signatures is wrong.",
            "Write 41615252 at 0, 61417272 at 484 and AA550000 at 508, each as four bytes.");
static RULE(fsinfo_free_count, "fsinfo-free-count", WARNING, FAULT_FREE_COUNT,
            "FSInfo's count of free clusters is not the FAT's.",
            "Count the root's cluster as used; or write FFFFFFFF for unknown.", .derived = true);
static RULE(fsinfo_hint, "fsinfo-hint", WARNING, 0, "FSInfo's next_free names no cluster.");
static RULE(backup_sector, "backup-sector", WARNING, FAULT_RESERVED,
            "backup_sector is not a reserved sector of its own.");
static RULE(backup_unusual, "backup-unusual", NOTE, 0,
            "There is no backup boot sector, or it is not in sector 6, where repair tools look.");
static RULE(backup_differs, "backup-differs", WARNING, FAULT_RESERVED,
            "The backup boot sector is not a copy of the boot sector.",
            "Write the copy last, from the same buffer.", .derived = true);

const struct rule_set fat32_rules = {
    "FAT32",
    RULES(&rule_fat32_legacy_field, &rule_fat32_version, &rule_fat32_active_fat,
          &rule_fat32_mirroring_off, &rule_fat32_reserved, &rule_fat32_root_cluster,
          &rule_fsinfo_sector, &rule_fsinfo_signature, &rule_fsinfo_free_count, &rule_fsinfo_hint,
          &rule_backup_sector, &rule_backup_unusual, &rule_backup_differs)};

static void expect_zero(struct checking *checking, const struct boot *boot, const struct rule *rule,
                        enum bpb field)
{
    if (boot->value[field])
        flag(checking, rule, boot_span(boot, field), EXPECT(boot->value[field], 0),
             "%s is %" PRIu64 ", but should be 0 on FAT32", boot_rows[field].name,
             boot->value[field]);
}

static void check_fields(struct checking *checking, const struct boot *boot)
{
    const struct volume *volume = checking->volume;
    uint64_t flags = boot->value[BPB_FLAGS];
    unsigned active = (unsigned)(flags & FLAGS_ACTIVE_FAT) + 1;
    expect_zero(checking, boot, &rule_fat32_legacy_field, BPB_ROOT_ENTRIES);
    expect_zero(checking, boot, &rule_fat32_legacy_field, BPB_SECTORS_16);
    if (boot->value[BPB_VERSION])
        flag(checking, &rule_fat32_version, boot_span(boot, BPB_VERSION),
             FIX(boot->value[BPB_VERSION], 0), "version is 0x%04" PRIX64 ", but should be 0",
             boot->value[BPB_VERSION]);
    if (flags & FLAGS_NO_MIRROR && active > volume->table.copies)
        flag(checking, &rule_fat32_active_fat, boot_span(boot, BPB_FLAGS),
             WANT(active - 1, "below fat_count"), "FAT %u is to be used, but the volume has %s",
             active, word_count(volume->table.copies, "FAT").s);
    else if (flags & FLAGS_NO_MIRROR)
        flag(checking, &rule_fat32_mirroring_off, boot_span(boot, BPB_FLAGS), NO_VALUE,
             "mirroring is off, and only FAT %u is in use", active);
    if (flags & ~(uint64_t)(FLAGS_NO_MIRROR | FLAGS_ACTIVE_FAT))
        flag(checking, &rule_fat32_reserved, boot_span(boot, BPB_FLAGS), NO_VALUE,
             "flags is 0x%04" PRIX64 ", but only bits 0 to 3 and 7 have a meaning", flags);
    if (!bytes_all(boot_bytes(boot, BPB_UNUSED), boot->place[BPB_UNUSED]->bits / 8, 0))
        flag(checking, &rule_fat32_reserved, boot_span(boot, BPB_UNUSED), NO_VALUE,
             "the 12 reserved bytes are not zero");
    if (!volume_has_cluster(volume, boot->value[BPB_ROOT_CLUSTER])) {
        flag(checking, &rule_fat32_root_cluster, boot_span(boot, BPB_ROOT_CLUSTER),
             WANT(boot->value[BPB_ROOT_CLUSTER], "a cluster"),
             "root_cluster is %" PRIu64 ", but clusters run from 2 to %u",
             boot->value[BPB_ROOT_CLUSTER], volume->heap.last);
        checking->unreached = &rule_fat32_root_cluster;
        checking->root_unreached = true;
    }
}

static void check_hints(struct checking *checking, uint64_t offset, const uint8_t *bytes)
{
    const struct volume *volume = checking->volume;
    uint64_t free = field_get(&fsinfo_rows[FSINFO_FREE], bytes);
    uint64_t hint = field_get(&fsinfo_rows[FSINFO_HINT], bytes);
    uint64_t right = checking->owners->free;
    if (free != FSINFO_UNKNOWN && free != right && !checking->owners->fragments.unknown)
        flag(checking, &rule_fsinfo_free_count, field_span(&fsinfo_rows[FSINFO_FREE], offset),
             FIX(free, right), "FSInfo counts %" PRIu64 " free clusters, but the FAT has %" PRIu64,
             free, right)
            ->advice = free == right + 1 ? rule_fsinfo_free_count.advice : NULL;
    if (hint != FSINFO_UNKNOWN && !volume_has_cluster(volume, hint))
        flag(checking, &rule_fsinfo_hint, field_span(&fsinfo_rows[FSINFO_HINT], offset),
             FIX(hint, FSINFO_UNKNOWN), "next_free is %" PRIu64 ", but clusters run from 2 to %u",
             hint, volume->heap.last);
}

/* Whether backup_sector names what is plainly the FSInfo sector. */
static bool backup_is_fsinfo(const struct volume *volume)
{
    return fat_of(volume)->backup && le32(fat_of(volume)->backup->bytes) == FSINFO_LEAD_MARK;
}

static void check_fsinfo(struct checking *checking, const struct boot *boot)
{
    static const uint32_t marks[] = {[FSINFO_LEAD] = FSINFO_LEAD_MARK,
                                     [FSINFO_MIDDLE] = FSINFO_MIDDLE_MARK,
                                     [FSINFO_TRAIL] = FSINFO_TRAIL_MARK};
    const struct volume *volume = checking->volume;
    uint64_t offset = fat_of(volume)->fsinfo_offset;
    uint64_t sector = boot->value[BPB_FSINFO];
    uint8_t bytes[FSINFO_BYTES];
    if (!offset || (sector == boot->value[BPB_BACKUP] && !backup_is_fsinfo(volume))) {
        flag(checking, &rule_fsinfo_sector, boot_span(boot, BPB_FSINFO),
             WANT(sector, "a reserved sector, usually 1"),
             "fsinfo_sector is %" PRIu64 ", which is no reserved sector of its own", sector);
        return;
    }
    if (image_read(volume->image, offset, bytes, sizeof bytes))
        return;
    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        const struct field *row = &fsinfo_rows[i];
        uint64_t found = marks[i] ? field_get(row, bytes) : 0;
        if (found != marks[i])
            flag(checking, &rule_fsinfo_signature, field_span(row, offset), FIX(found, marks[i]),
                 "FSInfo's %s is 0x%08" PRIX64 ", not 0x%08X", row->name, found, marks[i]);
    }
    if (field_get(&fsinfo_rows[FSINFO_LEAD], bytes) == FSINFO_LEAD_MARK)
        check_hints(checking, offset, bytes);
}

static void compare_backup(struct checking *checking, const struct boot *boot,
                           const struct boot *backup)
{
    for (size_t i = 0; i < boot->record.part_count; i++) {
        const struct field *field = &boot->fields[i];
        size_t at = field->bit / 8;
        /* Drivers set the dirty flag in the boot sector alone. */
        if (field == boot->place[BPB_STATE] || field == boot->place[BPB_REST] ||
            memcmp(boot->bytes + at, backup->bytes + at, field->bits / 8) == 0)
            continue;
        bool blank = bytes_all(backup->bytes, sizeof backup->bytes, 0);
        struct span original = span_of_bytes(boot->offset, BOOT_BYTES);
        struct span copy = span_of_bytes(backup->offset, BOOT_BYTES);
        struct word differs = word_of("differs from the boot sector, first in %s", field->name);
        struct finding *finding =
            flag(checking, &rule_backup_differs, blank ? copy : field_span(field, backup->offset),
                 NO_VALUE, "the backup boot sector %s", blank ? "is blank" : differs.s);
        finding->fix = (struct fix){FIX_COPY, copy, boot->offset};
        finding->reverse_fix = (struct fix){FIX_COPY, original, backup->offset};
        return;
    }
}

static void check_backup(struct checking *checking, const struct boot *boot)
{
    const struct boot *backup = fat_of(checking->volume)->backup;
    uint64_t sector = boot->value[BPB_BACKUP];
    struct span field = boot_span(boot, BPB_BACKUP);
    if (!sector || sector == UINT16_MAX) {
        flag(checking, &rule_backup_unusual, field, EXPECT(sector, BOOT_USUAL_BACKUP),
             "there is no backup boot sector");
    } else if (!backup) {
        flag(checking, &rule_backup_sector, field, WANT(sector, "a reserved sector, usually 6"),
             "backup_sector is %" PRIu64 ", but the reserved area has %s", sector,
             word_count(boot->value[BPB_RESERVED], "sector").s);
    } else if (backup_is_fsinfo(checking->volume)) {
        flag(checking, &rule_backup_sector, field,
             WANT(sector, "a reserved sector of its own, usually 6"),
             "backup_sector is %" PRIu64 ", which is an FSInfo sector", sector);
    } else {
        if (sector != BOOT_USUAL_BACKUP)
            flag(checking, &rule_backup_unusual, field, EXPECT(sector, BOOT_USUAL_BACKUP),
                 "the backup boot sector is in sector %" PRIu64 ", not 6", sector);
        if (!backup->presence && boot != backup)
            compare_backup(checking, boot, backup);
    }
}

void check_fat32(struct checking *checking)
{
    const struct boot *boot = fat_bpb(checking->volume);
    if (!boot || !boot->fat32)
        return;
    check_fields(checking, boot);
    check_fsinfo(checking, boot);
    check_backup(checking, boot);
}
