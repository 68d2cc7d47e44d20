#include "fs/fat/geometry.h"

#include "fs/fat/boot.h"

enum { MIN_SECTOR = 128, MAX_SECTOR = 32768, MAX_CLUSTER_SECTORS = 255, MAX_FATS = 255 };

bool geometry_sector_is_readable(uint64_t bytes)
{
    return is_power_of_two(bytes) && bytes >= MIN_SECTOR && bytes <= MAX_SECTOR;
}

void geometry_set_bits(struct geometry *g, unsigned bits)
{
    uint64_t bad_mark = bits_max(MIN(bits, FAT32_VALUE_BITS)) - 8;
    g->bits = bits;
    g->capacity = g->fat_bytes * 8 / bits;
    g->cells = (uint32_t)MIN(g->capacity, (uint64_t)g->clusters + FIRST_CLUSTER);
    g->last = (uint32_t)MIN(g->cells, bad_mark) - 1;
}

static bool take_fields(struct geometry *g, const uint64_t *value, struct error *trouble)
{
    /* The limits matter only where an assumed layout has made a field wider. */
    static const struct {
        enum bpb field;
        uint64_t least, most;
    } limits[] = {{BPB_PER_CLUSTER, 1, MAX_CLUSTER_SECTORS},
                  {BPB_RESERVED, 1, UINT16_MAX},
                  {BPB_FATS, 1, MAX_FATS},
                  {BPB_ROOT_ENTRIES, 0, UINT16_MAX}};
    if (!geometry_sector_is_readable(value[BPB_SECTOR_BYTES]))
        return fail(trouble, "bytes_per_sector is %" PRIu64, value[BPB_SECTOR_BYTES]);
    for (size_t i = 0; i < COUNT_OF(limits); i++)
        if (value[limits[i].field] < limits[i].least || value[limits[i].field] > limits[i].most)
            return fail(trouble, "%s is %" PRIu64, boot_rows[limits[i].field].name,
                        value[limits[i].field]);

    g->sector_bytes = (uint32_t)value[BPB_SECTOR_BYTES];
    g->per_cluster = (uint32_t)value[BPB_PER_CLUSTER];
    g->reserved = (uint32_t)value[BPB_RESERVED];
    g->fats = (uint32_t)value[BPB_FATS];
    g->root_entries = (uint32_t)value[BPB_ROOT_ENTRIES];
    g->root_cluster = (uint32_t)value[BPB_ROOT_CLUSTER];
    g->media = (uint8_t)value[BPB_MEDIA];
    g->heads = (uint16_t)value[BPB_HEADS];
    g->per_track = (uint16_t)value[BPB_PER_TRACK];
    g->fat_sectors = value[value[BPB_FAT_SECTORS_16] ? BPB_FAT_SECTORS_16 : BPB_FAT_SECTORS_32];
    g->sectors = value[value[BPB_SECTORS_16] ? BPB_SECTORS_16 : BPB_SECTORS_32];
    g->sectors = g->sectors ? g->sectors : value[BPB_SECTORS_64];
    if (!g->fat_sectors || g->fat_sectors > UINT32_MAX)
        return fail(trouble, "the size of the FAT is %" PRIu64, g->fat_sectors);
    if (!g->sectors || g->sectors > IMAGE_MAX_BYTES / g->sector_bytes)
        return fail(trouble, "the count of sectors is %" PRIu64, g->sectors);
    return true;
}

bool geometry_derive(struct geometry *g, const uint64_t *value, bool fat32, uint64_t offset,
                     struct error *trouble)
{
    *g = (struct geometry){.fat32 = fat32, .offset = offset};
    if (!take_fields(g, value, trouble))
        return false;
    g->cluster_bytes = g->sector_bytes * g->per_cluster;
    g->root_sectors = (uint32_t)divide_up((uint64_t)g->root_entries * SLOT_BYTES, g->sector_bytes);
    uint64_t before_data = g->reserved + g->fats * g->fat_sectors + g->root_sectors;
    uint64_t clusters = sub_sat(g->sectors, before_data) / g->per_cluster;
    if (!clusters)
        return fail(trouble,
                    "its %" PRIu64 " sectors leave no cluster after the %" PRIu64
                    " that come before the data",
                    g->sectors, before_data);
    if (clusters > UINT32_MAX - FIRST_CLUSTER)
        return fail(trouble, "it claims %" PRIu64 " clusters", clusters);

    g->fat_offset = offset + (uint64_t)g->reserved * g->sector_bytes;
    g->fat_bytes = g->fat_sectors * g->sector_bytes;
    g->root_offset = g->fat_offset + g->fats * g->fat_bytes;
    g->data_offset = offset + before_data * g->sector_bytes;
    g->end = offset + g->sectors * g->sector_bytes;
    g->clusters = (uint32_t)clusters;
    g->cluster_offset = g->data_offset;
    g->data_end = g->data_offset + clusters * g->cluster_bytes;
    unsigned narrow = clusters <= FAT12_MAX_CLUSTERS ? 12 : 16;
    geometry_set_bits(g, fat32 ? 32 : narrow);
    return true;
}

void geometry_move_data(struct geometry *g, uint64_t start)
{
    g->data_end = start + (g->data_end - g->cluster_offset);
    g->cluster_offset = start;
    if (start < g->data_offset) {
        g->data_offset = start;
        g->root_entries = (uint32_t)((start - g->root_offset) / SLOT_BYTES);
        g->root_sectors = (uint32_t)((start - g->root_offset) / g->sector_bytes);
    }
}

static void describe_place(const struct geometry *g, const char *what, const char *sum,
                           uint64_t offset, struct description *desc)
{
    description_line(desc, "%s: sector %s%" PRIu64 "%s, byte 0x%" PRIX64, what, sum,
                     (offset - g->offset) / g->sector_bytes, g->offset ? " of the volume" : "",
                     offset);
}

void geometry_describe_fat(const struct geometry *g, unsigned copy, struct description *desc)
{
    struct word sum = word_of("%u + %u × %" PRIu64 " = ", g->reserved, copy, g->fat_sectors);
    describe_place(g, word_of("FAT %u", copy + 1).s, copy ? sum.s : "",
                   g->fat_offset + copy * g->fat_bytes, desc);
}

void geometry_describe_root(const struct geometry *g, struct description *desc)
{
    struct word sum = word_of("%u + %u × %" PRIu64 " = ", g->reserved, g->fats, g->fat_sectors);
    describe_place(g, "root", sum.s, g->root_offset, desc);
    description_line(desc, "%u slots × 32 / %u = %s", g->root_entries, g->sector_bytes,
                     word_count(g->root_sectors, "sector").s);
}

void geometry_describe_data(const struct geometry *g, struct description *desc)
{
    struct word sum = word_of("%u + %u × %" PRIu64 " + %u = ", g->reserved, g->fats, g->fat_sectors,
                              g->root_sectors);
    describe_place(g, "data", sum.s, g->data_offset, desc);
    geometry_describe_count(g, desc);
}

void geometry_describe_count(const struct geometry *g, struct description *desc)
{
    uint64_t before = (g->data_offset - g->offset) / g->sector_bytes;
    uint64_t clusters = (g->sectors - before) / g->per_cluster;
    const char *verdict =
        clusters <= FAT12_MAX_CLUSTERS ? ", under 4085, so FAT12" : ", over 4084, so FAT16";
    description_line(desc, "(%" PRIu64 " − %" PRIu64 ") / %u = %" PRIu64 " clusters%s", g->sectors,
                     before, g->per_cluster, clusters, g->fat32 ? "" : verdict);
}
