/* A volume's regions, and the sectors of a boot region after its first. */
#include "fs/exfat/exfat.h"
#include "fs/regions.h"

enum { OEM_PARAMETERS = 10, PARAMETER_BYTES = 48, GUID_BYTES = 16, SUM_BYTES = 4 };

/* The rows whose places depend on the size of a sector. */
struct region_rows {
    struct field boots[REGION_COUNT], rests[REGION_COUNT];
    struct field boot[BOOT_FIELD_COUNT];
    struct field sectors[EXFAT_REGION_SECTORS - 1];
    struct field extended[2], oem[OEM_PARAMETERS + 1], checksum[2];
};

static unsigned region_of(const struct node *node)
{
    return span_offset(node->whole) >= exfat_of(node->part->volume)->boots[BACKUP_REGION].offset;
}

static void describe_boot(const struct node *node, uint64_t value UNUSED, struct description *desc)
{
    const struct volume *volume = node->part->volume;
    const struct exfat *exfat = exfat_of(volume);
    FORMAT(desc->meaning, "%s",
           *volume->trouble.text ? volume->trouble.text
                                 : word_count(volume->sectors.count, "sector").s);
    description_link(desc, exfat_seal_span(volume, MAIN_REGION), "checksum");
    description_link(desc, span_of_bytes(exfat->boots[BACKUP_REGION].offset, exfat->sector_bytes),
                     "backup");
    if (volume_is_readable(volume)) {
        exfat_describe_table(volume, volume->table.driver_copy, desc);
        exfat_describe_heap(volume, desc);
    }
    description_link(desc, node->part->entry, "table entry");
}

static void describe_backup(const struct node *node, uint64_t value UNUSED,
                            struct description *desc)
{
    const struct volume *volume = node->part->volume;
    const struct exfat *exfat = exfat_of(volume);
    bool same = exfat_regions_differ_at(volume) >= exfat->sector_bytes;
    FORMAT(desc->meaning, "%s",
           exfat->used == BACKUP_REGION
               ? "in use"
               : (same ? "same as the boot sector" : "differs from the boot sector"));
    description_link(desc, span_of_bytes(volume->offset, exfat->sector_bytes), "boot sector");
}

static void describe_rest(const struct node *node, uint64_t value UNUSED, struct description *desc)
{
    struct seal seal = exfat_of(node->part->volume)->seals[region_of(node)];
    FORMAT(desc->meaning, "%s",
           !seal.is_present ? "cut off"
                            : (exfat_seal_holds(seal) ? "checksum correct" : "checksum wrong"));
    description_link(desc, exfat_seal_span(node->part->volume, region_of(node)), "checksum");
}

static void describe_blank(const struct node *node, uint64_t value UNUSED, struct description *desc)
{
    uint64_t ignored =
        node->field->part_count == 2 && node->field->parts[1].show == SHOW_HEX ? SUM_BYTES : 0;
    desc->idle = image_is_blank(node->tree->image, span_offset(node->whole),
                                span_bytes(node->whole) - ignored);
    FORMAT(desc->meaning, "%s", desc->idle ? "blank" : "");
}

static void describe_checksum(const struct node *node, uint64_t value UNUSED,
                              struct description *desc)
{
    const struct exfat *exfat = exfat_of(node->part->volume);
    struct seal seal = exfat->seals[region_of(node)];
    if (!seal.is_present)
        return;
    FORMAT(desc->value, "0x%08X", seal.stored);
    FORMAT(desc->meaning, "%s",
           exfat_seal_holds(seal) ? "correct" : word_of("should be 0x%08X", seal.computed).s);
    description_line(desc,
                     "for each byte: rotate the 32-bit sum right by one bit, and add the byte");
    description_line(desc,
                     "11 × %u bytes, less bytes 106, 107 and 112, give " CHECKSUM_STYLE "0x%08X",
                     exfat->sector_bytes, seal.computed);
}

static void describe_repeats(const struct node *node, uint64_t value UNUSED,
                             struct description *desc)
{
    FORMAT(desc->meaning, "%s",
           exfat_of(node->part->volume)->seals[region_of(node)].repeats ? "all the same"
                                                                        : "not all the same");
}

static void describe_parameter(const struct node *node, uint64_t value UNUSED,
                               struct description *desc)
{
    uint8_t guid[GUID_BYTES];
    image_read(node->tree->image, span_offset(node->whole), guid, sizeof guid);
    desc->idle = bytes_all(guid, sizeof guid, 0) || bytes_all(guid, sizeof guid, 0xFF);
    FORMAT(desc->meaning, "%s", desc->idle ? "unused" : field_guid(guid).s);
}

#define PARAMETER_GUID                                                                             \
    {                                                                                              \
        "guid", AT_BYTE(0, GUID_BYTES), SHOW_GUID,                                                 \
            .label = "GUID", .spec = "ParametersGuid",                                             \
            .about = "Says what the rest of the parameter means. All zeros is an unused one."      \
    }
