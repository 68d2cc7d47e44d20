/* ESP-IDF's partition table: a page of the flash with an entry of 32 bytes for each partition. */
#include "partition/tables.h"

#include "image/esp_table.h"

static const struct value_name types[] = {{ESP_TYPE_APPLICATION, "application"},
                                          {ESP_TYPE_DATA, "data"},
                                          {2, "boot loader"},
                                          {3, "partition table"},
                                          {0}};
static const struct value_name data_subtypes[] = {{0x00, "OTA state"},
                                                  {0x01, "radio calibration"},
                                                  {0x02, "NVS"},
                                                  {0x03, "core dump"},
                                                  {0x04, "NVS keys"},
                                                  {0x05, "emulated eFuses"},
                                                  {0x06, "undefined data"},
                                                  {ESP_SUBTYPE_FAT, "FAT"},
                                                  {0x82, "SPIFFS"},
                                                  {0x83, "LittleFS"},
                                                  {0}};

static const char *name_of_subtype(uint64_t type, uint64_t subtype)
{
    enum { FACTORY = 0x00, FIRST_OTA = 0x10, TEST = 0x20 };
    if (type == ESP_TYPE_APPLICATION && subtype >= FIRST_OTA && subtype <= TEST)
        return subtype == TEST ? "test application" : "OTA application";
    if (type == ESP_TYPE_APPLICATION && subtype == FACTORY)
        return "factory application";
    const char *name = type == ESP_TYPE_DATA ? field_name_of(data_subtypes, subtype) : NULL;
    return name ? name : field_name_of(types, type);
}

static void describe_subtype(const struct node *node, uint64_t value, struct description *desc)
{
    uint8_t type = 0;
    image_read(node->tree->image, span_offset(node->whole) - 1, &type, 1);
    const char *name = name_of_subtype(type, value);
    FORMAT(desc->meaning, "%s", name ? name : "the project's own");
}

static void describe_offset(const struct node *node UNUSED, uint64_t value,
                            struct description *desc)
{
    description_point(desc, span_of_bytes(value, MBR_BYTES), "first sector");
}

static void describe_size(const struct node *node UNUSED, uint64_t value, struct description *desc)
{
    FORMAT(desc->meaning, "%s", word_size(value).s);
}

static struct word label_at(const struct tree *tree, uint64_t offset)
{
    char label[16];
    image_read(tree->image, offset, label, sizeof label);
    return charset_word(tree->charset, (const uint8_t *)label, strnlen(label, sizeof label));
}

static void describe_label(const struct node *node, uint64_t value UNUSED, struct description *desc)
{
    FORMAT(desc->value, "\"%s\"", label_at(node->tree, span_offset(node->whole)).s);
}

static const struct field flag_rows[] = {
    {"encrypted", AT_BIT(0, 1), SHOW_FLAG,
     .about = "The partition is encrypted, if the chip has flash encryption switched on."},
    {"read_only", AT_BIT(1, 1), SHOW_FLAG, .label = "read-only",
     .about = "ESP-IDF refuses to write to it."},
    {RESERVED_BITS("reserved", 2, 30), .about = "Zero."},
};

static const struct field entry_rows[] = {
    {"magic", AT_BYTE(0, 2), SHOW_HEX, .purpose = PURPOSE_CHECKSUM,
     .about = "The bytes AA 50 mark an entry."},
    {"type", AT_BYTE(ESP_AT_TYPE, 1), SHOW_HEX, .purpose = PURPOSE_FLAGS, .names = types,
     .about = "Whether it holds a program or data. From 40 on, the project gives it a meaning."},
    {"subtype", AT_BYTE(ESP_AT_SUBTYPE, 1), SHOW_HEX, .purpose = PURPOSE_FLAGS,
     .describe = describe_subtype,
     .about = "Which kind of program or data. FAT is data of subtype 81."},
    {"offset", AT_BYTE(ESP_AT_OFFSET, 4), SHOW_HEX, .purpose = PURPOSE_PLACE,
     .describe = describe_offset,
     .about = "Where it starts, in bytes from the start of the flash."},
    {"size", AT_BYTE(ESP_AT_SIZE, 4), SHOW_HEX, .purpose = PURPOSE_SIZE, .describe = describe_size,
     .about = "Its length in bytes, with the pages that wear levelling keeps for itself."},
    {"label", AT_BYTE(ESP_AT_LABEL, 16), SHOW_TEXT, .describe = describe_label,
     .about = "The name by which firmware mounts it, padded with zeros."},
    {"flags", AT_BYTE(28, 4), SHOW_HEX, PARTS(flag_rows),
     .about = "How ESP-IDF treats the partition."},
};

