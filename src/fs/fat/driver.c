/* Whether well-known drivers would mount a volume. Each has a function that follows its own
 * arithmetic, overflows included. tests/drivers/run puts the tested ones to the real thing. */
#include "fs/fat/fat.h"

#include "fs/fat/cells.h"
#include "partition/tables.h"

enum {
    TEXT_AT_16 = 54,
    TEXT_AT_32 = 82,
    FAT_SECTORS_32_AT = 36,
    VERSION_AT = 42,
    LARGEST_SECTOR = 4096
};

/* The boot sector as a driver takes it: the 16-bit fields where they are set, else the 32-bit ones.
 */
struct bpb_view {
    const struct volume *volume;
    const struct boot *boot;
    const uint64_t *value;
    bool fat32;
    uint64_t sector; /* 0 unless it is a power of two; so is the next */
    uint64_t per_cluster;
    uint64_t fat_sectors, sectors;
    uint64_t before_root, root_sectors;
    enum bpb fat_field, total_field;
};

#define NO_ROOM "is less than the layout needs for one cluster"

struct objection {
    enum bpb field;
    bool applies;
    const char *why;
};

static struct bpb_view view_of(const struct volume *volume)
{
    const struct boot *boot = &fat_of(volume)->boot;
    const uint64_t *v = boot->value;
    struct bpb_view b = {volume, boot, v, !v[BPB_FAT_SECTORS_16]};
    b.sector = is_power_of_two(v[BPB_SECTOR_BYTES]) ? v[BPB_SECTOR_BYTES] : 0;
    b.per_cluster = is_power_of_two(v[BPB_PER_CLUSTER]) ? v[BPB_PER_CLUSTER] : 0;
    b.fat_field = b.fat32 && boot->fat32 ? BPB_FAT_SECTORS_32 : BPB_FAT_SECTORS_16;
    b.fat_sectors =
        b.fat32 && !boot->fat32 ? le32(boot->bytes + FAT_SECTORS_32_AT) : v[b.fat_field];
    b.total_field =
        v[BPB_SECTORS_16] || !(v[BPB_SECTORS_32] || boot->fat32) ? BPB_SECTORS_16 : BPB_SECTORS_32;
    b.sectors = v[b.total_field];
    b.before_root = v[BPB_RESERVED] + v[BPB_FATS] * b.fat_sectors;
    b.root_sectors = divide_up(v[BPB_ROOT_ENTRIES] * SLOT_BYTES, MAX(b.sector, 1));
    return b;
}

/* A total that is too small makes this wrap round, as it does in most drivers. */
static uint64_t clusters_after(const struct bpb_view *b, uint64_t root_sectors)
{
    return (b->sectors - b->before_root - root_sectors) / MAX(b->per_cluster, 1);
}

static bool has_text(const struct bpb_view *b, size_t at, const char *text)
{
    const uint8_t *placed = boot_bytes(b->boot, BPB_TYPE_TEXT);
    bool is_placed = placed && b->boot->fat32 == (at == TEXT_AT_32);
    return memcmp(is_placed ? placed : b->boot->bytes + at, text, strlen(text)) == 0;
}

static uint64_t version_of(const struct bpb_view *b)
{
    return b->boot->fat32 ? b->value[BPB_VERSION] : le16(b->boot->bytes + VERSION_AT);
}

static bool has_sector(const struct bpb_view *b, uint64_t sector)
{
    return b->volume->offset + (sector + 1) * b->sector <= b->volume->image->size;
}

static uint64_t fat_offset(const struct bpb_view *b, uint64_t copy)
{
    return b->volume->offset + (b->value[BPB_RESERVED] + copy * b->fat_sectors) * b->sector;
}

/* A cell as it was meant, if a mistake is assumed; 0 where the image has none. What cannot be read
 * is no reason to refuse, so the caller says what stands in for it. */
static uint32_t read_cell(const struct bpb_view *b, uint64_t copy, unsigned bits, uint32_t cell,
                          uint32_t unreadable)
{
    struct cell_encoding encoding = fat_of(b->volume)->encoding.cells;
    uint8_t byte = 0;
    encoding.bits = bits;
    if (image_read(b->volume->image, fat_offset(b, copy) + (uint64_t)cell * bits / 8, &byte, 1) ==
        BYTES_UNREADABLE)
        return unreadable;
    return cell_read_at(b->volume->image, fat_offset(b, copy), &encoding, cell);
}

