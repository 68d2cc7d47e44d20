#include "fs/fat/guess_layout.h"

#include "fs/fat/slot.h"

enum { SAMPLE_SLOTS = 128, SAMPLE_ENTRIES = 48, SAMPLE_FOLDERS = 8 }; /* for each layout tried */

/* The weight of each sign, by how rarely a wrong layout shows it. The priors in guess_fat.c add up
 * to less than the lightest, so they only choose between equals. */
enum {
    FOLDER_IN_PLACE = 160, /* a cluster that names itself */
    LENGTH_FITS = 40,      /* a chain as long as the size needs */
    ENDS_AT_ITS_SIZE = 30, /* data up to the last byte, and filler after it */
    CHAIN_WHOLE = 20,
    HOLDS_DATA = 10,
};

bool layout_apply(struct volume *volume, const struct layout *layout)
{
    struct geometry *g = geometry_of(volume);
    uint64_t sector = layout_sector_bytes(layout);
    uint64_t reserved = layout->fat_offset - volume->offset;
    uint64_t value[BPB_COUNT] = {[BPB_SECTOR_BYTES] = sector,
                                 [BPB_PER_CLUSTER] = layout->cluster_bytes / sector,
                                 [BPB_RESERVED] = reserved / sector,
                                 [BPB_FATS] = layout->fats,
                                 [BPB_ROOT_ENTRIES] = layout->root_bytes / SLOT_BYTES,
                                 [BPB_MEDIA] = layout->media,
                                 [BPB_FAT_SECTORS_32] = layout->fat_bytes / sector,
                                 [BPB_ROOT_CLUSTER] = FIRST_CLUSTER};
    bool has_fat = fat_of(volume)->origin != ORIGIN_FOLDERS;
    uint64_t most = layout->bits == 12 ? FAT12_MAX_CLUSTERS : FAT16_MAX_CLUSTERS;
    most = layout->bits == 32 ? FAT32_MAX_CLUSTERS : most;
    if (has_fat)
        most = MIN(most, sub_sat(layout->fat_bytes * 8 / layout->bits, FIRST_CLUSTER));
    value[BPB_SECTORS_32] =
        MIN(layout_data_offset(layout) - volume->offset + most * layout->cluster_bytes,
            volume->room) /
        sector;
    if ((reserved | layout->fat_bytes | layout->root_bytes) % sector ||
        !geometry_derive(g, value, layout->bits == 32, volume->offset, NULL))
        return false;
    geometry_set_bits(g, layout->bits);
    if (!has_fat)
        g->last = g->clusters + 1;
    fat_apply_geometry(volume);
    return true;
}

struct scoring {
    struct volume *volume;
    struct layout *layout;
    struct map *memo;
    bool by_chains_alone;
    uint32_t folders[SAMPLE_FOLDERS];
    unsigned folder_count, entries;
};

/* The length of a chain and its last cluster; false if it has no proper end. */
static bool measure_chain(const struct scoring *scoring, uint32_t first, uint32_t *count,
                          uint32_t *last)
{
    enum { BROKEN = 1, COUNT_SHIFT = 32 };
    uint64_t known = map_get(scoring->memo, first);
    if (!known) {
        /* A layout with too large clusters has too few of them, which must not break the chain. */
        struct geometry *g = geometry_of(scoring->volume);
        const struct geometry bounded = *g;
        SCOPED(chain_free) struct chain chain = {0};
        g->clusters = FAT32_MAX_CLUSTERS;
        geometry_set_bits(g, g->bits);
        fat_apply_geometry(scoring->volume);
        chain_read(scoring->volume, 0, first, UINT32_MAX, NULL, &chain);
        *g = bounded;
        fat_apply_geometry(scoring->volume);
        known = chain.stop == STOP_END ? (uint64_t)chain.clusters << COUNT_SHIFT |
                                             chain_cluster(&chain, chain.clusters - 1)
                                       : BROKEN;
        map_put(scoring->memo, first, known);
    }
    *count = (uint32_t)(known >> COUNT_SHIFT);
    *last = (uint32_t)known;
    return known != BROKEN;
}

