#include "disk/unlisted.h"

#include "disk/file_systems.h"
#include "disk/probe.h"
#include "image/first_sector.h"

enum {
    STEP = 256, /* the smallest sector of a PC-98's disk */
    CHUNK = 64 * 1024,
    MAX_VOLUMES = 16,
};

#define MOST_READ (2 * UNLISTED_REACH)

struct finder {
    struct disk *disk;
    range_set volumes; /* not tidied, since two may touch */
    uint64_t read;
    bool has_data;
};

/* Returns the volume's end, or 0 if none starts there. */
static uint64_t try_offset(struct finder *finder, uint64_t offset)
{
    struct image *image = finder->disk->image;
    const struct levelling *levelling = levelling_at(&image->levellings, offset);
    if (!offset || (levelling && offset >= levelling_spare_at(levelling)) ||
        !probe_is_corroborated(image, offset))
        return 0;
    VEC_EACH (known, finder->volumes)
        if (range_holds(*known, offset))
            return known->end;
    uint64_t end = offset + probe_for_tables.measure(image, offset);
    if (finder->volumes.count < MAX_VOLUMES)
        VEC_PUSH(finder->volumes, (struct range){offset, end});
    return end;
}

/* Returns where the next chunk starts. */
static uint64_t search_chunk(struct finder *finder, uint64_t at, uint64_t *reach)
{
    SCOPED(mem_free) uint8_t *chunk = mem_alloc(CHUNK + MBR_BYTES, 1);
    image_read(finder->disk->image, at, chunk, CHUNK + MBR_BYTES);
    finder->read += CHUNK;
    size_t count = size_min(CHUNK, sub_sat(finder->disk->image->size, at));
    for (size_t i = 0; i < count; i += STEP) {
        if (bytes_all(chunk + i, MIN(STEP, count - i), chunk[i]))
            continue;
        finder->has_data = true;
        uint64_t end = first_sector_shape(chunk + i).is_volume ? try_offset(finder, at + i) : 0;
        if (end) {
            *reach = end + UNLISTED_REACH;
            return divide_up(end, STEP) * STEP;
        }
    }
    return at + CHUNK;
}

static void search(struct finder *finder)
{
    struct disk *disk = finder->disk;
    uint64_t reach = UNLISTED_REACH;
    uint64_t at = 0;
    while (at < MIN(reach, disk->image->size) && finder->read < MOST_READ) {
        at = MAX(at, image_next_data(disk->image, at, reach).start / STEP * STEP);
        at = at < reach ? search_chunk(finder, at, &reach) : at;
    }
    disk->is_searched = at >= disk->image->size;
    disk->is_blank = disk->is_searched && !finder->has_data;
}

/* An Atari's table has four entries near the end of sector 0, and an Apple's one in each sector
 * after it. They may place a volume behind others, and so out of reach. */
static void follow_other_tables(struct finder *finder)
{
    enum {
        ATARI_TABLE = 0x1C6,
        ATARI_ENTRY = 12,
        ATARI_ENTRIES = 4,
        ATARI_START = 4,
        APPLE_START = 8,
        APPLE_ENTRIES = 63
    };
    struct image *image = finder->disk->image;
    uint8_t sector[MBR_BYTES];
    image_read(image, 0, sector, sizeof sector);
    for (size_t i = 0; i < ATARI_ENTRIES; i++) {
        const uint8_t *entry = sector + ATARI_TABLE + i * ATARI_ENTRY;
        if (memcmp(entry + 1, "GEM", 3) == 0 || memcmp(entry + 1, "BGM", 3) == 0 ||
            memcmp(entry + 1, "F32", 3) == 0)
            try_offset(finder, (uint64_t)be32(entry + ATARI_START) * MBR_BYTES);
    }
    for (uint64_t i = 1;
         i <= APPLE_ENTRIES && !image_read(image, i * MBR_BYTES, sector, sizeof sector) &&
         memcmp(sector, "PM\0\0", 4) == 0;
         i++)
        try_offset(finder, (uint64_t)be32(sector + APPLE_START) * MBR_BYTES);
}

