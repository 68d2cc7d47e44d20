/* Guesses a layout from a FAT: its size from where its copy or the root starts, and the rest by
 * trying every cell width, cluster size and root size against the entries. */
#include "fs/fat/guess_layout.h"

#include "fs/fat/cells.h"
#include "fs/fat/guess.h"
#include "fs/fat/slot.h"

enum {
    MAX_RESERVED_SECTORS = 65535,
    MAX_STARTS_TRIED = 4,
    MAX_NARROW_FAT = 1 << 20, /* FAT16 needs 128 KiB, but formatters round up to whole clusters */
    MAX_WIDE_FAT = 1 << 30,
    MAX_DOUBTFUL_FAT =
        8 << 20, /* of one that starts with nothing but ones, as much other data does */
    MAX_FATS = 4,
    FIRST_CELLS = 32,
    MAX_TRIED_ROOT = 2048 * SLOT_BYTES,
};

/* The priors, for what formatters usually do. Each outweighs those after it. */
enum { NOTHING_STRAY = 4, FAT_FITS_ROOM = 3, USUAL_ROOT = 1 };

static bool is_copy(const uint8_t *sector, const uint8_t *first)
{
    /* A damaged or stale copy keeps half its bytes; a later sector of the same FAT does not. */
    unsigned same = 0;
    for (size_t i = 0; i < GUESS_SECTOR && memcmp(sector, first, 3) == 0; i++)
        same += sector[i] == first[i];
    return same >= GUESS_SECTOR / 2;
}

/* The FAT ends where its copy starts or, if there is none, where a directory does. */
static bool measure_fats(struct volume *volume, struct layout *layout)
{
    uint8_t first[GUESS_SECTOR];
    uint8_t sector[GUESS_SECTOR];
    uint64_t fat = layout->fat_offset;
    image_read(volume->image, fat, first, sizeof first);
    uint64_t wide = first[3] == 0x0F || first[7] == 0x0F ? MAX_WIDE_FAT : MAX_DOUBTFUL_FAT;
    uint64_t end = fat + (guess_is_fat32_start(first) ? wide : MAX_NARROW_FAT) + 1;
    layout->media = first[0];
    for (uint64_t at = fat + GUESS_SECTOR; at < end; at += GUESS_SECTOR) {
        at += sub_sat(image_next_data(volume->image, at, end).start, at) / GUESS_SECTOR *
              GUESS_SECTOR;
        if (at >= end || image_read(volume->image, at, sector, sizeof sector) == BYTES_MISSING)
            break;
        if (!is_copy(sector, first) && !slot_starts_folder(sector))
            continue;
        layout->fat_bytes = at - fat;
        for (layout->fats = 1; layout->fats < MAX_FATS && is_copy(sector, first);)
            image_read(volume->image, fat + ++layout->fats * layout->fat_bytes, sector,
                       sizeof sector);
        return true;
    }
    return false;
}

/* The least and the most bytes that a fixed root can have: entries, and then only zeros. */
static struct range bound_root(struct image *image, uint64_t root)
{
    uint8_t sector[GUESS_SECTOR];
    struct range bytes = {0, 0};
    while (bytes.start < GUESS_MAX_ROOT &&
           !image_read(image, root + bytes.start, sector, sizeof sector) && sector[0] &&
           (slot_starts_folder(sector) || slot_is_long(sector)) && (bytes.start += GUESS_SECTOR) &&
           sector[GUESS_SECTOR - SLOT_BYTES])
        continue;
    bytes.end = bytes.start = MAX(bytes.start, GUESS_SECTOR);
    while (bytes.end < GUESS_MAX_ROOT && image_is_blank(image, root + bytes.end, GUESS_SECTOR))
        bytes.end += GUESS_SECTOR;
    return bytes;
}

static bool has_first_cells(const struct volume *volume)
{
    uint32_t clean = cell_clean_bit(volume);
    return (table_cell(volume, 0, 0) | 0xFF) == table_end_mark(volume) &&
           (table_cell(volume, 0, 1) | clean | clean >> 1) > table_bad_mark(volume);
}

