/* The rows of the MBR and of an EBR. */
#include "code/nodes.h"
#include "partition/tables.h"

static const struct value_name types[] = {
    {0x00, "empty"},
    {0x01, "FAT12"},
    {0x04, "FAT16, under 32 MiB"},
    {0x05, "extended"},
    {0x06, "FAT16"},
    {0x07, "NTFS or exFAT"},
    {0x0B, "FAT32"},
    {0x0C, "FAT32, LBA"},
    {0x0E, "FAT16, LBA"},
    {0x0F, "extended, LBA"},
    {0x11, "hidden FAT12"},
    {0x12, "vendor service"},
    {0x14, "hidden FAT16, under 32 MiB"},
    {0x16, "hidden FAT16"},
    {0x17, "hidden NTFS"},
    {0x1B, "hidden FAT32"},
    {0x1C, "hidden FAT32, LBA"},
    {0x1E, "hidden FAT16, LBA"},
    {0x27, "Windows recovery"},
    {0x42, "Windows dynamic disk"},
    {0x81, "Minix"},
    {0x82, "Linux swap"},
    {0x83, "Linux"},
    {0x85, "Linux extended"},
    {0x8E, "Linux LVM"},
    {0x96, "ISO 9660"},
    {0xA5, "FreeBSD"},
    {0xA6, "OpenBSD"},
    {0xA9, "NetBSD"},
    {0xAF, "HFS+"},
    {0xDA, "raw data"},
    {0xDE, "Dell utility"},
    {0xEA, "extended boot loader"},
    {0xEE, "GPT protective"},
    {0xEF, "EFI system"},
    {0xFD, "Linux RAID"},
    {0},
};

const char *mbr_type_name(uint64_t type)
{
    return field_name_of(types, type);
}

static void describe_chs(const struct node *node UNUSED, uint64_t value, struct description *desc)
{
    struct chs chs = chs_unpack(value);
    FORMAT(desc->value, "%u/%u/%u", chs.cylinder, chs.head, chs.sector);
    if (chs.cylinder == CHS_LAST_CYLINDER)
        FORMAT(desc->meaning, "too far for CHS");
    description_line(desc, "cylinder = %u × 256 + %u = %u", chs.cylinder >> 8, chs.cylinder & 0xFF,
                     chs.cylinder);
}

static const struct field chs_rows[] = {
    {"head", AT_BIT(0, 8), SHOW_DECIMAL, .about = "The head, counted from 0."},
    {"sector", AT_BIT(8, 6), SHOW_DECIMAL, .about = "The sector on the track, counted from 1."},
    {"cylinder_high", AT_BIT(14, 2), SHOW_DECIMAL,
     .about = "Bits 8 and 9 of the cylinder, kept in the top of the sector's byte."},
    {"cylinder_low", AT_BIT(16, 8), SHOW_DECIMAL, .about = "The low eight bits of the cylinder."},
};

static void point_at_start(const struct node *node, const struct mbr_entry *entry,
                           struct description *desc)
{
    unsigned unit = node->tree->tables->sector_bytes;
    if (entry->base)
        description_line(
            desc, "starts at sector %" PRIu64 " + %" PRIu64 " = %" PRIu64 ", counted from %s",
            entry->base, entry->value[MBR_START], entry->start,
            entry->link ? "the extended partition" : "this table");
    description_line(desc, "sector %" PRIu64 " × %u = byte 0x%" PRIX64, entry->start, unit,
                     entry->start * unit);
    description_point(desc, span_of_bytes(entry->start * unit, MBR_BYTES), "%s",
                      entry->link ? "next table" : "first sector");
}

static void describe_start(const struct node *node, uint64_t value UNUSED, struct description *desc)
{
    const struct mbr_entry *entry = mbr_entry_at(&node->tree->tables->mbr, field_base(node));
    if (entry)
        point_at_start(node, entry, desc);
}

static void describe_sectors(const struct node *node, uint64_t value, struct description *desc)
{
    if (value)
        FORMAT(desc->meaning, "%s", word_size(value * node->tree->tables->sector_bytes).s);
}

const struct field mbr_entry_rows[MBR_ROWS] = {
    {"status", AT_BYTE(0, 1), SHOW_HEX, .purpose = PURPOSE_FLAGS,
     .about = "80 marks the partition that the boot code starts; every other has 00.",
     .names = (const struct value_name[]){{0, "inactive"}, {MBR_ACTIVE, "active"}, {0}}},
    {"first_chs", AT_BYTE(1, 3), SHOW_CHS, .label = "first CHS", PARTS(chs_rows),
     .describe = describe_chs,
     .about = "The first sector as cylinder, head and sector. Only old boot code goes by it."},
    {"type", AT_BYTE(4, 1), SHOW_HEX, .purpose = PURPOSE_FLAGS, .names = types,
     .about =
         "What the partition is meant to hold. Windows and firmware go by it; Linux does not."},
    {"last_chs", AT_BYTE(5, 3), SHOW_CHS, .label = "last CHS", PARTS(chs_rows),
     .describe = describe_chs,
     .about = "The last sector as cylinder, head and sector; 1023/254/63 if it lies beyond them."},
    {"start", AT_BYTE(8, 4), SHOW_DECIMAL, .purpose = PURPOSE_PLACE, .describe = describe_start,
     .about = "The first sector as a plain count (LBA). In an EBR a partition counts from that "
              "EBR, and a link from the start of the extended partition."},
    {"sectors", AT_BYTE(12, 4), SHOW_DECIMAL, .purpose = PURPOSE_SIZE, .describe = describe_sectors,
     .about = "The length of the partition in sectors."},
};

