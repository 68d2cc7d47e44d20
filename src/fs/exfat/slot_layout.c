/* The rows of each type of slot. */
#include "fs/entry_rows.h"
#include "fs/exfat/upcase.h"
#include "fs/names.h"
#include "fs/nodes.h"

static void read_set(const struct node *field, struct entry_set *set)
{
    struct volume *volume = field->part->volume;
    set_read_at(volume, set_start_of(volume, field_base(field)), set);
}

static void describe_type(const struct node *node UNUSED, uint64_t value, struct description *desc)
{
    const char *name = exfat_type_name((unsigned)value);
    if (value == TYPE_END)
        FORMAT(desc->meaning, "the end");
    else
        FORMAT(desc->meaning, "%s%s", name ? name : "unknown",
               value & TYPE_IN_USE ? "" : ", not in use");
}

static const struct field type_rows[] = {
    {"code", AT_BIT(0, 5), SHOW_DECIMAL, .spec = "TypeCode",
     .about = "With the next two bits, it says what the slot is."},
    {"benign", AT_BIT(5, 1), SHOW_FLAG, .spec = "TypeImportance",
     .about = "A driver that does not know this type may pass the slot over."},
    {"secondary", AT_BIT(6, 1), SHOW_FLAG, .spec = "TypeCategory",
     .about = "The slot goes on with the set that a primary slot has begun."},
    {"in_use", AT_BIT(7, 1), SHOW_FLAG, .spec = "InUse",
     .about =
         "Deleting a file clears this bit in each of its slots, and changes nothing else in them."},
};

static void describe_count(const struct node *node UNUSED, uint64_t value, struct description *desc)
{
    FORMAT(desc->meaning, "%s in all", word_count(value + 1, "slot").s);
}

static void describe_verdict(uint64_t value, uint32_t right, int digits, struct description *desc)
{
    FORMAT(desc->meaning, "%s",
           value == right ? "correct" : word_of("should be 0x%0*X", digits, right).s);
}

static void describe_checksum(const struct node *node, uint64_t value, struct description *desc)
{
    struct entry_set set;
    read_set(node, &set);
    if (set.count == set.wanted)
        describe_verdict(value, set_checksum(&set), 4, desc);
}

/* The first steps of a sum of 16 bits over these bytes. */
static void draw_steps(const uint8_t *bytes, size_t count, bool has_more, uint16_t result,
                       line_list *picture)
{
    enum { ROW_ROTATED, ROW_BYTE, ROW_SUM, ROW_COUNT };
    static const char *const labels[ROW_COUNT] = {"rotated", "+ byte", "= sum"};
    struct text rows[ROW_COUNT] = {0};
    uint16_t sum = 0;
    for (size_t row = 0; row < ROW_COUNT; row++)
        text_add(&rows[row], DIM "%-7s" PLAIN, labels[row]);
    for (size_t i = 0; i < count; i++) {
        text_add(&rows[ROW_ROTATED], " %04X", exfat_sum_16(sum, 0));
        text_add(&rows[ROW_BYTE], NAME_STYLE "   %02X", bytes[i]);
        sum = exfat_sum_16(sum, bytes[i]);
        text_add(&rows[ROW_SUM], " %s%04X", i + 1 == count && !has_more ? CHECKSUM_STYLE : "", sum);
    }
    if (has_more)
        text_add(&rows[ROW_SUM], DIM " … " CHECKSUM_STYLE "%04X", result);
    for (size_t row = 0; row < ROW_COUNT; row++)
        VEC_PUSH(*picture, text_take(&rows[row]));
}

enum { DRAWN_STEPS = 6 };

