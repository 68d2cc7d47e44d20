/* The rows of an 8.3 entry and of a long-name slot. */
#include "fs/entry_rows.h"
#include "fs/fat/name.h"
#include "fs/place.h"

static void read_slot(const struct node *field, uint8_t *raw)
{
    image_read(field->tree->image, field_base(field), raw, SLOT_BYTES);
}

static void describe_name(const struct node *node, uint64_t value UNUSED, struct description *desc)
{
    uint8_t raw[SLOT_BYTES];
    read_slot(node, raw);
    if (raw[0] == FIRST_BYTE_DELETED)
        FORMAT(desc->meaning, "0xE5 first: deleted");
    else if (raw[0] == FIRST_BYTE_KANJI)
        FORMAT(desc->meaning, "0x05 first stands for 0xE5");
    else if (!raw[0])
        FORMAT(desc->meaning, "0x00 first: the end");
}

static const struct field attribute_rows[] = {
    {"read_only", AT_BIT(0, 1), SHOW_FLAG, .spec = "ATTR_READ_ONLY",
     .about = "The file should not be changed or deleted."},
    {"hidden", AT_BIT(1, 1), SHOW_FLAG, .spec = "ATTR_HIDDEN",
     .about = "Ordinary listings leave it out."},
    {"system", AT_BIT(2, 1), SHOW_FLAG, .spec = "ATTR_SYSTEM",
     .about = "It belongs to the operating system, and should not be moved."},
    {"label", AT_BIT(3, 1), SHOW_FLAG, .spec = "ATTR_VOLUME_ID",
     .about = "The entry is the volume's label, not a file."},
    {"folder", AT_BIT(4, 1), SHOW_FLAG, .spec = "ATTR_DIRECTORY",
     .about = "Its clusters hold more entries."},
    {"archive", AT_BIT(5, 1), SHOW_FLAG, .spec = "ATTR_ARCHIVE",
     .about = "Set at every change; backup programs clear it."},
    {RESERVED_BITS("reserved", 6, 2), .about = "Zero."},
};

static const struct field case_rows[] = {
    {RESERVED_BITS("reserved_low", 0, 3), .about = "Zero, unless Windows has encrypted the file."},
    {"lower_name", AT_BIT(3, 1), SHOW_FLAG, .about = "Show the name in lower case."},
    {"lower_extension", AT_BIT(4, 1), SHOW_FLAG, .about = "Show the extension in lower case."},
    {RESERVED_BITS("reserved_high", 5, 3), .about = "Zero, unless Windows has encrypted the file."},
};

static void describe_cluster(const struct node *node, uint64_t value, struct description *desc)
{
    if (!node->part)
        return;
    struct volume *volume = node->part->volume;
    uint8_t raw[SLOT_BYTES];
    read_slot(node, raw);
    uint32_t cluster = slot_cluster(volume, raw);
    if (node->field->bit / 8 == ENTRY_CLUSTER_HIGH && volume->table.bits != 32) {
        FORMAT(desc->meaning, "%s", value ? "ignored: not FAT32" : "");
        return;
    }
    if (volume->table.bits == 32) {
        FORMAT(desc->meaning, "cluster %u", cluster);
        description_line(desc, "%u × 65536 + %u = %u", cluster >> 16, cluster & 0xFFFF, cluster);
    }
    if (!cluster)
        FORMAT(desc->meaning, "%s", slot_dots(raw) == 2 ? "the root" : "none");
    if (!cluster && slot_dots(raw) == 2)
        description_point(desc, volume->root.span, "root directory");
    heap_point_at_cluster(volume, cluster, desc);
}