/* The size of the drive's sectors, if a table or the device itself tells; else 0. */
static uint64_t drive_sector(const struct bpb_view *b)
{
    const struct tables *tables = b->volume->tree->tables;
    VEC_EACH (part, tables->parts)
        if (part->offset == b->volume->offset && part_is_in_sectors(part))
            return tables->sector_bytes;
    return b->volume->image->sector_bytes;
}

/* Sets the verdict, and returns true, at the first that applies. */
static bool refuses(const struct bpb_view *b, const struct objection *objections, size_t count,
                    struct driver_verdict *verdict)
{
    for (const struct objection *o = objections; o < objections + count; o++)
        if (o->applies) {
            verdict->field = boot_rows[o->field].name;
            verdict->why = o->why;
            verdict->span = b->boot->place[o->field] ? boot_span(b->boot, o->field)
                                                     : span_of_bytes(b->boot->offset, BOOT_BYTES);
            return true;
        }
    return false;
}

#define REFUSES(b, objections, verdict) refuses(b, objections, COUNT_OF(objections), verdict)

/* What all but U-Boot ask first. */
static bool refuses_basics(const struct bpb_view *b, uint64_t least_sector, uint64_t most_sector,
                           struct driver_verdict *verdict)
{
    const struct objection objections[] = {
        {BPB_SECTOR_BYTES, !b->sector, "is no power of two"},
        {BPB_SECTOR_BYTES, b->sector < least_sector,
         least_sector == BOOT_BYTES ? "is under 512" : "is under 128"},
        {BPB_SECTOR_BYTES, b->sector > most_sector, "is over 4096"},
        {BPB_PER_CLUSTER, !b->per_cluster, "is no power of two"},
        {BPB_RESERVED, !b->value[BPB_RESERVED], "is 0"},
        {BPB_FATS, !b->value[BPB_FATS], "is 0"},
        {b->fat_field, !b->fat_sectors, "is 0"},
    };
    return REFUSES(b, objections, verdict);
}

static bool jumps(const struct bpb_view *b, uint8_t other)
{
    return *b->boot->bytes == JUMP_SHORT || *b->boot->bytes == JUMP_NEAR ||
           *b->boot->bytes == other;
}

/* Linux walks the chain when it mounts, and takes a bad cluster's mark for an end. */
static bool has_whole_root(const struct bpb_view *b, uint64_t clusters)
{
    enum { MOST_STEPS = 65536, VALUE = 0x0FFFFFFF, BAD = 0x0FFFFFF7 };
    uint64_t cluster = b->value[BPB_ROOT_CLUSTER];
    if (!cluster)
        return true;
    for (unsigned step = 0; step < MOST_STEPS && cluster - FIRST_CLUSTER < clusters; step++)
        if ((cluster = read_cell(b, 0, 32, (uint32_t)cluster, VALUE) & VALUE) >= BAD)
            return true;
    return false;
}

/* Each returns the width of the cells that the driver reads, or 0 with the reason in the verdict.
 */
static unsigned judge_linux(const struct bpb_view *b, struct driver_verdict *verdict)
{
    enum { MOST_FAT32 = 0x0FFFFFF6 };
    if (refuses_basics(b, BOOT_BYTES, LARGEST_SECTOR, verdict))
        return 0;
    const uint64_t *v = b->value;
    uint64_t stated = (uint32_t)clusters_after(b, b->root_sectors);
    unsigned narrow = stated > FAT12_MAX_CLUSTERS ? 16 : 12;
    unsigned bits = b->fat32 ? 32 : narrow;
    uint64_t clusters =
        MIN(stated, (uint32_t)(b->fat_sectors * b->sector * 8 / bits) - FIRST_CLUSTER);
    const struct objection objections[] = {
        {BPB_MEDIA, !boot_media_is_valid(v[BPB_MEDIA]), "is not F0 or F8 to FF"},
        {BPB_SECTOR_BYTES, b->sector < drive_sector(b), "is less than the drive's"},
        {BPB_FSINFO, b->fat32 && !has_sector(b, MAX(v[BPB_FSINFO], 1)),
         "names a sector past the end"},
        {BPB_ROOT_ENTRIES, v[BPB_ROOT_ENTRIES] * SLOT_BYTES % b->sector,
         "does not fill whole sectors"},
        {b->total_field, clusters > (b->fat32 ? MOST_FAT32 : FAT16_MAX_CLUSTERS),
         b->sectors < b->before_root ? NO_ROOM : "gives too many clusters"},
        {BPB_FAT_SECTORS_16, b->fat32 && !b->boot->fat32, "is 0"},
        {BPB_ROOT_CLUSTER, b->fat32 && !has_whole_root(b, clusters), "starts no whole chain"},
    };
    return REFUSES(b, objections, verdict) ? 0 : bits;
}

