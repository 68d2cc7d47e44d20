#include "search/scan.h"

#include "fs/fat/folder.h"
#include "fs/fat/fsinfo.h"
#include "fs/fat/guess.h"
#include "fs/owners.h"
#include "fs/table.h"

enum {
    SECTOR = 512,
    CHUNK = 256 * 1024,
    EXFAT_BOOT_SECTORS = 24,
    USUAL_RESERVED_32 = 32,
    MAX_RESERVED_16 = 128,
    MODERN_ALIGNMENT =
        2048,       /* sectors; partitioning tools start a volume at a multiple of this... */
    OLD_START = 63, /* ...or at the second track */
};

struct scanning {
    struct disk *disk;
    bool (*take)(void *context, const struct scan_result *result);
    void *context;
    struct progress *progress;
    bool stopped;
    uint64_t floor;           /* the last volume's tables end here, so no other starts before */
    uint64_t fsinfo;          /* the offset of the first FSInfo sector since then, or 0 */
    VEC(struct disk *) found; /* the volumes that the scan is inside */
    uint64_t passed;          /* where the last volume that it has left ends */
    uint64_t folders_from;    /* a search by folders has failed on those before this */
};

static void give(struct scanning *scanning, struct scan_result result)
{
    VEC_EACH (part, scanning->disk->tables.parts)
        result.named |=
            part->scheme != SCHEME_NONE && part->offset == result.offset && part->system;
    scanning->stopped = !scanning->take(scanning->context, &result);
    scanning->fsinfo = 0;
}

/* Three bytes are a weak sign, so a guessed volume must have files that mostly read, or be new. */
static bool is_convincing(struct volume *volume, struct progress *progress)
{
    uint8_t first[SLOT_BYTES];
    image_read(volume->image, volume->geometry.root_offset, first, sizeof first);
    const struct owners *owners =
        !first[0] || slot_starts_folder(first) ? owners_require(volume, progress) : NULL;
    if (!owners)
        return false;
    uint32_t entries = owners->files + owners->folders;
    return entries ? owners->broken * 2 < entries
                   : volume->geometry.fats == 2 && owners->fragments.used <= volume->geometry.fat32;
}

/* With no hint, it is opened just as --offset will. */
static struct disk *open_at(const struct scanning *scanning, uint64_t offset, uint64_t fat_hint)
{
    struct reading reading = {.has_offset = true,
                              .offset = offset,
                              .fat_hint = fat_hint,
                              .codepage = scanning->disk->reading.codepage};
    return disk_open(scanning->disk->image, &reading, scanning->progress);
}

static bool try_volume(struct scanning *scanning, uint64_t offset, enum origin origin,
                       const char *by)
{
    struct disk *disk = open_at(scanning, offset, 0);
    struct volume *volume = disk->tables.parts.at->volume;
    bool by_fat = volume && (volume->origin == ORIGIN_DOS1 || volume->origin == ORIGIN_INFERRED);
    if (origin == ORIGIN_INFERRED ? !by_fat || !is_convincing(volume, scanning->progress)
                                  : !volume || volume->origin != origin) {
        disk_close(disk);
        return false;
    }
    const struct geometry *g = &volume->geometry;
    give(scanning, (struct scan_result){offset, g->end - offset, volume_type(volume), by,
                                        origin >= ORIGIN_DOS1, folder_volume_label(volume)});
    /* An old volume's backup boot sector or FAT may lie among a newer one's tables, but would
     * have been overwritten with them. */
    scanning->floor = MAX(scanning->floor, g->data_offset);
    VEC_PUSH(scanning->found, disk); // NOLINT(bugprone-sizeof-expression): an array of pointers
    return true;
}

static void leave_volumes(struct scanning *scanning, uint64_t offset)
{
    size_t kept = 0;
    VEC_EACH (disk, scanning->found) {
        uint64_t end = (*disk)->tables.parts.at->volume->geometry.end;
        if (end > offset) {
            scanning->found.at[kept++] = *disk;
            continue;
        }
        scanning->passed = MAX(scanning->passed, end);
        disk_close(*disk);
    }
    scanning->found.count = kept;
}

/* Whether a . entry is that of a known volume's folder, or part of one of its files. */
static bool is_explained(const struct scanning *scanning, uint64_t offset, uint32_t named)
{
    VEC_EACH (disk, scanning->found) {
        const struct volume *volume = (*disk)->tables.parts.at->volume;
        uint32_t cluster = volume_cluster_at(volume, offset);
        if (!volume_has_cluster(volume, cluster))
            continue;
        if (volume_cluster_offset(volume, named) == offset ||
            (!volume->fat_is_gone && table_cell(volume, volume->copy, cluster)))
            return true;
    }
    return false;
}

/* The likeliest start of a volume whose tables are gone: the last usual one with room for a FAT. */
static uint64_t start_before(const struct scanning *scanning, const struct geometry *g)
{
    uint64_t fats = 2 * divide_up((uint64_t)g->clusters * g->bits, 8);
    uint64_t latest = sub_sat(g->root_offset, MIN(fats, g->root_offset - g->offset)) / SECTOR;
    uint64_t sector = latest >= MODERN_ALIGNMENT ? latest - latest % MODERN_ALIGNMENT : 0;
    VEC_EACH (part, scanning->disk->tables.parts)
        if (part->number && g->root_offset - part->offset < part->bytes)
            return part->offset;
    return MAX(sector * SECTOR, g->offset);
}

