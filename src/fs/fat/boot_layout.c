/* The rows of the boot sector, and the arithmetic that they lead to. */
#include "fs/fat/fat.h"
#include "fs/table.h"

/* NULL where the BPB gives no geometry. */
static const struct geometry *usable_geometry(const struct node *node)
{
    return volume_is_readable(node->part->volume) ? geometry_of(node->part->volume) : NULL;
}

static void describe_per_cluster(const struct node *node, uint64_t value, struct description *desc)
{
    const struct geometry *g = usable_geometry(node);
    if (!g || value != g->per_cluster)
        return;
    FORMAT(desc->meaning, "%s each", word_size(g->cluster_bytes).s);
    description_line(desc, "a cluster is %u × %u = %u bytes", g->per_cluster, g->sector_bytes,
                     g->cluster_bytes);
    geometry_describe_count(g, desc);
    description_point(desc, span_between(g->data_offset * 8, g->data_end * 8), "data");
}

static void describe_reserved(const struct node *node, uint64_t value, struct description *desc)
{
    const struct geometry *g = usable_geometry(node);
    if (!g || value != g->reserved)
        return;
    FORMAT(desc->meaning, "FAT at 0x%" PRIX64, g->fat_offset);
    geometry_describe_fat(g, 0, desc);
    description_point(desc, table_copy_span(node->part->volume, 0), "FAT 1");
}

static void describe_fats(const struct node *node, uint64_t value, struct description *desc)
{
    const struct geometry *g = usable_geometry(node);
    for (unsigned copy = 0; g && value == g->fats && copy < g->fats; copy++) {
        geometry_describe_fat(g, copy, desc);
        description_link(desc, table_copy_span(node->part->volume, copy), "FAT %u", copy + 1);
    }
    desc->points = desc->link_count > 0;
}

static void describe_root_entries(const struct node *node, uint64_t value, struct description *desc)
{
    const struct geometry *g = usable_geometry(node);
    if (!g || !value || value != g->root_entries)
        return;
    FORMAT(desc->meaning, "%s", word_count(g->root_sectors, "sector").s);
    geometry_describe_root(g, desc);
    description_point(desc, span_between(g->root_offset * 8, g->data_offset * 8), "root directory");
}

static void describe_sectors(const struct node *node, uint64_t value, struct description *desc)
{
    const struct geometry *g = usable_geometry(node);
    if (!value)
        FORMAT(desc->meaning, "not used");
    if (!g || value != g->sectors)
        return;
    FORMAT(desc->meaning, "%s", word_size(g->sectors * g->sector_bytes).s);
    geometry_describe_count(g, desc);
    description_point(desc, span_of_bytes(g->end - g->sector_bytes, g->sector_bytes),
                      "last sector");
}

static void describe_media(const struct node *node, uint64_t value UNUSED, struct description *desc)
{
    const struct geometry *g = usable_geometry(node);
    if (g)
        description_point(desc, (struct span){g->fat_offset * 8, g->bits}, "cell 0");
}

static void describe_fat_sectors(const struct node *node, uint64_t value, struct description *desc)
{
    const struct geometry *g = usable_geometry(node);
    if (!value)
        FORMAT(desc->meaning, "so this is FAT32");
    if (!g || value != g->fat_sectors)
        return;
    FORMAT(desc->meaning, "room for %s", word_count(g->capacity, "cell").s);
    description_line(desc, "%" PRIu64 " × %u × 8 / %u = %" PRIu64 " cells; %u clusters need %u + 2",
                     g->fat_sectors, g->sector_bytes, g->bits, g->capacity, g->clusters,
                     g->clusters);
    geometry_describe_fat(g, g->fats - 1, desc);
    description_point(desc, table_copy_span(node->part->volume, 0), "FAT 1");
}

static void describe_hidden(const struct node *node, uint64_t value UNUSED,
                            struct description *desc)
{
    description_link(desc, node->part->entry, "table entry");
}

static void describe_flags(const struct node *node UNUSED, uint64_t value, struct description *desc)
{
    if (value & FLAGS_NO_MIRROR)
        FORMAT(desc->meaning, "only FAT %u is in use", (unsigned)(value & FLAGS_ACTIVE_FAT) + 1);
    else
        FORMAT(desc->meaning, "all FATs are kept alike");
}

static void describe_root_cluster(const struct node *node, uint64_t value, struct description *desc)
{
    if (usable_geometry(node))
        heap_point_at_cluster(node->part->volume, value, desc);
}