static int prior(const struct volume *volume, const struct layout *layout)
{
    const struct geometry *g = geometry_of(volume);
    uint64_t clusters = sub_sat(volume->offset + volume->room, g->data_offset) / g->cluster_bytes;
    uint64_t needed = divide_up((clusters + FIRST_CLUSTER) * g->bits, 8);
    bool right_width = g->fat32 || (g->bits == 12) == (clusters <= FAT12_MAX_CLUSTERS);
    /* Formatters round the FAT up to a sector or to a cluster, and some add a little. */
    uint64_t rounding = g->fat_bytes % g->cluster_bytes ? 0 : g->cluster_bytes;
    bool fits = right_width && needed <= g->fat_bytes &&
                g->fat_bytes - needed < MAX(rounding, needed / 8) + GUESS_SECTOR;
    bool floppy = layout->media != 0xF8;
    /* Double-density floppies have 112 root entries, high-density ones 224, and hard disks 512. */
    uint32_t usual = g->per_cluster == 2 && g->fat_sectors < 7 ? 112 : 224;
    /* Read too narrow, a wide end mark spills into a cell that no file has. */
    uint32_t cells[FIRST_CELLS];
    uint64_t used = 0;
    table_cells(volume, 0, FIRST_CLUSTER, FIRST_CELLS, cells);
    for (size_t i = 0; i < FIRST_CELLS; i++)
        used += cells[i] != 0;
    bool stray = used > layout->owned;
    return NOTHING_STRAY * !stray + FAT_FITS_ROOM * fits +
           USUAL_ROOT * (g->root_entries == (floppy ? usual : 512));
}

static void try_roots(struct volume *volume, struct layout layout, struct range root,
                      struct map *memo, struct layout *best)
{
    for (uint64_t bytes = root.start; bytes <= root.end; bytes += GUESS_SECTOR) {
        /* A root that is larger than is ever usual ends where the data starts. */
        layout.root_bytes = bytes = bytes > MAX_TRIED_ROOT ? root.end : bytes;
        if (!layout_score(volume, &layout, memo, false, 0))
            continue;
        layout.score += prior(volume, &layout);
        if (!best->bits || layout.score > best->score)
            *best = layout;
    }
}

static void try_width(struct volume *volume, struct layout layout, struct range root,
                      struct layout *best)
{
    SCOPED(map_free) struct map memo = {0};
    int most = INT32_MIN;
    /* The chains' lengths rule out most cluster sizes, and cost no reads. */
    for (int pass = 0; pass < 2; pass++)
        for (layout.cluster_bytes = GUESS_SECTOR; layout.cluster_bytes <= GUESS_MAX_CLUSTER;
             layout.cluster_bytes *= 2) {
            layout.root_bytes =
                divide_up(root.start, layout_sector_bytes(&layout)) * layout_sector_bytes(&layout);
            if (!layout_score(volume, &layout, &memo, true, 0) || !has_first_cells(volume))
                continue;
            most = MAX(most, layout.score);
            if (pass && layout.score == most)
                try_roots(volume, layout, root, &memo, best);
        }
}

bool guess_from_fat(struct volume *volume, struct layout *best)
{
    static const unsigned widths[] = {12, 16, 32};
    unsigned tried = 0;
    uint64_t hinted = sub_sat(volume->tree->reading->fat_hint, volume->offset) / GUESS_SECTOR;
    for (uint64_t reserved = MAX(hinted, 1); reserved <= (hinted ? hinted : MAX_RESERVED_SECTORS) &&
                                             !best->bits && tried < MAX_STARTS_TRIED;
         reserved++) {
        struct layout layout = {.fat_offset = volume->offset + reserved * GUESS_SECTOR};
        uint8_t start[SLOT_BYTES];
        if (image_read(volume->image, layout.fat_offset, start, sizeof start) == BYTES_MISSING)
            break;
        if (!guess_is_fat_start(start))
            continue;
        tried++;
        if (!measure_fats(volume, &layout))
            continue;
        struct range root = bound_root(volume->image, layout_data_offset(&layout));
        for (size_t i = 0; i < COUNT_OF(widths); i++) {
            layout.bits = widths[i];
            try_width(volume, layout, layout.bits == 32 ? (struct range){0, 0} : root, best);
        }
    }
    return best->bits;
}
