/* The rows of a boot sector. */
#include "code/nodes.h"
#include "fs/entry_rows.h"
#include "fs/exfat/exfat.h"
#include "fs/nodes.h"
#include "fs/table.h"

static struct exfat_boot boot_of(const struct node *field)
{
    return exfat_boot_at(field->tree->image, field_base(field));
}

/* The volume, if the field has the value that its layout comes from; else NULL. */
static struct volume *volume_laid_out_by(const struct node *field, uint64_t value)
{
    struct volume *volume = field->part->volume;
    return volume_is_readable(volume) &&
                   field_get(field->field, exfat_boot_of(volume)->bytes) == value
               ? volume
               : NULL;
}

static void describe_sectors(const struct node *node, uint64_t value, struct description *desc)
{
    struct exfat_boot boot = boot_of(node);
    unsigned bytes = exfat_sector_bytes(&boot);
    if (!bytes || value > IMAGE_MAX_BYTES / bytes)
        return;
    FORMAT(desc->meaning, "%s", word_size(value * bytes).s);
    description_line(desc, "%s × %u = %" PRIu64 " bytes", word_count(value, "sector").s, bytes,
                     value * bytes);
}

static void describe_place(const struct volume *volume, const char *what, const char *sum,
                           uint64_t offset, struct description *desc)
{
    uint64_t sector = (offset - volume->offset) / volume->sectors.bytes;
    description_line(
        desc, "%s starts at sector %s%" PRIu64 ", so at %s%" PRIu64 " × %u = 0x%" PRIX64, what, sum,
        sector, volume->offset ? word_of("0x%" PRIX64 " + ", volume->offset).s : "", sector,
        volume->sectors.bytes, offset);
}

void exfat_describe_table(const struct volume *volume, unsigned copy, struct description *desc)
{
    const struct exfat_boot *boot = exfat_boot_of(volume);
    struct word sum = word_of("%" PRIu64 " + %" PRIu64 " = ", exfat_boot_get(boot, BOOT_FAT_OFFSET),
                              exfat_boot_get(boot, BOOT_FAT_LENGTH));
    describe_place(volume, word_of("FAT %u", copy + 1).s, copy ? sum.s : "",
                   span_offset(table_copy_span(volume, copy)), desc);
    if (volume->table.copies > 1 && copy != volume->table.driver_copy)
        FORMAT(desc->meaning, "not active");
}

static void link_metadata(const struct volume *volume, uint64_t entry, const char *label,
                          struct description *desc)
{
    enum { CLUSTER_AT = 20 };
    uint8_t cluster[4];
    image_read(volume->image, entry + CLUSTER_AT, cluster, sizeof cluster);
    if (entry && volume_has_cluster(volume, le32(cluster)))
        description_link(desc, volume_cluster_span(volume, le32(cluster)), "%s", label);
}

void exfat_describe_heap(const struct volume *volume, struct description *desc)
{
    if (desc->detail < DETAIL_FULL)
        return;
    const struct root_entries *entries = exfat_root_entries(volume);
    describe_place(volume, "cluster 2", "", volume->heap.offset, desc);
    description_link(desc, volume->root.span, "root directory");
    link_metadata(volume, entries->bitmaps[volume->table.driver_copy], "bitmap", desc);
    link_metadata(volume, entries->upcase, "up-case table", desc);
}

static void describe_fat_offset(const struct node *node, uint64_t value, struct description *desc)
{
    const struct volume *volume = volume_laid_out_by(node, value);
    if (!volume)
        return;
    FORMAT(desc->meaning, "at 0x%" PRIX64, volume->table.offset);
    describe_place(volume, "FAT 1", "", volume->table.offset, desc);
    description_point(desc, table_copy_span(volume, 0), "FAT 1");
}

