/* The rows and nodes of a GPT. A node's `copy` is 0 for the primary and 1 for the backup. */
#include "partition/tables.h"

static const struct {
    const char *guid, *name;
} types[] = {
    {"C12A7328-F81F-11D2-BA4B-00A0C93EC93B", "EFI system"},
    {"EBD0A0A2-B9E5-4433-87C0-68B6B72699C7", "Microsoft basic data"},
    {"E3C9E316-0B5C-4DB8-817D-F92DF00215AE", "Microsoft reserved"},
    {"DE94BBA4-06D1-4D40-A16A-BFD50179D6AC", "Windows recovery"},
    {"21686148-6449-6E6F-744E-656564454649", "BIOS boot"},
    {"024DEE41-33E7-11D3-9D69-0008C781F39F", "MBR partition scheme"},
    {"0FC63DAF-8483-4772-8E79-3D69D8477DE4", "Linux file system"},
    {"4F68BCE3-E8CD-4DB1-96E7-FBCAF984B709", "Linux root, x86-64"},
    {"B921B045-1DF0-41C3-AF44-4C6F280D3FAE", "Linux root, ARM64"},
    {"933AC7E1-2EB4-4F13-B844-0E14E2AEF915", "Linux home"},
    {"BC13C2FF-59E6-4262-A352-B275FD6F7172", "Linux extended boot"},
    {"0657FD6D-A4AB-43C4-84E5-0933C84B4F4F", "Linux swap"},
    {"E6D6D379-F507-44C2-A23C-238F2A3DF928", "Linux LVM"},
    {"A19D880F-05FC-4D3B-A006-743F0F84911E", "Linux RAID"},
    {"48465300-0000-11AA-AA11-00306543ECAC", "Apple HFS+"},
    {"7C3457EF-0000-11AA-AA11-00306543ECAC", "Apple APFS"},
    {"516E7CB6-6ECF-11D6-8FF8-00022D09712B", "FreeBSD UFS"},
    {"FE3A2A5D-4F32-41A7-B725-ACCC3285A309", "ChromeOS kernel"},
};

const char *gpt_type_name(const uint8_t *guid)
{
    struct word text = field_guid(guid);
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (strcmp(types[i].guid, text.s) == 0)
            return types[i].name;
    return NULL;
}

static const struct gpt_header *header_of(const struct node *node)
{
    return &node->tree->tables->gpt.headers[node->within.copy];
}

static void describe_sector(const struct node *node, uint64_t value, struct description *desc)
{
    unsigned unit = node->tree->tables->sector_bytes;
    if (!value || value >= IMAGE_MAX_BYTES / unit)
        return;
    description_line(desc, "sector %" PRIu64 " × %u = byte 0x%" PRIX64, value, unit, value * unit);
    description_point(desc, span_of_bytes(value * unit, unit), "sector %" PRIu64, value);
}

static void describe_crc(const struct node *node, uint64_t value, struct description *desc)
{
    const struct gpt_header *header = header_of(node);
    bool of_header = node->field == &gpt_header_rows[GPT_HEADER_CRC];
    uint32_t right = of_header ? header->header_crc : header->array_crc;
    if (!of_header && !header->array_present)
        FORMAT(desc->meaning, "the array cannot be read");
    else
        FORMAT(desc->meaning, "%s",
               value == right ? "correct" : word_of("should be 0x%08X", right).s);
}