static void describe_sector_number(const struct node *node, uint64_t value,
                                   struct description *desc)
{
    const struct geometry *g = usable_geometry(node);
    if (!value || value == UINT16_MAX)
        FORMAT(desc->meaning, "none");
    else if (g)
        description_point(desc, span_of_bytes(g->offset + value * g->sector_bytes, g->sector_bytes),
                          "sector %" PRIu64, value);
}

static void describe_serial(const struct node *node UNUSED, uint64_t value,
                            struct description *desc)
{
    FORMAT(desc->meaning, "%s", boot_serial(value).s);
}

static const struct value_name media_names[] = {
    {0xF0, "1.44 MB or other removable"},
    {0xF8, "fixed disk"},
    {0xF9, "720 KB or 1.2 MB floppy"},
    {0xFA, "320 KB floppy or RAM disk"},
    {0xFB, "640 KB floppy"},
    {0xFC, "180 KB floppy"},
    {0xFD, "360 KB floppy"},
    {0xFE, "160 KB floppy"},
    {0xFF, "320 KB floppy"},
    {0},
};

static const struct value_name drive_names[] = {
    {0x00, "first floppy"}, {0x80, "first hard disk"}, {0}};
static const struct value_name state_names[] = {{0, "clean"}, {STATE_DIRTY, "dirty"}, {0}};
static const struct value_name extended_names[] = {
    {EXTENDED_SERIAL_ONLY, "serial only"}, {EXTENDED_FULL, "serial, label and type"}, {0}};

static const struct field flag_rows[] = {
    {"active_fat", AT_BIT(0, 4), SHOW_DECIMAL, .label = "active FAT",
     .about = "The one FAT in use, counted from 0. It means something only when mirroring is off."},
    {RESERVED_BITS("reserved_low", 4, 3), .about = "Zero."},
    {"mirroring_off", AT_BIT(7, 1), SHOW_FLAG,
     .about = "If set, only the active FAT is kept up to date."},
    {RESERVED_BITS("reserved_high", 8, 8), .about = "Zero."},
};

static const struct field state_rows[] = {
    {"dirty", AT_BIT(0, 1), SHOW_FLAG, .about = "Set while the volume is mounted for writing."},
    {"surface_test", AT_BIT(1, 1), SHOW_FLAG,
     .about = "Asks the next check to look for bad sectors."},
    {RESERVED_BITS("reserved", 2, 6), .about = "Zero."},
};

#define WIDTH(bytes) AT_BYTE(0, bytes)