static int score_content(const struct volume *volume, uint32_t first, uint32_t last, uint32_t size)
{
    if (!volume_has_cluster(volume, first) || !volume_has_cluster(volume, last))
        return -HOLDS_DATA;
    uint8_t start[SLOT_BYTES];
    image_read(volume->image, volume_cluster_offset(volume, first), start, sizeof start);
    uint64_t end =
        volume_cluster_offset(volume, last) + (size - 1) % volume->heap.cluster_bytes + 1;
    return HOLDS_DATA * !bytes_all(start, sizeof start, start[0]) +
           ENDS_AT_ITS_SIZE * volume_data_ends_at(volume, end);
}

static void score_entry(struct scoring *scoring, const uint8_t *raw)
{
    const struct volume *volume = scoring->volume;
    struct layout *layout = scoring->layout;
    bool folder = raw[ENTRY_ATTRIBUTES] & ATTRIBUTE_FOLDER;
    uint32_t first = slot_cluster(volume, raw);
    uint32_t size = slot_size(volume, raw);
    uint32_t count = volume_clusters_for(volume, size);
    uint32_t last = first + count - 1; /* with no FAT, it is taken to be in one piece */
    if (fat_of(volume)->origin != ORIGIN_FOLDERS) {
        bool whole = measure_chain(scoring, first, &count, &last);
        layout->has_files |= whole;
        layout->owned += count;
        layout->score += whole ? CHAIN_WHOLE : -CHAIN_WHOLE;
        layout->score +=
            whole && !folder && count == volume_clusters_for(volume, size) ? LENGTH_FITS : 0;
    }
    if (scoring->by_chains_alone)
        return;
    if (!folder && size) {
        layout->score += score_content(volume, first, last, size);
    } else if (folder && slot_folder_is_at(volume, first, NULL)) {
        layout->score += FOLDER_IN_PLACE;
        if (scoring->folder_count < SAMPLE_FOLDERS)
            scoring->folders[scoring->folder_count++] = first;
    }
}

/* It reads as many slots in every layout, so that larger clusters gain nothing by holding more. */
static void score_directory(struct scoring *scoring, uint64_t offset)
{
    uint8_t slots[SAMPLE_SLOTS][SLOT_BYTES];
    image_read(scoring->volume->image, offset, slots, sizeof slots);
    for (size_t i = 0; i < SAMPLE_SLOTS && slots[i][0] && scoring->entries < SAMPLE_ENTRIES; i++) {
        const uint8_t *raw = slots[i];
        if (slot_is_long(raw) || (i < 2 && slot_dots(raw)))
            continue;
        if (!slot_starts_folder(raw))
            return;
        if (raw[0] != FIRST_BYTE_DELETED && slot_cluster(scoring->volume, raw)) {
            scoring->entries++;
            score_entry(scoring, raw);
        }
    }
}

bool layout_score(struct volume *volume, struct layout *layout, struct map *memo,
                  bool by_chains_alone, uint32_t folder)
{
    struct scoring scoring = {volume, layout, memo, by_chains_alone, {folder}, folder != 0};
    const struct geometry *g = geometry_of(volume);
    uint32_t count = 0;
    uint32_t last = 0;
    if (!layout_apply(volume, layout))
        return false;
    layout->score = 0;
    layout->has_files = false;
    if (g->fat32 && fat_of(volume)->origin != ORIGIN_FOLDERS &&
        !measure_chain(&scoring, FIRST_CLUSTER, &count, &last))
        return false;
    layout->owned = count;
    score_directory(&scoring, g->root_offset);
    for (unsigned i = 0; i < scoring.folder_count; i++)
        if (volume_has_cluster(volume, scoring.folders[i]))
            score_directory(&scoring, volume_cluster_offset(volume, scoring.folders[i]));
    return true;
}
