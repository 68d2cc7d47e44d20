#include "fs/fat/boot.h"

#include "base/system.h"
#include "fs/fat/geometry.h"

enum {
    SHORTEST_BPB_END = 24, /* DOS 2.0's, which ends with the size of the FAT */
    FULL_BPB_END = 36,     /* DOS 3.31's; the extended BPB follows */
    EXTENDED_MARK_AT = 2,  /* within that... */
    TYPE_TEXT_AT = 18,
    TYPE_TEXT_REACH = 128,   /* no mistake in the fields before it moves the type text further */
    MAX_USUAL_RESERVED = 64, /* formatters use 1, or about 32 on FAT32 */
};

struct placing {
    struct boot *boot;
    unsigned at;
};

static struct field *add_row(struct placing *placing, enum bpb id, unsigned bytes)
{
    struct boot *boot = placing->boot;
    struct field *field = &boot->fields[boot->record.part_count++];
    *field = boot_rows[id];
    field->bit = placing->at * 8;
    field->bits = bytes * 8;
    if (field->bits != boot_rows[id].bits)
        field->part_count = 0;
    boot->place[id] = field;
    placing->at += bytes;
    return field;
}

static void place(struct placing *placing, enum bpb id)
{
    struct boot *boot = placing->boot;
    const struct boot_style *style = &boot->style;
    bool number = field_is_number(&boot_rows[id]);
    unsigned bytes = boot_rows[id].bits / 8;
    if (number && style->wide && bytes == 4)
        bytes = 8;
    unsigned misfit = number && style->aligned ? (placing->at - style->origin) % bytes : 0;
    if (misfit)
        add_row(placing, BPB_PADDING, bytes - misfit);
    if (id == style->resized)
        bytes = (unsigned)((int)bytes + style->by);

    struct field *field = add_row(placing, id, bytes);
    if (number && style->big_endian && bytes > 1) {
        field->big_endian = true;
        field->part_count = 0;
    }
    if (number)
        boot->value[id] = field_get(field, boot->bytes);
}

static void place_all(struct placing *placing, enum bpb first, enum bpb last)
{
    for (enum bpb id = first; id <= last; id++)
        place(placing, id);
}

/* Before DOS 3.31 the BPB was shorter, and code follows it at once. */
static void place_common(struct placing *placing)
{
    const struct boot *boot = placing->boot;
    int code = code_jump_target(boot->bytes);
    place_all(placing, BPB_JUMP, BPB_FAT_SECTORS_16);
    bool old = code >= SHORTEST_BPB_END && code < FULL_BPB_END && boot->value[BPB_SECTORS_16] &&
               boot->value[BPB_FAT_SECTORS_16] && placing->at == SHORTEST_BPB_END &&
               boot->bytes[FULL_BPB_END + EXTENDED_MARK_AT] != EXTENDED_FULL;
    for (enum bpb id = BPB_PER_TRACK; id <= BPB_SECTORS_32; id++) {
        if (old && placing->at + boot_rows[id].bits / 8 > (unsigned)code)
            return;
        place(placing, id);
    }
}

static void place_extended(struct placing *placing)
{
    struct boot *boot = placing->boot;
    uint8_t mark = boot->bytes[placing->at + EXTENDED_MARK_AT];
    bool marked = mark == EXTENDED_FULL || mark == EXTENDED_SERIAL_ONLY;
    if (!boot->fat32 && (!marked || !boot->place[BPB_SECTORS_32]))
        return;
    place_all(placing, BPB_DRIVE, BPB_EXTENDED);
    bool counts_64 = boot->fat32 && !boot->value[BPB_SECTORS_16] && !boot->value[BPB_SECTORS_32] &&
                     !system_find(boot->bytes, TYPE_TEXT_REACH, "FAT32", 5);
    if (marked || counts_64)
        place(placing, BPB_SERIAL);
    if (mark == EXTENDED_FULL || counts_64) {
        place(placing, BPB_LABEL);
        place(placing, counts_64 ? BPB_SECTORS_64 : BPB_TYPE_TEXT);
    }
}

void boot_decode(struct boot *boot, unsigned fat_bits, struct boot_style style)
{
    struct placing placing = {boot, 0};
    memset(boot->value, 0, sizeof boot->value);
    memset((void *)boot->place, 0, sizeof boot->place);
    boot->style = style;
    boot->record = (struct field){.parts = boot->fields};
    place_common(&placing);
    boot->fat32 =
        !boot->value[BPB_FAT_SECTORS_16] || (fat_bits == 32 && !boot->value[BPB_ROOT_ENTRIES]);
    /* A FAT12 or FAT16 boot sector whose FAT size was left at zero is still that. */
    if (boot->value[BPB_ROOT_ENTRIES] &&
        memcmp(boot->bytes + placing.at + TYPE_TEXT_AT, "FAT1", 4) == 0)
        boot->fat32 = false;
    if (boot->fat32)
        place_all(&placing, BPB_FAT_SECTORS_32, BPB_UNUSED);
    place_extended(&placing);
    add_row(&placing, BPB_CODE, BOOT_SIGNATURE_AT - placing.at);
    boot->value[BPB_SIGNATURE] = field_get(add_row(&placing, BPB_SIGNATURE, 2), boot->bytes);
}

bool boot_media_is_valid(uint64_t media)
{
    return media == 0xF0 || media >= 0xF8;
}

unsigned boot_believable_fields(const struct boot *boot)
{
    const uint64_t *value = boot->value;
    return 0U + geometry_sector_is_readable(value[BPB_SECTOR_BYTES]) +
           is_power_of_two(value[BPB_PER_CLUSTER]) +
           (value[BPB_FATS] == 1 || value[BPB_FATS] == 2) + boot_media_is_valid(value[BPB_MEDIA]) +
           (value[BPB_RESERVED] && value[BPB_RESERVED] <= MAX_USUAL_RESERVED);
}