static void describe_fat_length(const struct node *node, uint64_t value, struct description *desc)
{
    const struct volume *volume = volume_laid_out_by(node, value);
    describe_sectors(node, value, desc);
    uint64_t bytes = volume ? ((uint64_t)volume->heap.clusters + FIRST_CLUSTER) * 4 : 0;
    if (volume)
        description_line(desc, "it needs (%u + 2) × 4 = %" PRIu64 " bytes, which is %s",
                         volume->heap.clusters, bytes,
                         word_count(divide_up(bytes, volume->sectors.bytes), "sector").s);
}

static void describe_heap_offset(const struct node *node, uint64_t value, struct description *desc)
{
    const struct volume *volume = volume_laid_out_by(node, value);
    if (!volume)
        return;
    FORMAT(desc->meaning, "at 0x%" PRIX64, volume->heap.offset);
    describe_place(volume, "cluster 2", "", volume->heap.offset, desc);
    description_point(desc, volume_cluster_span(volume, FIRST_CLUSTER), "cluster 2");
}

static void describe_cluster_count(const struct node *node, uint64_t value,
                                   struct description *desc)
{
    const struct volume *volume = volume_laid_out_by(node, value);
    if (!volume)
        return;
    uint64_t start = exfat_boot_get(exfat_boot_of(volume), BOOT_HEAP_OFFSET);
    unsigned per_cluster = volume->heap.cluster_bytes / volume->sectors.bytes;
    FORMAT(desc->meaning, "2 to %" PRIu64, value + 1);
    description_line(
        desc, "there is room for (%" PRIu64 " − %" PRIu64 ") / %u = %" PRIu64 ", rounded down",
        volume->sectors.count, start, per_cluster,
        sub_sat(volume->sectors.count, start) / per_cluster);
}

static void describe_root(const struct node *node, uint64_t value, struct description *desc)
{
    struct volume *volume = volume_laid_out_by(node, value);
    if (volume)
        heap_point_at_cluster(volume, value, desc);
}

static void describe_serial(const struct node *node UNUSED, uint64_t value,
                            struct description *desc)
{
    FORMAT(desc->meaning, "%04" PRIX64 "-%04" PRIX64, value >> 16, value & 0xFFFF);
}

static void describe_revision(const struct node *node UNUSED, uint64_t value,
                              struct description *desc)
{
    FORMAT(desc->meaning, "%" PRIu64 ".%02" PRIu64, value >> 8, value & 0xFF);
}

static void describe_sector_shift(const struct node *node, uint64_t value, struct description *desc)
{
    struct exfat_boot boot = boot_of(node);
    FORMAT(desc->meaning, "%s",
           exfat_sector_bytes(&boot) ? word_count(exfat_sector_bytes(&boot), "byte").s : "invalid");
    if (exfat_sector_bytes(&boot))
        description_line(desc, "1 << %" PRIu64 " = %u", value, exfat_sector_bytes(&boot));
}

static void describe_cluster_shift(const struct node *node, uint64_t value,
                                   struct description *desc)
{
    struct exfat_boot boot = boot_of(node);
    uint64_t bytes = exfat_sector_bytes(&boot);
    if (!bytes || value + exfat_boot_get(&boot, BOOT_SECTOR_SHIFT) > EXFAT_MAX_CLUSTER_SHIFT)
        return;
    FORMAT(desc->meaning, "%s", word_size(bytes << value).s);
    description_line(desc, "1 << %" PRIu64 " = %s of %" PRIu64 " bytes, which is %" PRIu64 " bytes",
                     value, word_count(UINT64_C(1) << value, "sector").s, bytes, bytes << value);
}

static const struct field revision_rows[] = {
    {"minor", AT_BIT(0, 8), SHOW_DECIMAL, .about = "A driver may mount any."},
    {"major", AT_BIT(8, 8), SHOW_DECIMAL, .about = "A driver must not mount any but 1."},
};