static void try_folder(struct scanning *scanning, uint64_t offset, uint32_t named)
{
    enum { SEARCHED_AT_ONCE = 64 << 20 };
    leave_volumes(scanning, offset);
    if (offset < scanning->folders_from || is_explained(scanning, offset, named))
        return;
    /* Inside another volume, it is what a new format has left of an older one. */
    const struct volume *newer =
        scanning->found.count ? VEC_LAST(scanning->found)->tables.parts.at->volume : NULL;
    uint64_t start =
        newer ? newer->offset + SECTOR : MAX(scanning->passed, scanning->disk->reading.offset);
    uint64_t near = newer ? newer->geometry.root_offset : start;
    struct disk *disk = newer ? NULL : open_at(scanning, start, 0);
    if (disk && disk->tables.parts.at->volume &&
        disk->tables.parts.at->volume->origin == ORIGIN_FOLDERS)
        start = start_before(scanning, &disk->tables.parts.at->volume->geometry);
    disk_close(disk);
    if (!try_volume(scanning, start, ORIGIN_FOLDERS, "folders") && near != start)
        try_volume(scanning, near, ORIGIN_FOLDERS, "folders");
    /* Opening at the same start again would find the same. */
    if (newer)
        scanning->folders_from = newer->geometry.end;
    else if (!is_explained(scanning, offset, named))
        scanning->folders_from = offset + SEARCHED_AT_ONCE;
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
    struct image *image = scanning->disk->image;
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
static uint64_t guess_start(const struct scanning *scanning, uint64_t fat, bool fat32)
{
    enum { MAX_RESERVED_32 = 8192 };
    uint64_t sector = fat / SECTOR;
    uint64_t most =
        MIN(fat32 ? MAX_RESERVED_32 : MAX_RESERVED_16, sector - scanning->floor / SECTOR);
    VEC_EACH (part, scanning->disk->tables.parts)
        if (part->offset < fat &&
            fat - part->offset <= (part->number ? most : MIN(most, USUAL_RESERVED_32)) * SECTOR)
            return part->offset;
    if (fat32 && scanning->fsinfo && fat - scanning->fsinfo < most * SECTOR)
        return scanning->fsinfo - SECTOR;
    for (uint64_t reserved = 1; reserved <= MIN(most, MAX_RESERVED_16); reserved++)
        if ((sector - reserved) % MODERN_ALIGNMENT == 0 || sector - reserved == OLD_START)
            return fat - reserved * SECTOR;
    return fat - SECTOR * MIN(fat32 ? USUAL_RESERVED_32 : 1, sector);
}

/* Much data starts as a FAT does, so this one FAT is tried before the whole guess is made. */
static void try_fat(struct scanning *scanning, uint64_t fat, const uint8_t *sector)
{
    uint64_t start = guess_start(
        scanning, fat, guess_is_fat32_start(sector) && (sector[3] == 0x0F || sector[7] == 0x0F));
    struct disk *disk = open_at(scanning, start, fat);
    bool possible = volume_is_readable(disk->tables.parts.at->volume) &&
                    is_convincing(disk->tables.parts.at->volume, scanning->progress);
    disk_close(disk);
    if (possible)
        try_volume(scanning, start, ORIGIN_INFERRED, "FAT");
}

static void try_sector(struct scanning *scanning, uint64_t offset, const uint8_t *sector)
{
    if (geometry_sector_is_readable(le16(sector + 11)) && sector[13]) {
        try_boot_sector(scanning, offset);
    } else if (guess_is_fat_start(sector) && guess_has_fat_cells(sector) && offset) {
        try_fat(scanning, offset, sector);
    } else if (guess_dot_cluster(sector)) {
        try_folder(scanning, offset, guess_dot_cluster(sector));
    } else if (le32(sector) == FSINFO_LEAD_MARK && offset && !scanning->fsinfo) {
        scanning->fsinfo = offset;
    } else if (memcmp(sector + 3, "EXFAT   ", 8) == 0 &&
               le16(sector + BOOT_SIGNATURE_AT) == MBR_SIGNATURE) {
        give(scanning, (struct scan_result){offset, 0, "exFAT", "boot sector"});
        scanning->floor = offset + (uint64_t)EXFAT_BOOT_SECTORS * SECTOR;
    }
}

void scan_disk(struct disk *disk, bool (*take)(void *context, const struct scan_result *result),
               void *context, struct progress *progress)
{
    struct scanning scanning = {disk, take, context, progress};
    struct image *image = disk->image;
    uint8_t *chunk = mem_alloc(CHUNK, 1);
    uint64_t at = disk->reading.offset;
    while (!scanning.stopped && progress_step(progress, "scanning", at, image->size)) {
        at = MAX(at, scanning.floor);
        at += sub_sat(image_next_data(image, at, image->size).start, at) / SECTOR * SECTOR;
        if (at + SECTOR > image->size)
            break;
        image_read(image, at, chunk, CHUNK);
        for (size_t i = 0; i < CHUNK && !scanning.stopped; i += SECTOR)
            if (at + i >= scanning.floor)
                try_sector(&scanning, at + i, chunk + i);
        at += CHUNK;
    }
    leave_volumes(&scanning, UINT64_MAX);
    VEC_FREE(scanning.found);
    free(chunk);
}