const struct field boot_rows[BPB_COUNT] = {
    [BPB_JUMP] = {"jump", WIDTH(3), SHOW_BYTES, NOISE_CODE, .purpose = PURPOSE_PLACE,
                  .spec = "BS_jmpBoot", .describe = code_describe_jump,
                  .about = "An x86 jump over the fields to the boot code: EB xx 90, or E9 xx xx. "
                           "Some drivers refuse a volume without it."},
    [BPB_OEM] = {"oem_name", WIDTH(8), SHOW_TEXT, NOISE_OEM, .spec = "BS_OEMName",
                 .label = "OEM name",
                 .about = "The formatter's name for itself. Nothing should depend on it."},
    [BPB_SECTOR_BYTES] =
        {"bytes_per_sector", WIDTH(2), SHOW_DECIMAL, .purpose = PURPOSE_SIZE,
         .spec = "BPB_BytsPerSec",
         .about = "The unit in which every other size here is counted: 512, 1024, 2048 or 4096."},
    [BPB_PER_CLUSTER] =
        {"sectors_per_cluster", WIDTH(1), SHOW_DECIMAL, .purpose = PURPOSE_SIZE,
         .spec = "BPB_SecPerClus", .describe = describe_per_cluster,
         .about = "The size of a cluster, the unit in which files get space. A power of two."},
    [BPB_RESERVED] = {"reserved_sectors", WIDTH(2), SHOW_DECIMAL, .purpose = PURPOSE_SIZE,
                      .spec = "BPB_RsvdSecCnt", .describe = describe_reserved,
                      .about = "The sectors before the first FAT, this one included, so never 0."},
    [BPB_FATS] = {"fat_count", WIDTH(1), SHOW_DECIMAL, .purpose = PURPOSE_SIZE,
                  .spec = "BPB_NumFATs", .label = "FAT count", .describe = describe_fats,
                  .about = "How many copies of the FAT follow one another; nearly always 2."},
    [BPB_ROOT_ENTRIES] = {"root_entries", WIDTH(2), SHOW_DECIMAL, .purpose = PURPOSE_SIZE,
                          .spec = "BPB_RootEntCnt", .describe = describe_root_entries,
                          .about = "How many 32-byte slots the root directory has. 0 on FAT32, "
                                   "whose root is a chain of clusters."},
    [BPB_SECTORS_16] = {"total_sectors_16", WIDTH(2), SHOW_DECIMAL, .purpose = PURPOSE_SIZE,
                        .spec = "BPB_TotSec16", .label = "all sectors, 16-bit",
                        .describe = describe_sectors,
                        .about = "The size of the volume; or 0, and then the 32-bit field has it."},
    [BPB_MEDIA] = {"media", WIDTH(1), SHOW_HEX, .purpose = PURPOSE_FLAGS, .spec = "BPB_Media",
                   .names = media_names, .describe = describe_media,
                   .about =
                       "The kind of disk: 0xF0, or 0xF8 to 0xFF. The FAT's first byte repeats it."},
    [BPB_FAT_SECTORS_16] = {"sectors_per_fat_16", WIDTH(2), SHOW_DECIMAL, .purpose = PURPOSE_SIZE,
                            .spec = "BPB_FATSz16", .label = "FAT sectors, 16-bit",
                            .describe = describe_fat_sectors,
                            .about = "The size of one FAT. 0 means that the FAT32 fields follow."},
    [BPB_PER_TRACK] = {"sectors_per_track", WIDTH(2), SHOW_DECIMAL, .purpose = PURPOSE_PLACE,
                       .spec = "BPB_SecPerTrk",
                       .about = "For boot code that reads the disk by cylinder, head and sector."},
    [BPB_HEADS] = {"heads", WIDTH(2), SHOW_DECIMAL, .purpose = PURPOSE_PLACE,
                   .spec = "BPB_NumHeads",
                   .about = "For boot code that reads the disk by cylinder, head and sector."},
    [BPB_HIDDEN] = {"hidden_sectors", WIDTH(4), SHOW_DECIMAL, .purpose = PURPOSE_PLACE,
                    .spec = "BPB_HiddSec", .describe = describe_hidden,
                    .about = "The sectors before this volume on its disk. Boot code adds it to "
                             "every sector number."},
    [BPB_SECTORS_32] = {"total_sectors_32", WIDTH(4), SHOW_DECIMAL, .purpose = PURPOSE_SIZE,
                        .spec = "BPB_TotSec32", .label = "all sectors, 32-bit",
                        .describe = describe_sectors,
                        .about = "The size of the volume, where the 16-bit field is 0."},
    [BPB_FAT_SECTORS_32] = {"sectors_per_fat_32", WIDTH(4), SHOW_DECIMAL, .purpose = PURPOSE_SIZE,
                            .spec = "BPB_FATSz32", .label = "FAT sectors, 32-bit",
                            .describe = describe_fat_sectors, .about = "The size of one FAT."},
    [BPB_FLAGS] = {"flags", WIDTH(2), SHOW_HEX, .spec = "BPB_ExtFlags", PARTS(flag_rows),
                   .describe = describe_flags,
                   .about = "Whether the FATs mirror each other, and if not, which one counts."},
    [BPB_VERSION] = {"version", WIDTH(2), SHOW_HEX, .purpose = PURPOSE_FLAGS, .spec = "BPB_FSVer",
                     .about = "The version of FAT32. There is only 0."},
    [BPB_ROOT_CLUSTER] = {"root_cluster", WIDTH(4), SHOW_DECIMAL, .purpose = PURPOSE_PLACE,
                          .spec = "BPB_RootClus", .describe = describe_root_cluster,
                          .about = "The first cluster of the root directory; usually 2."},
    [BPB_FSINFO] = {"fsinfo_sector", WIDTH(2), SHOW_DECIMAL, .purpose = PURPOSE_PLACE,
                    .spec = "BPB_FSInfo", .label = "FSInfo sector",
                    .describe = describe_sector_number,
                    .about = "The reserved sector that remembers the free space; usually 1."},
    [BPB_BACKUP] = {"backup_sector", WIDTH(2), SHOW_DECIMAL, .purpose = PURPOSE_PLACE,
                    .spec = "BPB_BkBootSec", .describe = describe_sector_number,
                    .about = "The reserved sector that has a copy of this one; 6, since repair "
                             "tools look there."},
    [BPB_UNUSED] = {"reserved", WIDTH(12), SHOW_BYTES, .purpose = PURPOSE_RESERVED,
                    .spec = "BPB_Reserved", .about = "Zeros."},
    [BPB_DRIVE] = {"drive_number", WIDTH(1), SHOW_HEX, .purpose = PURPOSE_PLACE,
                   .spec = "BS_DrvNum", .about = "The BIOS drive that the boot code reads from.",
                   .names = drive_names},
    [BPB_STATE] = {"state", WIDTH(1), SHOW_HEX, .spec = "BS_Reserved1", PARTS(state_rows),
                   .names = state_names,
                   .about =
                       "Reserved by the specification; Windows and Linux keep a dirty flag here."},
    [BPB_EXTENDED] = {"extended_signature", WIDTH(1), SHOW_HEX, .purpose = PURPOSE_FLAGS,
                      .spec = "BS_BootSig", .names = extended_names,
                      .about = "Says which of the next three fields are there."},
    [BPB_SERIAL] = {"serial", WIDTH(4), SHOW_HEX, NOISE_SERIAL, .purpose = PURPOSE_NAME,
                    .spec = "BS_VolID", .describe = describe_serial,
                    .about =
                        "Tells one disk from another; usually made from the time of formatting."},
    [BPB_LABEL] = {"label", WIDTH(11), SHOW_TEXT, .spec = "BS_VolLab",
                   .about = "A copy of the label in the root directory, or NO NAME."},
    [BPB_TYPE_TEXT] =
        {"type_text", WIDTH(8), SHOW_TEXT, .spec = "BS_FilSysType",
         .about =
             "Only a comment. The count of clusters decides the type of FAT, never this text."},
    [BPB_SECTORS_64] = {"total_sectors_64", WIDTH(8), SHOW_DECIMAL, .label = "all sectors, 64-bit",
                        .purpose = PURPOSE_SIZE, .describe = describe_sectors,
                        .about = "The size of the volume, in the place of the type text, where "
                                 "both other counts are 0."},
    [BPB_CODE] =
        {"boot_code", WIDTH(0), SHOW_BYTES, NOISE_CODE, .kind = &code_kind,
         .about =
             "What a BIOS runs when it boots from this volume. Often it only prints a message."},
    [BPB_SIGNATURE] =
        {"signature", WIDTH(2), SHOW_HEX, .purpose = PURPOSE_CHECKSUM,
         .about =
             "The bytes 55 AA, which read as 0xAA55. They are at 510 whatever the sector size."},
    [BPB_REST] = {"rest", WIDTH(0), SHOW_BYTES, NOISE_CODE,
                  .about = "The part of a large sector after its first 512 bytes."},
    [BPB_PADDING] = {"padding", WIDTH(0), SHOW_BYTES, .purpose = PURPOSE_RESERVED, .numbered = true,
                     .about = "Bytes that a C compiler put here to align the next field."},
};