static void draw_checksum(const struct node *node, line_list *picture, line_list *facts)
{
    struct entry_set set;
    read_set(node, &set);
    if (set.count != set.wanted)
        return;
    uint8_t bytes[DRAWN_STEPS] = {(uint8_t)slot_type_of(set.raw[0]), set.raw[0][PRIMARY_COUNT]};
    memcpy(bytes + PRIMARY_CHECKSUM, set.raw[0] + PRIMARY_FLAGS, DRAWN_STEPS - PRIMARY_CHECKSUM);
    draw_steps(bytes, DRAWN_STEPS, true, set_checksum(&set), picture);
    lines_add(facts, "in hex: rotate right by a bit, add a byte");
    lines_add(facts, "over %u × 32 bytes, less these two", set.count);
    if (!set_is_live(&set))
        lines_add(facts, "as if the slots were still in use");
}

static void describe_hash(const struct node *node, uint64_t value, struct description *desc)
{
    struct entry_set set;
    uint16_t hash = 0;
    read_set(node, &set);
    if (set_is_file(&set) && exfat_right_hash(node->part->volume, &set, &hash))
        describe_verdict(value, hash, 4, desc);
}

static void draw_hash(const struct node *node, line_list *picture, line_list *facts)
{
    struct entry_set set;
    struct set_name name;
    char text[NAME_BYTES];
    uint8_t bytes[DRAWN_STEPS];
    uint16_t hash = 0;
    read_set(node, &set);
    if (!set_is_file(&set) || !exfat_right_hash(node->part->volume, &set, &hash))
        return;
    set_name(&set, &name);
    exfat_upcase_name(exfat_upcase(node->part->volume), &name);
    names_from_utf16(name.units, name.length, text);
    size_t count = MIN(2 * (size_t)name.length, DRAWN_STEPS);
    for (size_t i = 0; i < count; i++)
        bytes[i] = (uint8_t)(name.units[i / 2] >> i % 2 * 8);
    draw_steps(bytes, count, count < 2 * (size_t)name.length, hash, picture);
    lines_add(facts, "in hex: rotate right by a bit, add a byte");
    lines_add(facts, "over both bytes of each unit of");
    lines_add(facts, NAME_STYLE "%s", text);
}

static const struct kind checksum_kind = {
    .describe = field_describe, .value = field_value, .draw = draw_checksum};
static const struct kind hash_kind = {
    .describe = field_describe, .value = field_value, .draw = draw_hash};

static const struct field attribute_rows[] = {
    {"read_only", AT_BIT(0, 1), SHOW_FLAG, .spec = "ReadOnly",
     .about = "The file should not be changed or deleted."},
    {"hidden", AT_BIT(1, 1), SHOW_FLAG, .spec = "Hidden",
     .about = "Ordinary listings leave it out."},
    {"system", AT_BIT(2, 1), SHOW_FLAG, .spec = "System",
     .about = "It belongs to the operating system."},
    {RESERVED_BITS("reserved_low", 3, 1),
     .about = "Zero. On FAT it marks the label, which has a type of its own here."},
    {"folder", AT_BIT(4, 1), SHOW_FLAG, .spec = "Directory",
     .about = "Its clusters hold more entries, with no . and no .. among them."},
    {"archive", AT_BIT(5, 1), SHOW_FLAG, .spec = "Archive",
     .about = "Set at every change; backup programs clear it."},
    {RESERVED_BITS("reserved_high", 6, 10), .about = "Zero."},
};

static void describe_zone(const struct node *node UNUSED, uint64_t value, struct description *desc)
{
    int minutes = exfat_zone_minutes((uint8_t)value);
    FORMAT(desc->meaning, "%s",
           value & ZONE_IS_VALID ? word_of("UTC%s", stamp_zone(minutes).s).s : "not known");
    if (value & ZONE_IS_VALID)
        description_line(desc, "%d × 15 = %d minutes ahead of UTC", minutes / 15, minutes);
}

static void describe_quarters(const struct node *node UNUSED, uint64_t value,
                              struct description *desc)
{
    FORMAT(desc->meaning, "%s", stamp_zone(exfat_zone_minutes((uint8_t)value)).s);
}

