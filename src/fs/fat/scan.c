/* Finds FAT volumes by a boot sector, its backup, a FAT, or the . entries of folders. */
#include "fs/scan.h"

#include "fs/fat/fsinfo.h"
#include "fs/fat/guess.h"
#include "fs/fat/slot.h"
#include "fs/owners.h"
#include "fs/table.h"
#include "partition/tables.h"

enum {
    USUAL_RESERVED_32 = 32,
    MAX_RESERVED_16 = 128,
    MAX_RESERVED_32 = 8192,
    MODERN_ALIGNMENT = 2048, /* partitioning tools start a volume at a multiple of this sector... */
    OLD_START = 63,          /* ...or at the second track */
};

/* Three bytes are a weak sign, so a guessed volume must have files that mostly read, or be new. */
static bool is_convincing(struct volume *volume, struct progress *progress)
{
    uint8_t first[SLOT_BYTES];
    image_read(volume->image, geometry_of(volume)->root_offset, first, sizeof first);
    const struct owners *owners =
        !first[0] || slot_starts_folder(first) ? owners_require(volume, progress) : NULL;
    if (!owners)
        return false;
    uint32_t entries = owners->files + owners->folders;
    if (entries)
        return owners->broken * 2 < entries;
    return volume->table.copies == 2 && owners->fragments.used <= volume->root.is_chain;
}

static bool try_volume(struct scanning *scanning, uint64_t offset, enum origin origin,
                       const char *by)
{
    struct volume *volume = scanning->open(scanning, &fat_type, offset, 0);
    enum origin found = volume ? fat_of(volume)->origin : ORIGIN_NONE;
    bool by_fat = found == ORIGIN_DOS1 || found == ORIGIN_INFERRED;
    bool good = origin == ORIGIN_INFERRED ? by_fat && is_convincing(volume, scanning->progress)
                                          : found == origin;
    if (good)
        scanning->report(scanning, volume, by, origin >= ORIGIN_DOS1);
    else
        scanning->close(volume);
    return good;
}

/* Whether a . entry is that of a known volume's folder, or part of one of its files. */
static bool is_explained(const struct scanning *scanning, uint64_t offset, uint32_t named)
{
    VEC_EACH (inside, scanning->inside) {
        struct volume *volume = *inside;
        uint32_t cluster = volume_cluster_at(volume, offset);
        if (!volume_has_cluster(volume, cluster))
            continue;
        if (volume_cluster_offset(volume, named) == offset ||
            !volume_cluster_is_free(volume, cluster))
            return true;
    }
    return false;
}

/* The likeliest start of a volume whose tables are gone: the last usual one with room for a FAT. */
static uint64_t start_before(const struct scanning *scanning, const struct geometry *g)
{
    uint64_t fats = 2 * divide_up((uint64_t)g->clusters * g->bits, 8);
    uint64_t latest = sub_sat(g->root_offset, MIN(fats, g->root_offset - g->offset)) / SCAN_SECTOR;
    uint64_t sector = latest >= MODERN_ALIGNMENT ? latest - latest % MODERN_ALIGNMENT : 0;
    VEC_EACH (part, scanning->tree->tables->parts)
        if (part->number && g->root_offset - part->offset < part->bytes)
            return part->offset;
    return MAX(sector * SCAN_SECTOR, g->offset);
}

static void try_folder(struct scanning *scanning, struct fat_scan *scan, uint64_t offset,
                       uint32_t named)
{
    enum { SEARCHED_AT_ONCE = 64 << 20 };
    if (offset < scan->folders_from || is_explained(scanning, offset, named))
        return;
    /* Inside another volume, it is what a new format has left of an older one. */
    const struct volume *newer = scanning->inside.count ? VEC_LAST(scanning->inside) : NULL;
    uint64_t start = newer ? newer->offset + SCAN_SECTOR
                           : MAX(scanning->passed, scanning->tree->reading->offset);
    uint64_t near = newer ? table_end_offset(newer) : start;
    struct volume *first_try = newer ? NULL : scanning->open(scanning, &fat_type, start, 0);
    if (first_try && first_try->table.was_not_found)
        start = start_before(scanning, geometry_of(first_try));
    scanning->close(first_try);
    if (!try_volume(scanning, start, ORIGIN_FOLDERS, "folders") && near != start)
        try_volume(scanning, near, ORIGIN_FOLDERS, "folders");
    /* Opening at the same start again would find the same. */
    if (newer)
        scan->folders_from = newer->end;
    else if (!is_explained(scanning, offset, named))
        scan->folders_from = offset + SEARCHED_AT_ONCE;
}