static unsigned judge_fatfs(const struct bpb_view *b, struct driver_verdict *verdict)
{
    enum {
        CALL = 0xE8,
        FEWEST = 33,
        MOST_FAT12 = 4085,
        MOST_FAT16 = 65525,
        MOST_FAT32 = 0x0FFFFFF5,
        LEAST_TOTAL_16 = 64,
        LEAST_TOTAL_32 = 65536
    };
    const uint64_t *v = b->value;
    const struct objection first[] = {
        {BPB_JUMP, !jumps(b, CALL), "does not start with EB, E9 or E8"}};
    if (REFUSES(b, first, verdict) || refuses_basics(b, BOOT_BYTES, LARGEST_SECTOR, verdict))
        return 0;
    uint64_t clusters =
        b->sectors > b->before_root + b->root_sectors ? clusters_after(b, b->root_sectors) : 0;
    unsigned narrow = clusters > MOST_FAT12 ? 16 : 12;
    unsigned bits = clusters > MOST_FAT16 ? 32 : narrow;
    bool is_signed = v[BPB_SIGNATURE] == MBR_SIGNATURE;
    bool is_named = is_signed && has_text(b, TEXT_AT_32, "FAT32   ");
    const struct objection objections[] = {
        {BPB_SECTOR_BYTES, drive_sector(b) && b->sector != drive_sector(b), "is not the drive's"},
        {BPB_FATS, v[BPB_FATS] > 2, "is not 1 or 2"},
        {BPB_SIGNATURE, b->fat32 && !is_signed, "is not 55 AA on FAT32"},
        {BPB_TYPE_TEXT, b->fat32 && !is_named, "is not \"FAT32   \""},
        {BPB_ROOT_ENTRIES, v[BPB_ROOT_ENTRIES] * SLOT_BYTES % b->sector,
         "does not fill whole sectors"},
        {b->total_field, !clusters, NO_ROOM},
        {BPB_SECTORS_16,
         !is_named && v[BPB_SECTORS_16] < LEAST_TOTAL_16 && v[BPB_SECTORS_32] < LEAST_TOTAL_32,
         v[BPB_SECTORS_16] ? "is under 64" : "is 0, though the count would fit in it"},
        {b->total_field, clusters < FEWEST, "gives 32 clusters or fewer"},
        {b->total_field, b->fat32 && bits != 32 && !v[BPB_ROOT_ENTRIES],
         "gives too few clusters for FAT32"},
        {b->total_field, clusters > MOST_FAT32 || (bits == 32 && !b->fat32 && v[BPB_ROOT_ENTRIES]),
         "gives too many clusters"},
        {BPB_ROOT_ENTRIES, bits == 32 && v[BPB_ROOT_ENTRIES], "is not 0 on FAT32"},
        {BPB_ROOT_ENTRIES, (bits != 32 || !is_named) && !v[BPB_ROOT_ENTRIES], "is 0"},
        {BPB_VERSION, bits == 32 && version_of(b), "is not 0"},
        {b->fat_field, (clusters + FIRST_CLUSTER) * bits > b->fat_sectors * b->sector * 8,
         "is too small for the clusters"},
    };
    return REFUSES(b, objections, verdict) ? 0 : bits;
}

static unsigned judge_windows(const struct bpb_view *b, struct driver_verdict *verdict)
{
    enum { FM_TOWNS = 0x49, MOST_FAT12 = 4086, SMALLEST_SECTOR = 128, UNKNOWN_MEDIA = 0xFA };
    const uint64_t *v = b->value;
    const struct objection first[] = {
        {BPB_JUMP, !jumps(b, FM_TOWNS), "does not start with EB, E9 or 49"}};
    if (REFUSES(b, first, verdict) || refuses_basics(b, SMALLEST_SECTOR, LARGEST_SECTOR, verdict))
        return 0;
    const struct objection objections[] = {
        {BPB_MEDIA, !boot_media_is_valid(v[BPB_MEDIA]) || v[BPB_MEDIA] == UNKNOWN_MEDIA,
         v[BPB_MEDIA] == UNKNOWN_MEDIA ? "is FA, which it does not know" : "is not F0 or F8 to FF"},
        {BPB_ROOT_ENTRIES, !b->fat32 && !v[BPB_ROOT_ENTRIES], "is 0"},
        {b->total_field, b->sectors < b->before_root + b->root_sectors + b->per_cluster, NO_ROOM},
        {BPB_VERSION, b->fat32 && version_of(b), "is not 0"},
        {BPB_FLAGS, b->fat32 && v[BPB_FLAGS] & FLAGS_NO_MIRROR, "turns mirroring off"},
        {BPB_SECTOR_BYTES, drive_sector(b) && b->sector != drive_sector(b), "is not the drive's"},
    };
    unsigned narrow = clusters_after(b, b->root_sectors) > MOST_FAT12 ? 16 : 12;
    if (REFUSES(b, objections, verdict))
        return 0;
    return b->fat32 ? 32 : narrow;
}