const struct field gpt_header_rows[GPT_ROWS] = {
    {"signature", AT_BYTE(0, 8), SHOW_TEXT, .purpose = PURPOSE_CHECKSUM,
     .about = "Marks a GPT header."},
    {"revision", AT_BYTE(8, 4), SHOW_HEX, .purpose = PURPOSE_FLAGS,
     .about = "The version of the header's layout.",
     .names = (const struct value_name[]){{GPT_REVISION_1, "1.0"}, {0}}},
    {"header_size", AT_BYTE(12, 4), SHOW_DECIMAL, .purpose = PURPOSE_SIZE,
     .about = "How many bytes the header's CRC covers; 92."},
    {"header_crc", AT_BYTE(16, 4), SHOW_HEX, NOISE_SERIAL, .purpose = PURPOSE_CHECKSUM,
     .label = "header CRC", .describe = describe_crc,
     .about = "CRC-32 of the header, computed with this field at zero."},
    {"reserved", AT_BYTE(20, 4), SHOW_HEX, .purpose = PURPOSE_RESERVED, .about = "Must be zero."},
    {"this_sector", AT_BYTE(24, 8), SHOW_DECIMAL, .purpose = PURPOSE_PLACE,
     .about = "Where this header itself is."},
    {"other_sector", AT_BYTE(32, 8), SHOW_DECIMAL, .purpose = PURPOSE_PLACE,
     .describe = describe_sector,
     .about = "Where the other header is: the backup belongs in the disk's last sector."},
    {"first_usable", AT_BYTE(40, 8), SHOW_DECIMAL, .purpose = PURPOSE_PLACE,
     .describe = describe_sector, .about = "The first sector that a partition may have."},
    {"last_usable", AT_BYTE(48, 8), SHOW_DECIMAL, .purpose = PURPOSE_PLACE,
     .describe = describe_sector, .about = "The last sector that a partition may have."},
    {"disk_guid", AT_BYTE(56, 16), SHOW_GUID, NOISE_SERIAL, .label = "disk GUID",
     .about = "Identifies the disk. A GUID's first three groups are stored little-endian."},
    {"array_sector", AT_BYTE(72, 8), SHOW_DECIMAL, .purpose = PURPOSE_PLACE,
     .describe = describe_sector, .about = "Where this header's array of entries starts."},
    {"entry_count", AT_BYTE(80, 4), SHOW_DECIMAL, .purpose = PURPOSE_SIZE,
     .about = "How many entries the array has, used or not."},
    {"entry_size", AT_BYTE(84, 4), SHOW_DECIMAL, .purpose = PURPOSE_SIZE,
     .about = "Bytes per entry: 128 times a power of two."},
    {"array_crc", AT_BYTE(88, 4), SHOW_HEX, NOISE_SERIAL, .purpose = PURPOSE_CHECKSUM,
     .label = "array CRC", .describe = describe_crc,
     .about = "CRC-32 of the whole array of entries."},
};

static void describe_header(const struct node *node, uint64_t value UNUSED,
                            struct description *desc)
{
    const struct gpt_header *header = header_of(node);
    const struct gpt_header *other = &node->tree->tables->gpt.headers[!node->within.copy];
    FORMAT(desc->meaning, "%s%s", gpt_header_is_whole(header) ? "CRC correct" : "CRC wrong",
           node->tree->tables->gpt.used == header ? ", in use" : "");
    description_link(desc, span_of_bytes(header->array_offset, header->array_bytes), "its entries");
    if (other->present)
        description_link(desc, span_of_bytes(other->offset, GPT_HEADER_BYTES), "other header");
}

static const struct field header_records[] = {
    {RECORD("gpt", GPT_HEADER_BYTES), .label = "GPT header", PARTS(gpt_header_rows),
     .describe = describe_header,
     .about = "Places the array of partition entries, and guards it with a CRC."},
    {RECORD("gpt_backup", GPT_HEADER_BYTES), .label = "Backup GPT", PARTS(gpt_header_rows),
     .describe = describe_header,
     .about = "A second header at the end of the disk, used when the first is damaged."},
};

static void describe_type(const struct node *node, uint64_t value UNUSED, struct description *desc)
{
    uint8_t guid[GPT_GUID_BYTES];
    image_read(node->tree->image, span_offset(node->span), guid, sizeof guid);
    const char *name = gpt_type_name(guid);
    FORMAT(desc->meaning, "%s", name ? name : "unknown type");
}

static const struct field attribute_rows[] = {
    {"required", AT_BIT(0, 1), SHOW_FLAG, .about = "The platform needs this partition to work."},
    {"no_block_io", AT_BIT(1, 1), SHOW_FLAG, .about = "Firmware should not offer it as a device."},
    {"bios_bootable", AT_BIT(2, 1), SHOW_FLAG,
     .about = "Like an MBR's active mark, for BIOS boot code."},
    {RESERVED_BITS("reserved", 3, 45), .about = "Must be zero."},
    {"type_specific", AT_BIT(48, 12), SHOW_HEX,
     .about = "The partition's type gives these their meaning."},
    {"read_only", AT_BIT(60, 1), SHOW_FLAG, .about = "On basic data: Windows mounts it read-only."},
    {"shadow_copy", AT_BIT(61, 1), SHOW_FLAG,
     .about = "On basic data: it is a snapshot of another."},
    {"hidden", AT_BIT(62, 1), SHOW_FLAG, .about = "On basic data: Windows does not show it."},
    {"no_automount", AT_BIT(63, 1), SHOW_FLAG, .about = "On basic data: it gets no drive letter."},
};