bool boot_has_bpb(const struct boot *boot)
{
    return boot_believable_fields(boot) >= FIELDS_OF_A_BPB;
}

static bool derive(const struct boot *boot, struct geometry *geometry)
{
    return boot->presence != BYTES_UNREADABLE &&
           geometry_derive(geometry, boot->value, boot->fat32, boot->offset, NULL);
}

bool boot_fat_starts_at(struct image *image, uint64_t offset, unsigned media)
{
    uint8_t start[3];
    /* FF first, for a FAT whose bytes are in the wrong order. */
    return !image_read(image, offset, start, sizeof start) &&
           ((start[0] == media && start[1]) || (start[0] == 0xFF && start[2] == 0xFF));
}

bool boot_has_type_text(const uint8_t *sector)
{
    return system_find(sector + SHORTEST_BPB_END, TYPE_TEXT_REACH, "FAT1", 4) ||
           system_find(sector + SHORTEST_BPB_END, TYPE_TEXT_REACH, "FAT32", 5);
}

size_t boot_list_styles(struct boot_style base, bool resized, const uint8_t *sector,
                        struct boot_style styles[BOOT_MAX_STYLES])
{
    /* A struct may start with the sector, with the BPB, or with the OEM name. */
    static const unsigned origins[] = {0, 11, 3};
    size_t count = 0;
    if (!resized) {
        for (; count < (base.aligned ? COUNT_OF(origins) : 1); count++) {
            styles[count] = base;
            styles[count].origin = origins[count];
        }
        return count;
    }
    /* A jump of the right length is not the one to blame. */
    bool good_jump = sector[0] == JUMP_NEAR || (sector[2] == JUMP_NOP && sector[3] != JUMP_NOP);
    for (enum bpb id = good_jump ? BPB_OEM : BPB_JUMP; id <= BPB_SECTORS_32; id++)
        for (int by = -BOOT_MAX_RESIZE; by <= BOOT_MAX_RESIZE; by++)
            if (by && (int)boot_rows[id].bits / 8 + by > 0) {
                styles[count] = base;
                styles[count].resized = id;
                styles[count++].by = by;
            }
    return count;
}

void boot_read(struct boot *boot, struct image *image, uint64_t offset, unsigned fat_bits,
               struct boot_style style)
{
    boot->offset = offset;
    boot->presence = image_read(image, offset, boot->bytes, sizeof boot->bytes);
    boot_decode(boot, fat_bits, style);
}

void boot_finish(struct boot *boot, const struct field *record, unsigned sector_bytes)
{
    if (sector_bytes > BOOT_BYTES)
        add_row(&(struct placing){boot, BOOT_BYTES}, BPB_REST, sector_bytes - BOOT_BYTES);
    size_t count = boot->record.part_count;
    boot->record = *record;
    boot->record.bits = MAX(sector_bytes, BOOT_BYTES) * 8;
    boot->record.parts = boot->fields;
    boot->record.part_count = count;
}

struct span boot_span(const struct boot *boot, enum bpb field)
{
    return field_span(boot->place[boot->place[field] ? field : BPB_JUMP], boot->offset);
}

struct span boot_count_span(const struct boot *boot)
{
    return boot_span(boot, boot->value[BPB_SECTORS_16] ? BPB_SECTORS_16 : BPB_SECTORS_32);
}

struct word boot_serial(uint64_t serial)
{
    return word_of("%04X-%04X", (unsigned)(serial >> 16 & 0xFFFF), (unsigned)(serial & 0xFFFF));
}

const uint8_t *boot_bytes(const struct boot *boot, enum bpb field)
{
    return boot->place[field] ? boot->bytes + boot->place[field]->bit / 8 : NULL;
}

bool boot_geometry_at(struct image *image, uint64_t offset, struct geometry *geometry)
{
    struct boot boot;
    boot_read(&boot, image, offset, 0, (struct boot_style){0});
    return derive(&boot, geometry) && boot_has_bpb(&boot);
}

uint64_t boot_measure(struct image *image, uint64_t offset)
{
    struct geometry geometry;
    return boot_geometry_at(image, offset, &geometry) ? geometry.end - offset : 0;
}

bool boot_is_corroborated(struct image *image, uint64_t offset)
{
    struct geometry geometry;
    return boot_geometry_at(image, offset, &geometry) &&
           boot_fat_starts_at(image, geometry.fat_offset, geometry.media);
}

bool boot_has_traces(const uint8_t *sector)
{
    return code_jump_target(sector) >= 0 || boot_has_fields(sector);
}

bool boot_has_fields(const uint8_t *sector)
{
    static const struct {
        struct boot_style base;
        bool resized;
        unsigned needed;
    } layouts[] = {{{0}, false, FIELDS_AS_PROOF},
                   {{.aligned = true}, false, FIELDS_ALL},
                   {{.big_endian = true}, false, FIELDS_ALL},
                   {{0}, true, FIELDS_ALL}};
    if (boot_has_type_text(sector))
        return true;
    struct boot boot = {0};
    struct boot_style styles[BOOT_MAX_STYLES];
    memcpy(boot.bytes, sector, sizeof boot.bytes);
    for (size_t m = 0; m < COUNT_OF(layouts); m++)
        for (size_t i = boot_list_styles(layouts[m].base, layouts[m].resized, sector, styles);
             i--;) {
            boot_decode(&boot, 0, styles[i]);
            if (boot_believable_fields(&boot) >= layouts[m].needed)
                return true;
        }
    return false;
}