static unsigned judge_uefi(const struct bpb_view *b, struct driver_verdict *verdict)
{
    const uint64_t *v = b->value;
    if (refuses_basics(b, BOOT_BYTES, LARGEST_SECTOR, verdict))
        return 0;
    uint64_t root_sectors = b->fat32 ? 0 : b->root_sectors;
    uint64_t clusters = clusters_after(b, root_sectors);
    unsigned narrow = clusters > FAT12_MAX_CLUSTERS ? 16 : 12;
    unsigned bits = b->fat32 ? 32 : narrow;
    bool is_short = b->sectors < b->before_root + root_sectors;
    const struct objection objections[] = {
        {b->total_field, !b->sectors || b->sectors <= v[BPB_RESERVED] || (is_short && !b->fat32),
         NO_ROOM},
        {BPB_MEDIA, !boot_media_is_valid(v[BPB_MEDIA]) && v[BPB_MEDIA] > 1,
         "is not 00, 01, F0 or F8 to FF"},
        {BPB_ROOT_ENTRIES, !b->fat32 && !v[BPB_ROOT_ENTRIES], "is 0"},
        {BPB_FAT_SECTORS_16, b->fat32 && !b->boot->fat32, "is 0"},
        {BPB_VERSION, b->fat32 && version_of(b), "is not 0"},
        {BPB_FLAGS, b->fat32 && v[BPB_FLAGS] & FLAGS_NO_MIRROR, "turns mirroring off"},
        {b->total_field, b->fat32 && clusters <= FAT16_MAX_CLUSTERS,
         "gives too few clusters for FAT32"},
        {b->total_field, !b->fat32 && clusters > FAT16_MAX_CLUSTERS, "gives too many clusters"},
        {BPB_RESERVED, bits != 12 && !has_sector(b, v[BPB_RESERVED]),
         "puts the FAT past the end"}, /* it reads cell 1 */
    };
    return REFUSES(b, objections, verdict) ? 0 : bits;
}

/* It counts in sectors of 512 bytes, and in 32 bits. */
static unsigned judge_grub(const struct bpb_view *b, struct driver_verdict *verdict)
{
    enum { MOST_FAT12 = 4085, ANY_SECTOR = 32768, DRIVE_KIND_BIT = 0x08 /* tells F0 from F8 */ };
    const uint64_t *v = b->value;
    if (refuses_basics(b, BOOT_BYTES, ANY_SECTOR, verdict))
        return 0;
    uint64_t units = MAX(b->sector / BOOT_BYTES, 1);
    uint64_t before_root = (uint32_t)(b->before_root * units) / units;
    uint32_t cells = (uint32_t)((b->sectors - before_root - b->root_sectors) * units) /
                         (uint32_t)(b->per_cluster * units) +
                     FIRST_CLUSTER;
    unsigned narrow = cells > MOST_FAT12 + FIRST_CLUSTER ? 16 : 12;
    unsigned bits = b->fat32 ? 32 : narrow;
    uint64_t copy =
        b->fat32 && v[BPB_FLAGS] & FLAGS_NO_MIRROR ? v[BPB_FLAGS] & FLAGS_ACTIVE_FAT : 0;
    uint64_t fat = v[BPB_RESERVED] + copy * b->fat_sectors;
    uint32_t mask = (uint32_t)bits_max(MIN(bits, 28U));
    uint32_t ones = mask & ~0xFFU;
    uint32_t first = read_cell(b, copy, bits, 0, ones | (uint32_t)v[BPB_MEDIA]) & mask;
    bool has_root_chain =
        b->fat32 && v[BPB_ROOT_CLUSTER] >= FIRST_CLUSTER && v[BPB_ROOT_CLUSTER] != UINT32_MAX;
    const struct objection objections[] = {
        {b->total_field, cells <= FIRST_CLUSTER || b->sectors <= fat, NO_ROOM},
        {BPB_ROOT_ENTRIES, b->fat32 && v[BPB_ROOT_ENTRIES], "is not 0 on FAT32"},
        {BPB_VERSION, b->fat32 && version_of(b), "is not 0"},
        {BPB_FLAGS, copy > v[BPB_FATS], "names a FAT that is not there"},
    };
    if (REFUSES(b, objections, verdict))
        return 0;
    if ((first & ones) != ones) {
        verdict->field = "cell 0";
        verdict->why = "is not the media byte with all higher bits set";
        verdict->span = span_of_bytes(fat_offset(b, copy), divide_up(bits, 8));
        return 0;
    }
    const struct objection later[] = {
        {BPB_MEDIA, (first | DRIVE_KIND_BIT) != (ones | v[BPB_MEDIA] | DRIVE_KIND_BIT),
         "does not match the FAT's cell 0"},
        {b->fat_field, !b->fat32 && !has_sector(b, before_root),
         "leads to a root past the image's end"},
        {BPB_ROOT_CLUSTER,
         has_root_chain &&
             !has_sector(b, before_root + (v[BPB_ROOT_CLUSTER] - FIRST_CLUSTER) * b->per_cluster),
         "lies past the image's end"},
    };
    return REFUSES(b, later, verdict) ? 0 : bits;
}