static void describe_boot(const struct node *node, uint64_t value UNUSED, struct description *desc)
{
    const struct volume *volume = node->part->volume;
    const struct fat *fat = fat_of(volume);
    const struct boot *boot = &fat->boot;
    if (fat->origin != ORIGIN_BPB) {
        FORMAT(desc->meaning, "%s", volume->trouble.text);
    } else {
        struct word oem = charset_word(volume->charset, boot_bytes(boot, BPB_OEM),
                                       boot->place[BPB_OEM]->bits / 8);
        for (size_t n = strlen(oem.s); n && oem.s[n - 1] == ' ';)
            oem.s[--n] = '\0';
        FORMAT(desc->meaning, "%s, %s", oem.s, word_count(fat->geometry.sectors, "sector").s);
    }
    if (volume_is_readable(volume)) {
        geometry_describe_fat(geometry_of(volume), 0, desc);
        geometry_describe_data(geometry_of(volume), desc);
    }
    if (fat->backup)
        description_link(desc, field_span(&fat->backup->record, fat->backup->offset), "backup");
    description_link(desc, node->part->entry, "table entry");
}

static void describe_backup(const struct node *node, uint64_t value UNUSED,
                            struct description *desc)
{
    const struct volume *volume = node->part->volume;
    const struct fat *fat = fat_of(volume);
    bool same = memcmp(fat->boot.bytes, fat->backup->bytes, BOOT_BYTES) == 0;
    FORMAT(desc->meaning, "%s", same ? "same as the boot sector" : "differs from the boot sector");
    if (fat->origin == ORIGIN_BACKUP)
        FORMAT(desc->meaning, "in use");
    description_link(desc, field_span(&fat->boot.record, volume->offset), "boot sector");
}

const struct field boot_record = {
    RECORD("boot", 0), .label = "Boot sector", .describe = describe_boot,
    .about =
        "The first sector of the volume. Its BIOS parameter block (BPB) places everything else."};
const struct field boot_backup_record = {
    RECORD("backup_boot", 0), .label = "Backup boot", .describe = describe_backup,
    .about = "FAT32's copy of the boot sector, for when the first is lost."};