/* An entry of bytes that are only read as a table is in no list. */
static bool read_entry(const struct node *node, struct mbr_entry *entry)
{
    uint8_t bytes[MBR_ENTRY_BYTES];
    const struct mbr_entry *listed =
        mbr_entry_at(&node->tree->tables->mbr, span_offset(node->whole));
    *entry = listed ? *listed : (struct mbr_entry){0};
    if (listed || !node->tree->reading->lens ||
        image_read(node->tree->image, span_offset(node->whole), bytes, sizeof bytes))
        return listed;
    for (size_t row = 0; row < MBR_ROWS; row++)
        entry->value[row] = field_get(&mbr_entry_rows[row], bytes);
    entry->start = entry->value[MBR_START];
    return entry->value[MBR_TYPE] || entry->value[MBR_SECTORS];
}

static void describe_entry(const struct node *node, uint64_t value UNUSED, struct description *desc)
{
    struct mbr_entry read;
    const struct mbr_entry *entry = &read;
    desc->idle = !read_entry(node, &read);
    if (desc->idle) {
        FORMAT(desc->meaning, "unused");
        return;
    }
    const char *name = mbr_type_name(entry->value[MBR_TYPE]);
    FORMAT(desc->meaning, "%s, %s at sector %" PRIu64,
           name ? name : word_of("type %02" PRIX64, entry->value[MBR_TYPE]).s,
           word_size(entry->value[MBR_SECTORS] * node->tree->tables->sector_bytes).s, entry->start);
    point_at_start(node, entry, desc);
}

static void describe_table(const struct node *node, uint64_t value UNUSED, struct description *desc)
{
    unsigned count = 0;
    bool protective = false;
    const struct tables *tables = node->tree->tables;
    uint64_t offset = span_offset(node->whole);
    VEC_EACH (entry, tables->mbr.entries) {
        if (entry->table == offset) {
            count++;
            protective |= entry->value[MBR_TYPE] == MBR_TYPE_PROTECTIVE;
        } else if (entry->link && entry->start * tables->sector_bytes == offset) {
            description_link(desc, span_of_bytes(entry->offset, MBR_ENTRY_BYTES),
                             "entry that leads here");
        }
    }
    if (protective)
        FORMAT(desc->meaning, "%s, ", count > 1 ? "hybrid" : "protective");
    if (count || !node->tree->reading->lens)
        APPEND(desc->meaning, "%s", word_count(count, "entry").s);
}

#define ENTRY(n)                                                                                   \
    "entry" #n, AT_BYTE(MBR_TABLE + ((n)-1) * MBR_ENTRY_BYTES, MBR_ENTRY_BYTES), SHOW_RECORD,      \
        .label = "entry " #n, PARTS(mbr_entry_rows), .describe = describe_entry,                   \
        .about = "Sixteen bytes that place one partition and say what it holds."
#define SIGNATURE                                                                                  \
    "signature", AT_BYTE(MBR_SIGNATURE_AT, 2), SHOW_HEX,                                           \
        .purpose = PURPOSE_CHECKSUM,                                                               \
        .about = "The bytes 55 AA. Without them the table is ignored."

static const struct field mbr_rows[] = {
    {"boot_code", AT_BYTE(0, 440), SHOW_BYTES, NOISE_CODE, .kind = &code_kind,
     .about = "A BIOS loads this sector at 0x7C00 and runs it. The code finds the active partition "
              "and starts that one's boot sector."},
    {"disk_id", AT_BYTE(440, 4), SHOW_HEX, NOISE_SERIAL, .purpose = PURPOSE_NAME,
     .about = "A random number by which operating systems tell disks apart."},
    {"reserved", AT_BYTE(444, 2), SHOW_HEX, .purpose = PURPOSE_RESERVED, .about = "Usually zero."},
    {ENTRY(1)},
    {ENTRY(2)},
    {ENTRY(3)},
    {ENTRY(4)},
    {SIGNATURE},
};

static const struct field ebr_rows[] = {
    {"unused", AT_BYTE(0, MBR_TABLE), SHOW_BYTES, NOISE_CODE,
     .about = "An EBR has the shape of an MBR, but nothing runs its code."},
    {ENTRY(1)},
    {ENTRY(2)},
    {ENTRY(3)},
    {ENTRY(4)},
    {SIGNATURE},
};

const struct field mbr_record = {
    RECORD("mbr", MBR_BYTES), .label = "MBR", PARTS(mbr_rows), .describe = describe_table,
    .about = "The master boot record: boot code, and a table of up to four partitions."};

const struct field ebr_record = {
    RECORD("ebr", MBR_BYTES), .label = "EBR", PARTS(ebr_rows), .describe = describe_table,
    .about =
        "An extended boot record: one entry for a logical partition, and one for the next EBR."};