static const struct field entry_rows[] = {
    {"name", AT_BYTE(ENTRY_NAME, 8), SHOW_TEXT, .spec = "DIR_Name", .purpose = PURPOSE_NAME,
     .describe = describe_name,
     .about = "Capitals in the code page, padded with spaces. A first byte 0xE5 means deleted, and "
              "0x00 ends the directory."},
    {"extension", AT_BYTE(ENTRY_EXTENSION, 3), SHOW_TEXT, .spec = "DIR_Name",
     .purpose = PURPOSE_NAME, .about = "Padded with spaces. The dot is not stored."},
    {"attributes", AT_BYTE(ENTRY_ATTRIBUTES, 1), SHOW_HEX, .spec = "DIR_Attr",
     PARTS(attribute_rows), .describe = entry_describe_flags,
     .about = "What kind of entry this is, and how to treat it."},
    {"case", AT_BYTE(ENTRY_CASE, 1), SHOW_HEX, .spec = "DIR_NTRes", PARTS(case_rows),
     .describe = entry_describe_flags,
     .about = "Lets an all-lower-case 8.3 name do without a long name."},
    {"create_hundredths", AT_BYTE(ENTRY_HUNDREDTHS, 1), SHOW_DECIMAL, NOISE_TIMES,
     .spec = "DIR_CrtTimeTenth", .describe = entry_describe_hundredths,
     .about = "Added to the creation time, in steps of 10 ms: 0 to 199."},
    {ENTRY_TIME("create_time", ENTRY_CREATE_TIME), .spec = "DIR_CrtTime",
     .about = "When the file was made, in local time."},
    {ENTRY_DATE("create_date", ENTRY_CREATE_DATE), .spec = "DIR_CrtDate",
     .about = "When the file was made; 0 if that is not kept."},
    {ENTRY_DATE("access_date", ENTRY_ACCESS_DATE), .spec = "DIR_LstAccDate",
     .about = "When the file was last used; 0 if that is not kept."},
    {"cluster_high", AT_BYTE(ENTRY_CLUSTER_HIGH, 2), SHOW_DECIMAL, .spec = "DIR_FstClusHI",
     .purpose = PURPOSE_CLUSTER, .describe = describe_cluster,
     .about = "On FAT32, the high 16 bits of the first cluster."},
    {ENTRY_TIME("write_time", ENTRY_WRITE_TIME), .spec = "DIR_WrtTime",
     .about = "When the file was last changed, in local time."},
    {ENTRY_DATE("write_date", ENTRY_WRITE_DATE), .spec = "DIR_WrtDate",
     .about = "When the file was last changed."},
    {"cluster", AT_BYTE(ENTRY_CLUSTER, 2), SHOW_DECIMAL, .spec = "DIR_FstClusLO",
     .purpose = PURPOSE_CLUSTER, .describe = describe_cluster,
     .about = "The first cluster of the chain, or its low 16 bits; 0 for an empty file."},
    {"size", AT_BYTE(ENTRY_SIZE, 4), SHOW_DECIMAL, .spec = "DIR_FileSize", .purpose = PURPOSE_SIZE,
     .describe = entry_describe_size,
     .about = "The length in bytes. A folder has 0 here, and ends where its chain does."},
};

static const struct field order_rows[] = {
    {"number", AT_BIT(0, 6), SHOW_DECIMAL,
     .about = "Which 13 characters these are, counted from 1."},
    {"last", AT_BIT(6, 1), SHOW_FLAG, .spec = "LAST_LONG_ENTRY",
     .about = "Set on the end of the name, which is stored first."},
    {RESERVED_BITS("reserved", 7, 1), .about = "Zero, unless the whole byte is 0xE5 for deleted."},
};

static void describe_order(const struct node *node UNUSED, uint64_t value, struct description *desc)
{
    if (value == FIRST_BYTE_DELETED)
        FORMAT(desc->meaning, "deleted");
    else
        FORMAT(desc->meaning, "part %u%s", (unsigned)value & ~(unsigned)LONG_LAST,
               value & LONG_LAST ? ", the last" : "");
}