static const struct field zone_rows[] = {
    {"quarters", AT_BIT(0, 7), SHOW_DECIMAL, .spec = "OffsetFromUtc", .describe = describe_quarters,
     .about = "Quarters of an hour ahead of UTC, as a signed number: 127 is one behind."},
    {"valid", AT_BIT(7, 1), SHOW_FLAG, .spec = "OffsetValid",
     .about = "Without it the time is local, in a zone that is not known."},
};

static const struct field flag_rows[] = {
    {"may_have_clusters", AT_BIT(0, 1), SHOW_FLAG, .spec = "AllocationPossible",
     .about = "The first cluster and the size mean something. A stream slot always has it."},
    {"no_fat_chain", AT_BIT(1, 1), SHOW_FLAG, .spec = "NoFatChain", .label = "no FAT chain",
     .about = "The clusters follow one another, and their cells mean nothing."},
    {RESERVED_BITS("reserved", 2, 6), .about = "Zero."},
};

static void describe_flags(const struct node *node UNUSED, uint64_t value, struct description *desc)
{
    if (value & FLAG_NO_FAT_CHAIN)
        FORMAT(desc->meaning, "in one piece");
    else if (value & FLAG_MAY_HAVE_CLUSTERS)
        FORMAT(desc->meaning, "by the FAT");
}

static void describe_cluster(const struct node *node, uint64_t value, struct description *desc)
{
    FORMAT(desc->meaning, "%s", value ? "" : "none");
    heap_point_at_cluster(node->part->volume, value, desc);
}

static void describe_valid_size(const struct node *node, uint64_t value, struct description *desc)
{
    uint8_t raw[SLOT_BYTES];
    image_read(node->tree->image, field_base(node), raw, sizeof raw);
    uint64_t size = le64(raw + SLOT_SIZE);
    if (value >= size)
        FORMAT(desc->meaning, "%s", value == size ? "all of it" : "more than its size");
    else
        FORMAT(desc->meaning, "then %s", word_count(size - value, "zero").s);
}

static void describe_name_length(const struct node *node UNUSED, uint64_t value,
                                 struct description *desc)
{
    FORMAT(desc->meaning, "in %s", word_count(divide_up(value, NAME_SLOT_UNITS), "slot").s);
}

static void describe_table_checksum(const struct node *node, uint64_t value,
                                    struct description *desc)
{
    const struct upcase *upcase = exfat_upcase(node->part->volume);
    if (!upcase->is_present || field_base(node) != exfat_root_entries(node->part->volume)->upcase)
        return;
    describe_verdict(value, upcase->computed, 8, desc);
    description_line(desc,
                     "for each of its %s: rotate the 32-bit sum right by one bit, and add the byte",
                     word_count(upcase->size, "byte").s);
}

#define TYPE_ROW                                                                                   \
    {                                                                                              \
        "type", AT_BYTE(0, 1), SHOW_HEX,                                                           \
            .spec = "EntryType", PARTS(type_rows), .describe = describe_type,                      \
            .about = "What the slot is, and whether it is in use. 0x00 ends the directory."        \
    }
#define SET_ROWS                                                                                   \
    {"secondary_count",                                                                            \
     AT_BYTE(PRIMARY_COUNT, 1),                                                                    \
     SHOW_DECIMAL,                                                                                 \
     .purpose = PURPOSE_SIZE,                                                                      \
     .spec = "SecondaryCount",                                                                     \
     .describe = describe_count,                                                                   \
     .about = "How many slots of this set follow."},                                               \
    {                                                                                              \
        "checksum", AT_BYTE(PRIMARY_CHECKSUM, 2), SHOW_HEX, NOISE_TIMES,                           \
            .purpose = PURPOSE_CHECKSUM, .spec = "SetChecksum", .kind = &checksum_kind,            \
            .describe = describe_checksum,                                                         \
            .about = "Of all the slots of the set. If it is wrong, drivers may refuse the entry."  \
    }
