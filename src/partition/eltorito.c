#include "partition/tables.h"

enum {
    ISO_SECTOR = 2048,
    FIRST_DESCRIPTOR = 16,
    MAX_DESCRIPTORS = 32,
    BOOT_RECORD_BYTES = 75,
    CATALOG_SLOT = 32,
    VALIDATION = 0x01,
    SECTION = 0x90,
    LAST_SECTION = 0x91,
    EXTENSION = 0x44,
    BOOTABLE = 0x88,
    HARD_DISK = 4,
};

enum { RECORD_CATALOG = 5, IMAGE_MEDIA = 1, IMAGE_START = 6 }; /* in record_rows and image_rows */

static void describe_sector(const struct node *node UNUSED, uint64_t value,
                            struct description *desc)
{
    description_line(desc, "sector %" PRIu64 " × %d = byte 0x%" PRIX64, value, ISO_SECTOR,
                     value * ISO_SECTOR);
    description_point(desc, span_of_bytes(value * ISO_SECTOR, MBR_BYTES), "sector %" PRIu64, value);
}

static const struct value_name platforms[] = {
    {0, "x86 BIOS"}, {1, "PowerPC"}, {2, "Mac"}, {0xEF, "UEFI"}, {0}};
static const struct value_name media[] = {{0, "no emulation"},      {1, "1.2 MB floppy"},
                                          {2, "1.44 MB floppy"},    {3, "2.88 MB floppy"},
                                          {HARD_DISK, "hard disk"}, {0}};

static const struct field record_rows[] = {
    {"type", AT_BYTE(0, 1), SHOW_DECIMAL, .purpose = PURPOSE_FLAGS,
     .about = "0 makes this volume descriptor a boot record."},
    {"standard", AT_BYTE(1, 5), SHOW_TEXT, .about = "Marks an ISO 9660 volume descriptor."},
    {"version", AT_BYTE(6, 1), SHOW_DECIMAL, .purpose = PURPOSE_FLAGS, .about = "Always 1."},
    {"system", AT_BYTE(7, 23), SHOW_TEXT, .about = "Names the boot scheme."},
    {"unused", AT_BYTE(30, 41), SHOW_BYTES, .purpose = PURPOSE_RESERVED, .about = "Zeros."},
    {"catalog", AT_BYTE(71, 4), SHOW_DECIMAL, .purpose = PURPOSE_PLACE, .describe = describe_sector,
     .about = "The 2048-byte sector that holds the boot catalog."},
};

static const struct field validation_rows[] = {
    {"header", AT_BYTE(0, 1), SHOW_HEX, .purpose = PURPOSE_FLAGS,
     .about = "01 starts the catalog."},
    {"platform", AT_BYTE(1, 1), SHOW_HEX, .purpose = PURPOSE_FLAGS, .names = platforms,
     .about = "What the first image boots on."},
    {"reserved", AT_BYTE(2, 2), SHOW_HEX, .purpose = PURPOSE_RESERVED, .about = "Zero."},
    {"maker", AT_BYTE(4, 24), SHOW_BYTES, .about = "Text that names the disc's maker, or zeros."},
    {"checksum", AT_BYTE(28, 2), SHOW_HEX, .purpose = PURPOSE_CHECKSUM,
     .about = "Makes the entry's 16 words add up to zero."},
    {"signature", AT_BYTE(30, 2), SHOW_HEX, .purpose = PURPOSE_CHECKSUM,
     .about = "The bytes 55 AA."},
};

static const struct field section_rows[] = {
    {"header", AT_BYTE(0, 1), SHOW_HEX, .purpose = PURPOSE_FLAGS,
     .about = "90 starts a section, and 91 the last one."},
    {"platform", AT_BYTE(1, 1), SHOW_HEX, .purpose = PURPOSE_FLAGS, .names = platforms,
     .about = "What its images boot on."},
    {"count", AT_BYTE(2, 2), SHOW_DECIMAL, .purpose = PURPOSE_SIZE,
     .about = "How many images follow."},
    {"id", AT_BYTE(4, 28), SHOW_BYTES, .about = "Text that names the section, or zeros."},
};

static const struct field image_rows[] = {
    {"bootable", AT_BYTE(0, 1), SHOW_HEX, .purpose = PURPOSE_FLAGS,
     .about = "88 if firmware may boot this image, else 00."},
    {"media", AT_BYTE(1, 1), SHOW_HEX, .purpose = PURPOSE_FLAGS, .names = media,
     .about = "The kind of drive that a BIOS makes of it."},
    {"load_segment", AT_BYTE(2, 2), SHOW_HEX, .purpose = PURPOSE_PLACE,
     .about = "Where a BIOS loads it; 0 means 07C0."},
    {"system_type", AT_BYTE(4, 1), SHOW_HEX, .purpose = PURPOSE_FLAGS,
     .about = "For a hard disk, the type of its partition."},
    {"unused", AT_BYTE(5, 1), SHOW_HEX, .purpose = PURPOSE_RESERVED, .about = "Zero."},
    {"sectors", AT_BYTE(6, 2), SHOW_DECIMAL, .purpose = PURPOSE_SIZE,
     .about =
         "How many 512-byte sectors to load. Often not the image's size, which its BPB gives."},
    {"start", AT_BYTE(8, 4), SHOW_DECIMAL, .purpose = PURPOSE_PLACE, .describe = describe_sector,
     .about = "The 2048-byte sector at which the image starts."},
    {"criteria", AT_BYTE(12, 20), SHOW_BYTES, .about = "A vendor's rules for choosing an image."},
};