#define FLASH_FIELD(name, index, spec_name, text)                                                  \
    {                                                                                              \
        name, AT_BYTE(GUID_BYTES + 4 * (index), 4), SHOW_DECIMAL, .spec = (spec_name),             \
                                                                  .about = (text)                  \
    }

static const struct field parameter_rows[] = {
    PARAMETER_GUID,
    {"data", AT_BYTE(GUID_BYTES, PARAMETER_BYTES - GUID_BYTES), SHOW_BYTES, .spec = "CustomDefined",
     .about = "Whatever the owner of the GUID has defined."}};

static const struct field flash_rows[] = {
    PARAMETER_GUID,
    FLASH_FIELD("erase_block_size", 0, "EraseBlockSize",
                "The bytes that the flash erases at once."),
    FLASH_FIELD("page_size", 1, "PageSize", "The bytes that it programs at once."),
    FLASH_FIELD("spare_sectors", 2, "SpareSectors",
                "The sectors that it keeps to replace worn ones."),
    FLASH_FIELD("random_access_time", 3, "RandomAccessTime",
                "The mean time to reach a page, in nanoseconds."),
    FLASH_FIELD("programming_time", 4, "ProgrammingTime",
                "The mean time to program one, in nanoseconds."),
    FLASH_FIELD("read_cycle", 5, "ReadCycle", "The mean time of a read cycle, in nanoseconds."),
    FLASH_FIELD("write_cycle", 6, "WriteCycle", "The mean time of a write cycle, in nanoseconds."),
    {"reserved", AT_BYTE(PARAMETER_BYTES - 4, 4), SHOW_BYTES, .purpose = PURPOSE_RESERVED,
     .about = "Zeros."}};

/* The one parameter that the specification defines describes the flash of a card. */
static const struct field *parameter_layout(const struct node *node)
{
    static const struct field plain = {RECORD("parameter", PARAMETER_BYTES), PARTS(parameter_rows)};
    static const struct field flash = {RECORD("parameter", PARAMETER_BYTES), PARTS(flash_rows)};
    uint8_t guid[GUID_BYTES];
    image_read(node->tree->image, span_offset(node->whole), guid, sizeof guid);
    return strcmp(field_guid(guid).s, "0A0C7E46-3399-4021-90C8-FA6D389C4BA2") == 0 ? &flash
                                                                                   : &plain;
}

static uint64_t count_parameter_parts(const struct node *node)
{
    return parameter_layout(node)->part_count;
}

static struct node parameter_part(const struct node *node, uint64_t index)
{
    return field_part(node, parameter_layout(node), index);
}

static const struct kind parameter_kind = {count_parameter_parts, parameter_part, field_describe};

static void make_sector_rows(struct region_rows *rows, uint32_t sector)
{
    static const char *const names[][2] = {
        {"extended1", "extended sector 1"}, {"extended2", "extended sector 2"},
        {"extended3", "extended sector 3"}, {"extended4", "extended sector 4"},
        {"extended5", "extended sector 5"}, {"extended6", "extended sector 6"},
        {"extended7", "extended sector 7"}, {"extended8", "extended sector 8"}};
    struct field *row = rows->sectors;
    rows->extended[0] = (struct field){
        "boot_code", AT_BYTE(0, sector - SUM_BYTES), SHOW_BYTES,
        NOISE_CODE,  .spec = "ExtendedBootCode",     .about = "More boot code, or zeros."};
    rows->extended[1] = (struct field){
        "signature",
        AT_BYTE(sector - SUM_BYTES, SUM_BYTES),
        SHOW_HEX,
        .purpose = PURPOSE_CHECKSUM,
        .spec = "ExtendedBootSignature",
        .about = "The bytes 00 00 55 AA, at the very end of the sector whatever its size."};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        *row++ = (struct field){RECORD(names[i][0], sector), .label = names[i][1],
                                PARTS(rows->extended), .describe = describe_blank,
                                .about = "An extended boot sector: room for more boot code."};

    for (uint32_t i = 0; i < OEM_PARAMETERS; i++)
        rows->oem[i] = (struct field){"parameter",
                                      AT_BYTE(i * PARAMETER_BYTES, PARAMETER_BYTES),
                                      SHOW_RECORD,
                                      NOISE_OEM,
                                      .numbered = true,
                                      .kind = &parameter_kind,
                                      .describe = describe_parameter,
                                      .about = "A GUID, and 32 bytes that it gives a meaning."};
    rows->oem[OEM_PARAMETERS] = (struct field){
        "reserved",
        AT_BYTE(OEM_PARAMETERS * PARAMETER_BYTES, sector - OEM_PARAMETERS * PARAMETER_BYTES),
        SHOW_BYTES,
        NOISE_OEM,
        .purpose = PURPOSE_RESERVED,
        .about = "The rest of the sector."};
    *row++ = (struct field){RECORD("oem", sector),
                            NOISE_OEM,
                            .label = "OEM parameters",
                            PARTS(rows->oem),
                            .describe = describe_blank,
                            .about = "Ten parameters for the maker of the card. A formatter should "
                                     "keep those that it finds."};
    *row++ = (struct field){"reserved",
                            AT_BYTE(0, sector),
                            SHOW_BYTES,
                            NOISE_OEM,
                            .purpose = PURPOSE_RESERVED,
                            .about = "A sector with no meaning. The checksum covers it."};

    rows->checksum[0] =
        (struct field){"value",
                       AT_BYTE(0, SUM_BYTES),
                       SHOW_HEX,
                       NOISE_SERIAL | NOISE_CODE | NOISE_OEM,
                       .purpose = PURPOSE_CHECKSUM,
                       .describe = describe_checksum,
                       .about = "The checksum of the eleven sectors before this one."};
    rows->checksum[1] =
        (struct field){"repeats",
                       AT_BYTE(SUM_BYTES, sector - SUM_BYTES),
                       SHOW_BYTES,
                       NOISE_SERIAL | NOISE_CODE | NOISE_OEM,
                       .purpose = PURPOSE_CHECKSUM,
                       .describe = describe_repeats,
                       .about = "The same four bytes again, to the end of the sector."};
    *row = (struct field){RECORD("checksum", sector), .purpose = PURPOSE_CHECKSUM,
                          PARTS(rows->checksum), .describe = describe_checksum,
                          .about = "A sector that is filled with the checksum of the region. If "
                                   "that is wrong, drivers refuse the volume or take the backup."};
    for (uint32_t i = 0; i < COUNT_OF(rows->sectors); i++)
        rows->sectors[i].bit = i * sector * 8;
}