#define FLAGS_ROW(at, spec_name)                                                                   \
    {                                                                                              \
        "flags", AT_BYTE(at, 1), SHOW_HEX,                                                         \
            .spec = (spec_name), PARTS(flag_rows), .describe = describe_flags,                     \
            .about = "Whether the slot has clusters, and how they are found."                      \
    }
#define PRIMARY_FLAGS_ROWS                                                                         \
    FLAGS_ROW(PRIMARY_FLAGS, "GeneralPrimaryFlags"),                                               \
        RESERVED_ROW("flags_high", PRIMARY_FLAGS + 1, 1)
#define SECONDARY_FLAGS_ROW FLAGS_ROW(SECONDARY_FLAGS, "GeneralSecondaryFlags")
#define RESERVED_ROW(name, at, count)                                                              \
    {                                                                                              \
        name, AT_BYTE(at, count), SHOW_BYTES, .purpose = PURPOSE_RESERVED,                         \
                                              .about = "It has no meaning, and is usually zero."   \
    }
#define ALLOCATION_ROWS(size_text)                                                                 \
    {"cluster",                                                                                    \
     AT_BYTE(SLOT_CLUSTER, 4),                                                                     \
     SHOW_DECIMAL,                                                                                 \
     .spec = "FirstCluster",                                                                       \
     .purpose = PURPOSE_CLUSTER,                                                                   \
     .describe = describe_cluster,                                                                 \
     .about = "The first cluster, or 0 if there is none."},                                        \
    {                                                                                              \
        "size", AT_BYTE(SLOT_SIZE, 8), SHOW_DECIMAL,                                               \
            .spec = "DataLength", .purpose = PURPOSE_SIZE, .describe = entry_describe_size,        \
            .about = (size_text)                                                                   \
    }
#define STAMP_ROWS(name, which, spec_name, event)                                                  \
    {ENTRY_TIME(name "_time", FILE_TIMES + 4 * (which)), .spec = spec_name "Timestamp",            \
     .about = "When the file was " event ", in local time."},                                      \
    {                                                                                              \
        ENTRY_DATE(name "_date", FILE_TIMES + 4 * (which) + 2),                                    \
            .spec = spec_name "Timestamp", .about = "When the file was " event "."                 \
    }
#define HUNDREDTHS_ROW(name, which, spec_name)                                                     \
    {                                                                                              \
        name "_hundredths", AT_BYTE(FILE_HUNDREDTHS + (which), 1), SHOW_DECIMAL, NOISE_TIMES,      \
            .spec = spec_name "10msIncrement", .describe = entry_describe_hundredths,              \
            .about = "Added to the " name " time, in steps of 10 ms: 0 to 199."                    \
    }
#define ZONE_ROW(name, which, spec_name)                                                           \
    {                                                                                              \
        name "_zone", AT_BYTE(FILE_ZONES + (which), 1), SHOW_HEX, NOISE_TIMES,                     \
            .spec = spec_name "UtcOffset", PARTS(zone_rows), .describe = describe_zone,            \
            .about = "The zone that the " name " time is in."                                      \
    }
#define VENDOR_GUID_ROW                                                                            \
    {                                                                                              \
        "guid", AT_BYTE(2, 16), SHOW_GUID,                                                         \
            .label = "GUID", .spec = "VendorGuid",                                                 \
            .about = "Says whose slot this is, and what the rest means."                           \
    }
#define CUSTOM_ROW(at, count)                                                                      \
    {                                                                                              \
        "data", AT_BYTE(at, count), SHOW_BYTES,                                                    \
            .about = "Whatever the maker of this slot has defined."                                \
    }