static const struct field flag_rows[] = {
    {"second_fat", AT_BIT(0, 1), SHOW_FLAG, .spec = "ActiveFat", .label = "second FAT",
     .about = "The second FAT and the second bitmap are the active ones."},
    {"dirty", AT_BIT(1, 1), SHOW_FLAG, .spec = "VolumeDirty",
     .about = "Set while a driver is changing the volume, and left so if it is pulled out then."},
    {"media_failure", AT_BIT(2, 1), SHOW_FLAG, .spec = "MediaFailure",
     .about = "A sector has failed, and is not marked bad yet."},
    {"clear_to_zero", AT_BIT(3, 1), SHOW_FLAG, .spec = "ClearToZero",
     .about = "It has no meaning. A driver clears it before it changes anything."},
    {RESERVED_BITS("reserved", 4, 12), .about = "Zero."},
};

static const struct value_name percents[] = {{EXFAT_PERCENT_UNKNOWN, "not known"}, {0}};

const struct field exfat_boot_rows[BOOT_FIELD_COUNT] = {
    [BOOT_JUMP] = {"jump", AT_BYTE(0, 3), SHOW_BYTES, NOISE_CODE, .purpose = PURPOSE_PLACE,
                   .spec = "JumpBoot", .describe = code_describe_jump,
                   .about = "An x86 jump over the fields to the boot code: always EB 76 90."},
    [BOOT_NAME] = {"name", AT_BYTE(3, 8), SHOW_TEXT, .spec = "FileSystemName",
                   .about = "EXFAT and three spaces. Unlike FAT's OEM name, drivers go by it."},
    [BOOT_ZEROS] =
        {"must_be_zero", AT_BYTE(11, 53), SHOW_BYTES, .purpose = PURPOSE_RESERVED,
         .spec = "MustBeZero",
         .about =
             "Zeros where FAT has its BPB, so that no FAT driver mounts the volume by mistake."},
    [BOOT_PARTITION_OFFSET] =
        {"partition_offset", AT_BYTE(64, 8), SHOW_DECIMAL, .purpose = PURPOSE_PLACE,
         .spec = "PartitionOffset",
         .about =
             "The sector of the disk at which the volume starts, for boot code. 0 says nothing."},
    [BOOT_VOLUME_LENGTH] = {"volume_length", AT_BYTE(72, 8), SHOW_DECIMAL, .purpose = PURPOSE_SIZE,
                            .spec = "VolumeLength", .describe = describe_sectors,
                            .about = "The size of the volume, in sectors."},
    [BOOT_FAT_OFFSET] = {"fat_offset", AT_BYTE(80, 4), SHOW_DECIMAL, .purpose = PURPOSE_PLACE,
                         .spec = "FatOffset", .label = "FAT offset",
                         .describe = describe_fat_offset,
                         .about = "The sector of the volume at which the first FAT starts: 24 or "
                                  "later, after both boot regions."},
    [BOOT_FAT_LENGTH] = {"fat_length", AT_BYTE(84, 4), SHOW_DECIMAL, .purpose = PURPOSE_SIZE,
                         .spec = "FatLength", .label = "FAT length",
                         .describe = describe_fat_length, .about = "The sectors of one FAT."},
    [BOOT_HEAP_OFFSET] = {"heap_offset", AT_BYTE(88, 4), SHOW_DECIMAL, .purpose = PURPOSE_PLACE,
                          .spec = "ClusterHeapOffset", .describe = describe_heap_offset,
                          .about = "The sector of the volume at which the clusters start. The "
                                   "first of them is number 2."},
    [BOOT_CLUSTER_COUNT] =
        {"cluster_count", AT_BYTE(92, 4), SHOW_DECIMAL, .purpose = PURPOSE_SIZE,
         .spec = "ClusterCount", .describe = describe_cluster_count,
         .about = "How many clusters there are. Unlike on FAT, it is stored and not worked out."},
    [BOOT_ROOT_CLUSTER] =
        {"root_cluster", AT_BYTE(96, 4), SHOW_DECIMAL, .purpose = PURPOSE_CLUSTER,
         .spec = "FirstClusterOfRootDirectory", .describe = describe_root,
         .about = "The first cluster of the root directory, which always has a chain in the FAT."},
    [BOOT_SERIAL] = {"serial", AT_BYTE(100, 4), SHOW_HEX, NOISE_SERIAL, .purpose = PURPOSE_NAME,
                     .spec = "VolumeSerialNumber", .describe = describe_serial,
                     .about = "Tells this volume from others. Formatters make it from the time."},
    [BOOT_REVISION] = {"revision", AT_BYTE(104, 2), SHOW_HEX, .spec = "FileSystemRevision",
                       PARTS(revision_rows), .describe = describe_revision,
                       .about = "The version of exFAT, which is 1.00."},
    [BOOT_FLAGS] =
        {"flags", AT_BYTE(106, 2), SHOW_HEX, .spec = "VolumeFlags", PARTS(flag_rows),
         .describe = entry_describe_flags,
         .about =
             "The state of the volume. The checksum leaves it out, and in the backup it is stale."},
    [BOOT_SECTOR_SHIFT] = {"sector_shift", AT_BYTE(108, 1), SHOW_DECIMAL, .purpose = PURPOSE_SIZE,
                           .spec = "BytesPerSectorShift", .describe = describe_sector_shift,
                           .about = "The bytes of a sector, as a power of two: 9 to 12."},
    [BOOT_CLUSTER_SHIFT] =
        {"cluster_shift", AT_BYTE(109, 1), SHOW_DECIMAL, .purpose = PURPOSE_SIZE,
         .spec = "SectorsPerClusterShift", .describe = describe_cluster_shift,
         .about = "The sectors of a cluster, as a power of two. A cluster has 32 MiB at most."},
    [BOOT_FAT_COUNT] = {"fat_count", AT_BYTE(110, 1), SHOW_DECIMAL, .purpose = PURPOSE_SIZE,
                        .spec = "NumberOfFats", .label = "FAT count",
                        .about = "1; or 2 for TexFAT, which changes one FAT and bitmap while the "
                                 "others hold the last sound state."},
    [BOOT_DRIVE] = {"drive", AT_BYTE(111, 1), SHOW_HEX, .spec = "DriveSelect",
                    .about = "The BIOS's number for the disk, for boot code. It is usually 0x80."},
    [BOOT_PERCENT] = {"percent_in_use", AT_BYTE(112, 1), SHOW_DECIMAL, .purpose = PURPOSE_SIZE,
                      .spec = "PercentInUse", .names = percents,
                      .about = "The share of the clusters that is in use, or 255. Many drivers "
                               "leave it stale, and the checksum leaves it out."},
    [BOOT_RESERVED] = {"reserved", AT_BYTE(113, 7), SHOW_BYTES, .purpose = PURPOSE_RESERVED,
                       .about = "Zeros."},
    [BOOT_CODE] = {"boot_code", AT_BYTE(120, 390), SHOW_BYTES, NOISE_CODE, .spec = "BootCode",
                   .kind = &code_kind,
                   .about = "What a BIOS runs when it boots from this volume. With no code it "
                            "should be all 0xF4, the instruction to halt."},
    [BOOT_END_SIGNATURE] =
        {"signature", AT_BYTE(510, 2), SHOW_HEX, .purpose = PURPOSE_CHECKSUM,
         .spec = "BootSignature",
         .about =
             "The bytes 55 AA, which read as 0xAA55. They are at 510 whatever the sector size."},
    [BOOT_REST] =
        {"rest", AT_BYTE(EXFAT_BOOT_BYTES, 0), SHOW_BYTES, NOISE_CODE, .spec = "ExcessSpace",
         .about = "The part of a large sector after its first 512 bytes. The checksum covers it."},
};