static const struct field sum_rows[] = {
    {"magic", AT_BYTE(0, 2), SHOW_HEX, .purpose = PURPOSE_CHECKSUM,
     .about = "The bytes EB EB mark the checksum."},
    {"reserved", AT_BYTE(2, 14), SHOW_BYTES, .purpose = PURPOSE_RESERVED, .about = "Left erased."},
    {"md5", AT_BYTE(16, 16), SHOW_BYTES, .label = "MD5", .purpose = PURPOSE_CHECKSUM,
     .about = "The MD5 of the entries before it. The boot loader verifies it; fatscope does not."},
};

static void describe_entry(const struct node *node, uint64_t value UNUSED, struct description *desc)
{
    uint64_t at = span_offset(node->whole);
    struct esp_entry entry = esp_table_entry(node->tree->image, at);
    const char *name = name_of_subtype(entry.type, entry.subtype);
    FORMAT(desc->meaning, "\"%s\", %s, %s at 0x%" PRIX64, label_at(node->tree, at + ESP_AT_LABEL).s,
           name ? name : "the project's own", word_size(entry.bytes).s, entry.offset);
    describe_offset(node, entry.offset, desc);
}

static const struct field entry_record = {
    RECORD("entry", ESP_ENTRY_BYTES), PARTS(entry_rows), .describe = describe_entry,
    .about = "Places one partition in the flash, and says what it holds."};
static const struct field sum_record = {RECORD("checksum", ESP_ENTRY_BYTES), PARTS(sum_rows),
                                        .about = "Ends the table, with a checksum of it."};

static uint64_t count_entries(const struct node *node)
{
    return span_bytes(node->whole) / ESP_ENTRY_BYTES;
}

static struct node entry_of(const struct node *node, uint64_t index)
{
    uint64_t offset = span_offset(node->whole) + index * ESP_ENTRY_BYTES;
    return esp_table_entry(node->tree->image, offset).is_checksum
               ? field_node(node, &sum_record, offset)
               : node_numbered(field_node(node, &entry_record, offset), index + 1);
}

static void describe_table(const struct node *node, struct description *desc)
{
    FORMAT(desc->label, "ESP-IDF table");
    FORMAT(desc->meaning, "%s", word_count(node->tree->tables->parts.count, "partition").s);
    desc->about = "The partition table of an ESP32's flash. It counts in bytes, and the boot "
                  "loader comes before it.";
}

static void add_part(struct tables *tables, uint64_t at, struct esp_entry entry)
{
    uint8_t first[MBR_BYTES];
    image_read(tables->image, entry.offset, first, sizeof first);
    struct part part = {.number = (unsigned)tables->parts.count + 1,
                        .scheme = SCHEME_ESP,
                        .offset = entry.offset,
                        .bytes = wear_room(tables->image, entry.offset, entry.bytes),
                        .entry = span_of_bytes(at, ESP_ENTRY_BYTES),
                        .type_name = name_of_subtype(entry.type, entry.subtype),
                        /* Firmware formats it when it first runs. */
                        .promised = entry.is_fat && !bytes_all(first, sizeof first, 0xFF)};
    if (part.promised)
        mbr_read_nested(tables, &part);
    tables_add_part(tables, part);
}

void esp_read(struct tables *tables)
{
    static const struct kind table_kind = {count_entries, entry_of, describe_table};
    struct range table = esp_table_find(tables->image);
    if (!table.end)
        return;
    tables->esp_offset = table.start;
    VEC_PUSH(tables->claims, node_make(&tables->tree->root, &table_kind, "esp_table",
                                       span_between(table.start * 8, table.end * 8)));
    for (uint64_t at = table.start; at < table.end; at += ESP_ENTRY_BYTES)
        if (esp_table_entry(tables->image, at).is_entry)
            add_part(tables, at, esp_table_entry(tables->image, at));
}