static const struct field file_rows[] = {
    TYPE_ROW,
    SET_ROWS,
    {"attributes", AT_BYTE(FILE_ATTRIBUTES, 2), SHOW_HEX, .spec = "FileAttributes",
     PARTS(attribute_rows), .describe = entry_describe_flags,
     .about = "Whether it is a folder, and how to treat it."},
    RESERVED_ROW("reserved_1", 6, 2),
    STAMP_ROWS("create", TIME_CREATED, "Create", "made"),
    STAMP_ROWS("write", TIME_WRITTEN, "LastModified", "last changed"),
    STAMP_ROWS("access", TIME_ACCESSED, "LastAccessed", "last used"),
    HUNDREDTHS_ROW("create", TIME_CREATED, "Create"),
    HUNDREDTHS_ROW("write", TIME_WRITTEN, "LastModified"),
    ZONE_ROW("create", TIME_CREATED, "Create"),
    ZONE_ROW("write", TIME_WRITTEN, "LastModified"),
    ZONE_ROW("access", TIME_ACCESSED, "LastAccessed"),
    RESERVED_ROW("reserved_2", 25, 7),
};

static const struct field stream_rows[] = {
    TYPE_ROW,
    SECONDARY_FLAGS_ROW,
    RESERVED_ROW("reserved_1", 2, 1),
    {"name_length", AT_BYTE(STREAM_NAME_LENGTH, 1), SHOW_DECIMAL, .purpose = PURPOSE_NAME,
     .spec = "NameLength", .describe = describe_name_length,
     .about = "The UTF-16 units of the name, 1 to 255. The name has no terminator."},
    {"name_hash", AT_BYTE(STREAM_HASH, 2), SHOW_HEX, .purpose = PURPOSE_CHECKSUM,
     .spec = "NameHash", .kind = &hash_kind, .describe = describe_hash,
     .about = "Of the name in capitals. Drivers compare it first, so a file with a wrong one is "
              "listed but cannot be opened."},
    RESERVED_ROW("reserved_2", 6, 2),
    {"valid_size", AT_BYTE(STREAM_VALID_SIZE, 8), SHOW_DECIMAL, .purpose = PURPOSE_SIZE,
     .spec = "ValidDataLength", .describe = describe_valid_size,
     .about = "How many bytes have been written. The rest of the file reads as zeros, whatever its "
              "clusters hold."},
    RESERVED_ROW("reserved_3", 16, 4),
    ALLOCATION_ROWS("The length in bytes. A folder has that of all its clusters."),
};

static const struct field name_rows[] = {
    TYPE_ROW,
    SECONDARY_FLAGS_ROW,
    {"text", AT_BYTE(NAME_TEXT, 2 * NAME_SLOT_UNITS), SHOW_UTF16, .purpose = PURPOSE_NAME,
     .spec = "FileName", .about = "Fifteen UTF-16 units of the name. After its end come zeros."},
};

static const struct field bitmap_flag_rows[] = {
    {"second", AT_BIT(0, 1), SHOW_FLAG, .spec = "BitmapIdentifier",
     .about = "This bitmap goes with the second FAT."},
    {RESERVED_BITS("reserved", 1, 7), .about = "Zero."},
};

static const struct field bitmap_rows[] = {
    TYPE_ROW,
    {"flags", AT_BYTE(BITMAP_FLAGS, 1), SHOW_HEX, .spec = "BitmapFlags", PARTS(bitmap_flag_rows),
     .describe = entry_describe_flags, .about = "Which FAT the bitmap goes with."},
    RESERVED_ROW("reserved", 2, 18),
    ALLOCATION_ROWS("The bytes of the bitmap: the count of clusters over 8, rounded up."),
};

static const struct field upcase_rows[] = {
    TYPE_ROW,
    RESERVED_ROW("reserved_1", 1, 3),
    {"checksum", AT_BYTE(UPCASE_CHECKSUM, 4), SHOW_HEX, .purpose = PURPOSE_CHECKSUM,
     .spec = "TableChecksum", .describe = describe_table_checksum,
     .about =
         "Of the table as it is stored. The one that the specification recommends has 0xE619D30D."},
    RESERVED_ROW("reserved_2", 8, 12),
    ALLOCATION_ROWS("The bytes of the table as it is stored."),
};