static bool has_fat(struct image *image, const struct geometry *g, uint64_t back)
{
    uint8_t start[SLOT_BYTES];
    for (unsigned copy = 0; copy < MIN(g->fats, 2); copy++)
        if (!image_read(image, g->fat_offset + copy * g->fat_bytes - back, start, sizeof start) &&
            guess_is_fat_start(start))
            return true;
    return false;
}

static void try_boot_sector(struct scanning *scanning, uint64_t offset)
{
    struct image *image = scanning->tree->image;
    struct geometry g;
    if (!boot_geometry_at(image, offset, &g))
        return;
    uint64_t back = (uint64_t)BOOT_USUAL_BACKUP * g.sector_bytes;
    if (boot_is_corroborated(image, offset) || has_fat(image, &g, 0))
        try_volume(scanning, offset, ORIGIN_BPB, "boot sector");
    else if (g.fat32 && offset >= back && has_fat(image, &g, back))
        try_volume(scanning, offset - back, ORIGIN_BACKUP, "backup boot sector");
}

/* The reserved sectors cannot be counted any more, so take the likeliest start before the FAT. */
static uint64_t guess_start(const struct scanning *scanning, uint64_t fsinfo, uint64_t fat,
                            bool fat32)
{
    uint64_t sector = fat / SCAN_SECTOR;
    uint64_t most =
        MIN(fat32 ? MAX_RESERVED_32 : MAX_RESERVED_16, sector - scanning->floor / SCAN_SECTOR);
    VEC_EACH (part, scanning->tree->tables->parts)
        if (part->offset < fat &&
            fat - part->offset <=
                (part->number ? most : MIN(most, USUAL_RESERVED_32)) * SCAN_SECTOR)
            return part->offset;
    if (fat32 && fsinfo && fat - fsinfo < most * SCAN_SECTOR)
        return fsinfo - SCAN_SECTOR;
    for (uint64_t reserved = 1; reserved <= MIN(most, MAX_RESERVED_16); reserved++)
        if ((sector - reserved) % MODERN_ALIGNMENT == 0 || sector - reserved == OLD_START)
            return fat - reserved * SCAN_SECTOR;
    return fat - SCAN_SECTOR * MIN(fat32 ? USUAL_RESERVED_32 : 1, sector);
}

/* Much data starts as a FAT does, so this one FAT is tried before the whole guess is made. */
static void try_fat(struct scanning *scanning, uint64_t fsinfo, uint64_t fat, const uint8_t *sector)
{
    uint64_t start =
        guess_start(scanning, fsinfo, fat,
                    guess_is_fat32_start(sector) && (sector[3] == 0x0F || sector[7] == 0x0F));
    struct volume *volume = scanning->open(scanning, &fat_type, start, fat);
    bool possible = volume && is_convincing(volume, scanning->progress);
    scanning->close(volume);
    if (possible)
        try_volume(scanning, start, ORIGIN_INFERRED, "FAT");
}

void scan_for_fat(struct scanning *scanning, void *state, uint64_t offset, const uint8_t *sector)
{
    enum { SECTOR_BYTES_AT = 11, PER_CLUSTER_AT = 13 };
    struct fat_scan *scan = state;
    if (scan->fsinfo < scanning->floor)
        scan->fsinfo = 0;
    if (geometry_sector_is_readable(le16(sector + SECTOR_BYTES_AT)) && sector[PER_CLUSTER_AT])
        try_boot_sector(scanning, offset);
    else if (guess_is_fat_start(sector) && guess_has_fat_cells(sector) && offset)
        try_fat(scanning, scan->fsinfo, offset, sector);
    else if (guess_dot_cluster(sector))
        try_folder(scanning, scan, offset, guess_dot_cluster(sector));
    else if (le32(sector) == FSINFO_LEAD_MARK && !scan->fsinfo)
        scan->fsinfo = offset;
}