static void describe_checksum(const struct node *node, uint64_t value, struct description *desc)
{
    if (!node->part)
        return;
    struct place place = place_in(node->part->volume, node->whole.first);
    uint64_t entry = place_entry_offset(&place);
    uint8_t raw[SLOT_BYTES];
    if (!entry || image_read(node->tree->image, entry, raw, sizeof raw) ||
        raw[0] == FIRST_BYTE_DELETED)
        return;
    uint8_t right = name_checksum(raw);
    FORMAT(desc->meaning, "%s", value == right ? "correct" : word_of("should be 0x%02X", right).s);
    description_point(desc, span_of_bytes(entry, SLOT_BYTES), "its entry");
}

static const struct kind checksum_kind = {
    .describe = field_describe, .value = field_value, .draw = name_draw_checksum};

#define AFTER_NAME "After the name come one 0x0000, and then 0xFFFF."
#define UNITS(name, at, count, which)                                                              \
    (name), AT_BYTE(at, 2 * (count)), SHOW_UTF16_PIECE,                                            \
        .about = "Characters " which " of this slot, in UTF-16. " AFTER_NAME

static const struct field long_rows[] = {
    {"order", AT_BYTE(LONG_ORDER, 1), SHOW_HEX, .spec = "LDIR_Ord", PARTS(order_rows),
     .describe = describe_order,
     .about = "The slots of a long name stand in reverse: its end first, and part 1 just before "
              "the entry."},
    {UNITS("text_1", 1, 5, "1 to 5"), .spec = "LDIR_Name1"},
    {"attributes", AT_BYTE(ENTRY_ATTRIBUTES, 1), SHOW_HEX, .spec = "LDIR_Attr",
     .purpose = PURPOSE_FLAGS,
     .about =
         "0x0F: read-only, hidden, system and label at once, so that old systems pass the slot "
         "over."},
    {"type", AT_BYTE(LONG_TYPE, 1), SHOW_HEX, .purpose = PURPOSE_RESERVED, .spec = "LDIR_Type",
     .about = "Zero."},
    {"checksum", AT_BYTE(LONG_CHECKSUM, 1), SHOW_HEX, .purpose = PURPOSE_CHECKSUM,
     .spec = "LDIR_Chksum", .describe = describe_checksum, .kind = &checksum_kind,
     .about = "Of the entry's 11 name bytes. It shows when a system that knows no long names has "
              "changed the entry."},
    {UNITS("text_2", 14, 6, "6 to 11"), .spec = "LDIR_Name2"},
    {"cluster", AT_BYTE(LONG_CLUSTER, 2), SHOW_DECIMAL, .spec = "LDIR_FstClusLO",
     .purpose = PURPOSE_RESERVED, .about = "Zero, so that old tools see no chain."},
    {UNITS("text_3", 28, 2, "12 and 13"), .spec = "LDIR_Name3"},
};

static const struct field entry_record = {RECORD("slot", SLOT_BYTES), PARTS(entry_rows)};
static const struct field long_record = {RECORD("slot", SLOT_BYTES), PARTS(long_rows)};
static const struct field empty_record = {"slot", AT_BYTE(0, SLOT_BYTES), SHOW_BYTES};

/* The record, followed by its rows. */
static const struct field *big_endian_record(struct volume *volume)
{
    if (fat_of(volume)->entry_rows)
        return fat_of(volume)->entry_rows;
    struct field *rows = mem_alloc(1 + COUNT_OF(entry_rows), sizeof *rows);
    rows[0] = entry_record;
    rows[0].parts = memcpy(rows + 1, entry_rows, sizeof entry_rows);
    for (size_t i = 1; i <= COUNT_OF(entry_rows); i++)
        if (field_is_number(&rows[i]) && rows[i].bits > 8) {
            rows[i].big_endian = true;
            rows[i].part_count = 0;
        }
    fat_of(volume)->entry_rows = rows;
    return rows;
}

const struct field *slot_record(struct volume *volume, const uint8_t *raw)
{
    if (bytes_all(raw, SLOT_BYTES, raw[0]))
        return &empty_record;
    if (slot_is_long(raw))
        return &long_record;
    return volume && fat_of(volume)->encoding.entries_big_endian ? big_endian_record(volume)
                                                                 : &entry_record;
}