const struct field gpt_entry_rows[GPT_ENTRY_ROWS] = {
    {"type", AT_BYTE(0, 16), SHOW_GUID, .describe = describe_type,
     .about = "What the partition is for; all zero in an unused entry."},
    {"guid", AT_BYTE(16, 16), SHOW_GUID, NOISE_SERIAL, .label = "GUID",
     .about = "Identifies this one partition."},
    {"first_sector", AT_BYTE(32, 8), SHOW_DECIMAL, .purpose = PURPOSE_PLACE,
     .describe = describe_sector, .about = "Where the partition starts."},
    {"last_sector", AT_BYTE(40, 8), SHOW_DECIMAL, .purpose = PURPOSE_PLACE,
     .describe = describe_sector, .about = "The partition's last sector, not the one after it."},
    {"attributes", AT_BYTE(48, 8), SHOW_HEX, PARTS(attribute_rows),
     .about = "Flags for firmware in the low bits, and for the partition's type in the top 16."},
    {"name", AT_BYTE(56, 72), SHOW_UTF16, .about = "A name for people, of up to 36 UTF-16 units."},
    /* The end of the entry cuts this one down, usually to nothing. */
    {"extra", AT_BYTE(GPT_ENTRY_BYTES, 4096), SHOW_BYTES, .about = "Reserved; must be zero."},
};

static void describe_entry(const struct node *node, uint64_t value UNUSED, struct description *desc)
{
    uint8_t entry[GPT_ENTRY_BYTES];
    image_read(node->tree->image, span_offset(node->whole), entry, sizeof entry);
    desc->idle = bytes_all(entry, GPT_GUID_BYTES, 0);
    if (desc->idle) {
        FORMAT(desc->meaning, "unused");
        return;
    }
    const struct field *name = &gpt_entry_rows[GPT_NAME];
    const char *type = gpt_type_name(entry);
    uint64_t first = field_get(&gpt_entry_rows[GPT_FIRST], entry);
    FORMAT(desc->meaning, "%s \"%s\" at sector %" PRIu64, type ? type : "unknown type",
           field_utf16(entry + name->bit / 8, name->bits / 8).s, first);
    describe_sector(node, first, desc);
}

static const struct field entry_record = {
    RECORD("entry", GPT_ENTRY_BYTES), PARTS(gpt_entry_rows), .describe = describe_entry,
    .about = "Places one partition, and says what it is for."};

static uint64_t count_entries(const struct node *node)
{
    return header_of(node)->value[GPT_ENTRY_COUNT];
}

static struct node entry_of(const struct node *node, uint64_t index)
{
    uint64_t size = header_of(node)->value[GPT_ENTRY_SIZE];
    struct node entry = field_node(node, &entry_record, span_offset(node->whole) + index * size);
    entry.whole.bits = entry.span.bits = size * 8;
    return node_numbered(entry, index + 1);
}

static bool is_unused(const struct node *node, uint64_t index)
{
    return image_is_blank(node->tree->image, span_offset(entry_of(node, index).whole),
                          GPT_GUID_BYTES);
}

static bool unused_run(const struct node *node, uint64_t index, struct run *run)
{
    if (!is_unused(node, index))
        return false;
    for (run->first = index; run->first && is_unused(node, run->first - 1);)
        run->first--;
    for (run->last = index; run->last + 1 < count_entries(node) && is_unused(node, run->last + 1);)
        run->last++;
    FORMAT(run->label, "entries %" PRIu64 "–%" PRIu64, run->first + 1, run->last + 1);
    FORMAT(run->meaning, "unused");
    run->idle = true;
    return true;
}

static void describe_array(const struct node *node, struct description *desc)
{
    const struct gpt_header *header = header_of(node);
    FORMAT(desc->label, "%s entries", node->within.copy ? "Backup" : "GPT");
    FORMAT(desc->meaning, "%s, CRC %s", word_count(count_entries(node), "entry").s,
           gpt_array_is_whole(header) ? "correct" : "wrong");
    desc->about = "The array of partition entries. An entry's position is the partition's number.";
    description_link(desc, span_of_bytes(header->offset, GPT_HEADER_BYTES), "its header");
}

void gpt_add_claims(struct tables *tables, unsigned which)
{
    static const struct kind array_kind = {count_entries, entry_of, describe_array,
                                           .run = unused_run};
    const struct gpt_header *header = &tables->gpt.headers[which];
    const struct node *root = &tables->tree->root;
    struct node record = field_node(root, &header_records[which], header->offset);
    struct node array = node_make(root, &array_kind, which ? "gpt_backup_entries" : "gpt_entries",
                                  span_of_bytes(header->array_offset, header->array_bytes));
    record.within.copy = array.within.copy = which;
    if (header->present)
        VEC_PUSH(tables->claims, record);
    if (header->array_bytes)
        VEC_PUSH(tables->claims, array);
}