static const struct field label_rows[] = {
    TYPE_ROW,
    {"length", AT_BYTE(LABEL_LENGTH, 1), SHOW_DECIMAL, .purpose = PURPOSE_SIZE,
     .spec = "CharacterCount", .about = "The UTF-16 units of the label, 0 to 11."},
    {"text", AT_BYTE(NAME_TEXT, 2 * LABEL_MAX_UNITS), SHOW_UTF16, .spec = "VolumeLabel",
     .about = "The label, in UTF-16."},
    RESERVED_ROW("reserved", 24, 8),
};

static const struct field guid_rows[] = {
    TYPE_ROW,
    SET_ROWS,
    PRIMARY_FLAGS_ROWS,
    {"guid", AT_BYTE(6, 16), SHOW_GUID, NOISE_SERIAL, .label = "GUID", .spec = "VolumeGuid",
     .about = "Tells this volume from all others."},
    RESERVED_ROW("reserved", 22, 10),
};

#define OWN_DATA "The bytes of the data that belongs to this slot."

static const struct field vendor_rows[] = {TYPE_ROW, SECONDARY_FLAGS_ROW, VENDOR_GUID_ROW,
                                           CUSTOM_ROW(18, 14)};
static const struct field vendor_data_rows[] = {TYPE_ROW, SECONDARY_FLAGS_ROW, VENDOR_GUID_ROW,
                                                CUSTOM_ROW(18, 2), ALLOCATION_ROWS(OWN_DATA)};
static const struct field primary_rows[] = {TYPE_ROW, SET_ROWS, PRIMARY_FLAGS_ROWS,
                                            CUSTOM_ROW(6, 14), ALLOCATION_ROWS(OWN_DATA)};
static const struct field secondary_rows[] = {TYPE_ROW, SECONDARY_FLAGS_ROW, CUSTOM_ROW(2, 18),
                                              ALLOCATION_ROWS(OWN_DATA)};
static const struct field unknown_rows[] = {
    TYPE_ROW,
    {"data", AT_BYTE(1, SLOT_BYTES - 1), SHOW_BYTES,
     .about = "With this type, the rest of the slot means nothing."}};

#define SLOT(rows)                                                                                 \
    {                                                                                              \
        RECORD("slot", SLOT_BYTES), PARTS(rows)                                                    \
    }

const struct field *exfat_slot_record(const uint8_t *raw)
{
    static const struct {
        unsigned type;
        struct field record;
    } known[] = {{TYPE_FILE, SLOT(file_rows)},
                 {TYPE_STREAM, SLOT(stream_rows)},
                 {TYPE_NAME, SLOT(name_rows)},
                 {TYPE_BITMAP, SLOT(bitmap_rows)},
                 {TYPE_UPCASE, SLOT(upcase_rows)},
                 {TYPE_LABEL, SLOT(label_rows)},
                 {TYPE_GUID, SLOT(guid_rows)},
                 {TYPE_VENDOR, SLOT(vendor_rows)},
                 {TYPE_VENDOR_DATA, SLOT(vendor_data_rows)},
                 {TYPE_IN_USE, SLOT(unknown_rows)}};
    static const struct field general[] = {SLOT(primary_rows), SLOT(secondary_rows)};
    static const struct field empty = {"slot", AT_BYTE(0, SLOT_BYTES), SHOW_BYTES};
    if (bytes_all(raw, SLOT_BYTES, raw[0]))
        return &empty;
    for (size_t i = 0; i < COUNT_OF(known); i++)
        if (known[i].type == slot_type_of(raw))
            return &known[i].record;
    return &general[(raw[0] & TYPE_SECONDARY) != 0];
}