static unsigned judge_uboot(const struct bpb_view *b, struct driver_verdict *verdict)
{
    enum { LARGEST_CLUSTER = 65536 };
    const uint64_t *v = b->value;
    unsigned narrow = has_text(b, TEXT_AT_16, "FAT12   ") ? 12 : 16;
    unsigned device = b->volume->tree->tables->sector_bytes;
    const struct objection objections[] = {
        {BPB_SIGNATURE, v[BPB_SIGNATURE] != MBR_SIGNATURE, "is not 55 AA"},
        {BPB_FAT_SECTORS_16, b->fat32 && !b->boot->fat32, "is 0"},
        {BPB_TYPE_TEXT, b->fat32 && !has_text(b, TEXT_AT_32, "FAT32   "), "is not \"FAT32   \""},
        {BPB_TYPE_TEXT, !b->fat32 && narrow == 16 && !has_text(b, TEXT_AT_16, "FAT16   "),
         "is not \"FAT12   \" or \"FAT16   \""},
        {BPB_SECTOR_BYTES, v[BPB_SECTOR_BYTES] != device,
         device == BOOT_BYTES ? "is not the drive's (512 is assumed)" : "is not the drive's"},
        {BPB_PER_CLUSTER, !v[BPB_PER_CLUSTER], "is 0"},
        {BPB_PER_CLUSTER, v[BPB_PER_CLUSTER] * device > LARGEST_CLUSTER,
         "makes clusters of over 64 KiB"},
    };
    if (REFUSES(b, objections, verdict))
        return 0;
    return b->fat32 ? 32 : narrow;
}

size_t driver_judge_all(const struct volume *volume, struct driver_verdict verdicts[DRIVERS_MAX])
{
    static const struct {
        struct driver_verdict who;
        unsigned (*judge)(const struct bpb_view *b, struct driver_verdict *verdict);
    } drivers[] = {
        {{"linux", "Linux", "Linux 6.1", true}, judge_linux},
        {{"fatfs", "FatFs", "FatFs R0.16"}, judge_fatfs},
        {{"windows", "Windows", "Microsoft's fastfat sample"}, judge_windows},
        {{"uefi", "UEFI", "EDK2 2022.11", true}, judge_uefi},
        {{"grub", "GRUB", "GRUB 2.06", true}, judge_grub},
        {{"uboot", "U-Boot", "U-Boot 2023.01", true}, judge_uboot},
    };
    static const char *const types[] = {[12] = "FAT12", [16] = "FAT16", [32] = "FAT32"};
    const struct bpb_view view = view_of(volume);
    if (view.boot->presence == BYTES_UNREADABLE)
        return 0;
    for (size_t i = 0; i < COUNT_OF(drivers); i++) {
        verdicts[i] = drivers[i].who;
        verdicts[i].type = types[drivers[i].judge(&view, &verdicts[i])];
    }
    return COUNT_OF(drivers);
}
