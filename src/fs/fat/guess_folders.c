/* Guesses a layout with no FAT to go by. Each folder's . entry gives its own cluster's number, so
 * two of them give the size of a cluster and the start of the data. With only one, the files' ends
 * decide. */
#include "fs/fat/guess_layout.h"

#include "fs/fat/guess.h"
#include "fs/fat/slot.h"

enum {
    CHUNK = 256 * 1024,
    MAX_DOTS = 32,
    MAX_ANCHORS = 8,
    DOT_AGREES = 160, /* as much as any folder that is in its place */
    /* The boot sector and the FATs of the largest volume take about this much. */
    MAX_BEFORE_FIRST = 1 << 30,
    MAX_AFTER_FIRST = 64 << 20,
};

struct dot {
    uint64_t offset;
    uint32_t cluster;
};

uint32_t guess_dot_cluster(const uint8_t *sector)
{
    const uint8_t *second = sector + SLOT_BYTES;
    if (slot_dots(sector) != 1 || slot_dots(second) != 2 ||
        !(sector[ENTRY_ATTRIBUTES] & second[ENTRY_ATTRIBUTES] & ATTRIBUTE_FOLDER))
        return 0;
    uint32_t cluster =
        (uint32_t)le16(sector + ENTRY_CLUSTER_HIGH) << 16 | le16(sector + ENTRY_CLUSTER);
    return cluster >= FIRST_CLUSTER ? cluster : 0;
}

static size_t find_dots(struct volume *volume, struct dot *dots)
{
    struct image *image = volume->image;
    SCOPED(mem_free) uint8_t *chunk = mem_alloc(CHUNK, 1);
    uint64_t end = MIN(volume->offset + volume->room, image->size);
    uint64_t allowance = MAX_BEFORE_FIRST;
    size_t count = 0;
    for (uint64_t at = volume->offset;
         count < MAX_DOTS && allowance &&
         progress_step(volume->tree->progress, "looking for folders", 0, 0);
         at += CHUNK) {
        at += sub_sat(image_next_data(image, at, end).start, at) / GUESS_SECTOR * GUESS_SECTOR;
        if (at + GUESS_SECTOR > end)
            break;
        image_read(image, at, chunk, CHUNK);
        for (size_t i = 0; i < CHUNK && count < MAX_DOTS; i += GUESS_SECTOR)
            if (guess_dot_cluster(chunk + i))
                dots[count++] = (struct dot){at + i, guess_dot_cluster(chunk + i)};
        allowance = sub_sat(count ? MIN(allowance, MAX_AFTER_FIRST) : allowance, CHUNK);
    }
    return count;
}

static bool starts_with_entries(struct image *image, uint64_t offset)
{
    uint8_t raw[SLOT_BYTES];
    return !image_read(image, offset, raw, sizeof raw) && raw[0] &&
           (slot_starts_folder(raw) ||
            (slot_is_long(raw) && !raw[LONG_TYPE] && !le16(raw + LONG_CLUSTER)));
}

/* A fixed root is entries and then zeros, up to the data. Returns its size, or 0 if it is not
 * there. */
static uint64_t measure_root(struct image *image, uint64_t data, uint64_t most)
{
    uint64_t blank = 0;
    while (blank < most && image_is_blank(image, data - blank - GUESS_SECTOR, GUESS_SECTOR))
        blank += GUESS_SECTOR;
    uint64_t bytes = blank;
    while (bytes < most && starts_with_entries(image, data - bytes - GUESS_SECTOR))
        bytes += GUESS_SECTOR;
    return bytes > blank ? bytes : 0;
}

/* One sector is the boot sector, and all from there to the root stands for the FATs. */
static bool lay_out(const struct volume *volume, uint64_t data, struct layout *layout)
{
    uint64_t sector = layout_sector_bytes(layout);
    if (data < volume->offset + 3 * sector)
        return false;
    uint64_t clusters = sub_sat(volume->offset + volume->room, data) / layout->cluster_bytes;
    uint64_t root =
        measure_root(volume->image, data, MIN(data - volume->offset - 2 * sector, GUESS_MAX_ROOT));
    bool root_is_chain =
        !root && (clusters > FAT16_MAX_CLUSTERS || starts_with_entries(volume->image, data));
    layout->bits = clusters <= FAT12_MAX_CLUSTERS ? 12 : 16;
    layout->bits = root_is_chain ? 32 : layout->bits;
    layout->root_bytes = root_is_chain ? 0 : MAX(root, sector);
    layout->fat_offset = volume->offset + sector;
    layout->fat_bytes = data - layout->root_bytes - layout->fat_offset;
    return true;
}

bool guess_from_folders(struct volume *volume, struct layout *best)
{
    struct dot dots[MAX_DOTS];
    size_t count = find_dots(volume, dots);
    for (const struct dot *anchor = dots; anchor < dots + MIN(count, MAX_ANCHORS); anchor++)
        for (uint32_t bytes = GUESS_SECTOR; bytes <= GUESS_MAX_CLUSTER; bytes *= 2) {
            struct layout layout = {.media = 0xF8, .fats = 1, .cluster_bytes = bytes};
            uint64_t data =
                sub_sat(anchor->offset, (uint64_t)(anchor->cluster - FIRST_CLUSTER) * bytes);
            if (!lay_out(volume, data, &layout) ||
                !layout_score(volume, &layout, NULL, false, anchor->cluster))
                continue;
            for (const struct dot *dot = dots; dot < dots + count; dot++)
                layout.score +=
                    DOT_AGREES *
                    (dot->offset == data + (uint64_t)(dot->cluster - FIRST_CLUSTER) * bytes);
            if (!best->bits || layout.score > best->score)
                *best = layout;
        }
    return best->bits;
}
