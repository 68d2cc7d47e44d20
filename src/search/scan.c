#include "search/scan.h"

#include "disk/file_systems.h"
#include "fs/scan.h"

enum { CHUNK = 256 * 1024 };

struct scan {
    struct scanning scanning; /* first, so that the callbacks can find the rest */
    bool (*take)(void *context, const struct scan_result *result);
    void *context;
    bool stopped;
    void *states[FILE_SYSTEMS_MAX];
};

static void give(struct scan *scan, struct scan_result result)
{
    VEC_EACH (part, scan->scanning.tree->tables->parts)
        result.named |= part->scheme != SCHEME_NONE && part->scheme != SCHEME_FOUND &&
                        part->offset == result.offset && part->system;
    result.stored_offset =
        levelling_to_file(&scan->scanning.tree->image->levellings, result.offset);
    scan->stopped = !scan->take(scan->context, &result);
}

static struct volume *open_volume(struct scanning *scanning, const struct fs_type *type,
                                  uint64_t offset, uint64_t fat_hint)
{
    struct reading reading = {.has_offset = true,
                              levelling_to_file(&scanning->tree->image->levellings, offset),
                              fat_hint,
                              .codepage = scanning->tree->reading->codepage};
    struct disk *disk = disk_open(scanning->tree->image, &reading, scanning->progress);
    struct volume *volume = disk->tables.parts.at->volume;
    if (volume_is_readable(volume) && volume->type == type)
        return volume;
    disk_close(disk);
    return NULL;
}

static void close_volume(struct volume *volume)
{
    disk_close(volume ? disk_of(volume->tree) : NULL);
}

static void report(struct scanning *scanning, struct volume *volume, const char *by, bool guessed)
{
    give((struct scan *)scanning,
         (struct scan_result){volume->offset, volume->end - volume->offset, volume->name, by,
                              guessed, volume_label(volume)});
    /* An old volume's backup boot sector or FAT may lie among a newer one's tables, but would have
     * been overwritten with them. */
    scanning->floor = MAX(scanning->floor, volume->heap.offset);
    VEC_PUSH(scanning->inside, volume); // NOLINT(bugprone-sizeof-expression): an array of pointers
}

static void report_wreck(struct scanning *scanning, const struct fs_type *type, uint64_t offset)
{
    give((struct scan *)scanning, (struct scan_result){offset, 0, type->family, "boot sector"});
}

static void leave_volumes(struct scanning *scanning, uint64_t offset)
{
    size_t kept = 0;
    VEC_EACH (volume, scanning->inside) {
        if ((*volume)->end > offset) {
            scanning->inside.at[kept++] = *volume;
            continue;
        }
        scanning->passed = MAX(scanning->passed, (*volume)->end);
        close_volume(*volume);
    }
    scanning->inside.count = kept;
}

static void try_sector(struct scan *scan, uint64_t offset, const uint8_t *sector)
{
    leave_volumes(&scan->scanning, offset);
    for (size_t i = 0; file_systems[i] && offset >= scan->scanning.floor; i++)
        file_systems[i]->scan(&scan->scanning, scan->states[i], offset, sector);
}

void scan_disk(struct disk *disk, bool (*take)(void *context, const struct scan_result *result),
               void *context, struct progress *progress)
{
    struct scan scan = {
        {&disk->tree, progress, .open = open_volume, close_volume, report, report_wreck},
        take,
        context};
    struct image *image = disk->image;
    SCOPED(mem_free) uint8_t *chunk = mem_alloc(CHUNK, 1);
    for (size_t i = 0; file_systems[i]; i++)
        scan.states[i] = mem_alloc(1, file_systems[i]->scan_state_bytes);
    for (uint64_t at = disk->reading.has_offset ? disk->tables.parts.at->offset : 0;
         !scan.stopped && progress_step(progress, "scanning", at, image->size); at += CHUNK) {
        at = MAX(at, scan.scanning.floor);
        uint64_t hole = sub_sat(image_next_data(image, at, image->size).start, at);
        at += hole / SCAN_SECTOR * SCAN_SECTOR;
        if (at + SCAN_SECTOR > image->size)
            break;
        image_read(image, at, chunk, CHUNK);
        for (size_t i = 0; i < CHUNK && !scan.stopped; i += SCAN_SECTOR)
            try_sector(&scan, at + i, chunk + i);
    }
    leave_volumes(&scan.scanning, UINT64_MAX);
    VEC_FREE(scan.scanning.inside);
    for (size_t i = 0; file_systems[i]; i++)
        free(scan.states[i]);
}