static const struct region_rows *rows_of(const struct volume *volume)
{
    struct exfat *exfat = exfat_of(volume);
    if (exfat->rows)
        return exfat->rows;
    struct region_rows *rows = exfat->rows = mem_alloc(1, sizeof *rows);
    uint32_t sector = exfat->sector_bytes;
    size_t fields = sector > EXFAT_BOOT_BYTES ? BOOT_FIELD_COUNT : BOOT_REST;
    uint32_t rest = (EXFAT_REGION_SECTORS - 1) * sector;
    memcpy(rows->boot, exfat_boot_rows, sizeof rows->boot);
    rows->boot[BOOT_REST].bits = (sector - EXFAT_BOOT_BYTES) * 8;
    make_sector_rows(rows, sector);
    rows->boots[MAIN_REGION] =
        (struct field){RECORD("boot", sector),
                       .label = "Boot sector",
                       .parts = rows->boot,
                       fields,
                       describe_boot,
                       .about = "The first sector of the volume. It places everything else."};
    rows->boots[BACKUP_REGION] = (struct field){
        RECORD("backup_boot", sector),
        .label = "Backup boot",
        .parts = rows->boot,
        fields,
        describe_backup,
        .about = "A copy of the boot sector, in sector 12, for when the main boot region fails."};
    rows->rests[MAIN_REGION] = (struct field){
        RECORD("boot_region", rest), .label = "Boot region", PARTS(rows->sectors), describe_rest,
        .about = "The eleven sectors that make the main boot region with the boot sector."};
    rows->rests[BACKUP_REGION] = (struct field){
        RECORD("backup_region", rest), .label = "Backup region", PARTS(rows->sectors),
        describe_rest,
        .about =
            "The eleven sectors that make the backup boot region with the backup boot sector."};
    return rows;
}

void exfat_add_regions(struct region_cursor *cursor)
{
    static const struct field before_fat = {
        "fat_alignment", .noise = NOISE_FREE, .label = "Alignment", .spec = "FatAlignment",
        .about = "Unused sectors, so that the FAT starts where it suits the flash."};
    static const struct field before_heap = {
        "heap_alignment", .noise = NOISE_FREE, .label = "Alignment", .spec = "ClusterHeapAlignment",
        .about = "Unused sectors, so that the clusters start where it suits the flash."};
    const struct volume *volume = cursor->parent->part->volume;
    const struct region_rows *rows = rows_of(volume);
    uint64_t end = volume_is_readable(volume) ? volume->table.offset * 8 : UINT64_MAX;
    for (unsigned i = 0; i < 2 * REGION_COUNT; i++) {
        struct node node = field_node(
            cursor->parent, i % 2 ? &rows->rests[i / 2] : &rows->boots[i / 2], cursor->at / 8);
        node.span = span_common(node.span, span_between(cursor->at, end));
        regions_add(cursor, node);
    }
    if (!volume_is_readable(volume))
        return;
    regions_add(cursor, regions_plain(cursor, &before_fat, volume->table.offset));
    regions_add_tables(cursor);
    regions_add(cursor, regions_plain(cursor, &before_heap, volume->heap.offset));
    regions_add_heap(cursor);
}