static void describe_image(const struct node *node, uint64_t value UNUSED, struct description *desc)
{
    uint8_t slot[CATALOG_SLOT];
    image_read(node->tree->image, span_offset(node->whole), slot, sizeof slot);
    const char *name = field_name_of(media, field_get(&image_rows[IMAGE_MEDIA], slot) & 0xF);
    FORMAT(desc->meaning, "boot image, %s", name ? name : "unknown media");
    describe_sector(node, field_get(&image_rows[IMAGE_START], slot), desc);
}

static const struct field descriptor_record = {
    RECORD("el_torito", BOOT_RECORD_BYTES), .label = "El Torito", PARTS(record_rows),
    .about = "The ISO volume descriptor that places the boot catalog."};
static const struct field validation_record = {
    RECORD("entry", CATALOG_SLOT), PARTS(validation_rows),
    .about = "The validation entry, which starts the catalog."};
static const struct field section_record = {
    RECORD("entry", CATALOG_SLOT), PARTS(section_rows),
    .about = "A section header: the images for one platform follow."};
static const struct field image_record = {RECORD("entry", CATALOG_SLOT), PARTS(image_rows),
                                          .describe = describe_image,
                                          .about = "Places one boot image."};
static const struct field extension_record = {
    "entry", AT_BYTE(0, CATALOG_SLOT), SHOW_BYTES,
    .about = "More selection criteria for the image before it."};

static const struct field *record_for(uint8_t first)
{
    if (first == SECTION || first == LAST_SECTION)
        return &section_record;
    if (first == VALIDATION)
        return &validation_record;
    return first == BOOTABLE || first == 0 ? &image_record : &extension_record;
}

static uint64_t count_slots(const struct node *node)
{
    return span_bytes(node->whole) / CATALOG_SLOT;
}

static struct node slot_of(const struct node *node, uint64_t index)
{
    uint64_t offset = span_offset(node->whole) + index * CATALOG_SLOT;
    uint8_t first = 0;
    image_read(node->tree->image, offset, &first, 1);
    return node_numbered(field_node(node, record_for(first), offset), index);
}

static void describe_catalog(const struct node *node, struct description *desc)
{
    FORMAT(desc->label, "Boot catalog");
    FORMAT(desc->meaning, "%s", word_count(count_slots(node), "entry").s);
    desc->about = "Lists the ISO's boot images. The one for UEFI is a FAT volume.";
}

static void add_image(struct tables *tables, const uint8_t *slot, uint64_t entry,
                      const char *platform)
{
    uint64_t offset = field_get(&image_rows[IMAGE_START], slot) * ISO_SECTOR;
    if ((field_get(&image_rows[IMAGE_MEDIA], slot) & 0xF) == HARD_DISK) {
        uint8_t first[MBR_ENTRY_BYTES];
        image_read(tables->image, offset + MBR_TABLE, first, sizeof first);
        offset += field_get(&mbr_entry_rows[MBR_START], first) * MBR_BYTES;
    }
    uint64_t bytes = offset ? tables->probe->measure(tables->image, offset) : 0;
    if (!bytes)
        return;
    unsigned number = 0;
    VEC_EACH (part, tables->parts) {
        if (part->offset == offset)
            return;
        number = MAX(number, part->number);
    }
    tables_add_part(tables, (struct part){.number = number + 1,
                                          .scheme = SCHEME_EL_TORITO,
                                          .offset = offset,
                                          .bytes = bytes,
                                          .type_name = platform,
                                          .entry = span_of_bytes(entry, CATALOG_SLOT),
                                          .promised = true});
}

static void read_catalog(struct tables *tables, uint64_t offset)
{
    static const struct kind catalog_kind = {count_slots, slot_of, describe_catalog};
    uint8_t catalog[ISO_SECTOR];
    if (image_read(tables->image, offset, catalog, sizeof catalog) || catalog[0] != VALIDATION)
        return;
    const char *platform = NULL;
    uint64_t at = 0;
    for (; at < ISO_SECTOR && !bytes_all(catalog + at, CATALOG_SLOT, 0); at += CATALOG_SLOT) {
        const struct field *record = record_for(catalog[at]);
        if (record == &image_record)
            add_image(tables, catalog + at, offset + at, platform);
        else if (record != &extension_record)
            platform = field_name_of(platforms, catalog[at + 1]);
    }
    if (at == ISO_SECTOR)
        notes_add(tables->notes, "only the first %d entries of the boot catalog are read",
                  ISO_SECTOR / CATALOG_SLOT);
    VEC_PUSH(tables->claims, node_make(&tables->tree->root, &catalog_kind, "boot_catalog",
                                       span_of_bytes(offset, at)));
}

bool eltorito_read(struct tables *tables)
{
    static const char boot_mark[] = "\0CD001\1EL TORITO SPECIFICATION";
    bool is_iso = false;
    for (uint64_t i = 0; i < MAX_DESCRIPTORS; i++) {
        uint8_t descriptor[BOOT_RECORD_BYTES];
        uint64_t offset = (FIRST_DESCRIPTOR + i) * ISO_SECTOR;
        if (image_read(tables->image, offset, descriptor, sizeof descriptor) ||
            memcmp(descriptor + 1, "CD001", 5) != 0)
            break;
        is_iso = true;
        if (memcmp(descriptor, boot_mark, sizeof boot_mark - 1) == 0) {
            VEC_PUSH(tables->claims, field_node(&tables->tree->root, &descriptor_record, offset));
            read_catalog(tables, field_get(&record_rows[RECORD_CATALOG], descriptor) * ISO_SECTOR);
            break;
        }
    }
    return is_iso;
}