static bool has_nothing(struct disk *disk)
{
    struct part *only = disk->tables.parts.at;
    if (disk->tables.parts.count != 1 || only->scheme != SCHEME_NONE)
        return !disk->tables.parts.count;
    return only->volume
               ? !volume_is_readable(only->volume) && only->volume->type->is_doubtful(only->volume)
               : disk_is_unrecognised(disk, only);
}

/* A volume that has lost its boot sector may hold the image of another as a file. */
static bool has_volume_before(struct disk *disk, uint64_t offset)
{
    struct reading reading = {.has_offset = true};
    struct disk *guessed = disk_open(disk->image, &reading, disk->tree.progress);
    const struct volume *volume = guessed->tables.parts.at->volume;
    bool has_one =
        volume_is_readable(volume) && volume->heap.offset <= offset && volume->end > offset;
    disk_close(guessed);
    return has_one;
}

/* Even if too much of that is lost for a guess, the file's entry may be left, with its size. */
static bool has_entry_before(struct image *image, struct range volume)
{
    enum { ATTRIBUTES = 11, SIZE = 28, NOT_OF_A_FILE = 0xD8 };
    enum { LARGEST_TRACK = 64 * MBR_BYTES }; /* formatters round a volume down to whole ones */
    SCOPED(mem_free) uint8_t *chunk = mem_alloc(CHUNK, 1);
    for (uint64_t at = 0; at < volume.start; at += CHUNK) {
        size_t count = size_min(volume.start - at, CHUNK);
        image_read(image, at, chunk, count);
        for (const uint8_t *slot = chunk; slot + SLOT_BYTES <= chunk + count; slot += SLOT_BYTES) {
            size_t letters = 0;
            while (letters < ATTRIBUTES && slot[letters] >= ' ' &&
                   (slot[letters] < 'a' || slot[letters] > 'z'))
                letters++;
            if (letters == ATTRIBUTES && !(slot[ATTRIBUTES] & NOT_OF_A_FILE) &&
                le32(slot + SIZE) - (volume.end - volume.start) < LARGEST_TRACK)
                return true;
        }
    }
    return false;
}

static int by_start(const void *a, const void *b)
{
    return ORDER(((const struct range *)a)->start, ((const struct range *)b)->start);
}

static void adopt(struct disk *disk, const range_set *volumes)
{
    VEC_EACH (part, disk->tables.parts) {
        volume_close(part->volume);
        free(part->description);
    }
    disk->tables.parts.count = 0;
    VEC_EACH (volume, *volumes)
        tables_add_part(&disk->tables,
                        (struct part){.number = (unsigned)disk->tables.parts.count + 1,
                                      .scheme = SCHEME_FOUND,
                                      .offset = volume->start,
                                      .bytes = volume->end - volume->start});
    VEC_EACH (part, disk->tables.parts)
        probe_part(disk, part);
    uint64_t first = levelling_to_file(&disk->image->levellings, volumes->at->start);
    if (volumes->count == 1)
        notes_add(&disk->notes,
                  "no volume starts the image, but a search found one at offset %" PRIu64, first);
    else
        notes_add(
            &disk->notes,
            "no volume starts the image, but a search found %zu%s, the first at offset %" PRIu64
            "; -p chooses one",
            volumes->count, volumes->count == MAX_VOLUMES ? ", which is its limit" : "", first);
}

void unlisted_find(struct disk *disk)
{
    struct finder finder = {disk};
    if (!has_nothing(disk))
        return;
    follow_other_tables(&finder);
    bool is_named = finder.volumes.count;
    search(&finder);
    VEC_SORT(finder.volumes, by_start);
    if (is_named || (finder.volumes.count && !has_volume_before(disk, finder.volumes.at->start) &&
                     !has_entry_before(disk->image, *finder.volumes.at)))
        adopt(disk, &finder.volumes);
    VEC_FREE(finder.volumes);
}
