#include "fat/guess.h"

#include "fat/chain.h"
#include "fat/slot.h"

enum {
    SECTOR = 512,
    MOST_RESERVED = 16384,
    MOST_FAT16_SECTORS = 256,
    MOST_FAT32_SECTORS = 1 << 21,
    MOST_FAT12_SECTORS = 12,
    MOST_PER_CLUSTER = 128,
    SAMPLE_SLOTS = 64,
    SAMPLE_CLUSTERS = 1 << 16,
};

bool guess_is_fat_start(const uint8_t *sector)
{
    return boot_media_is_valid(sector[0]) && sector[1] == 0xFF && sector[2] == 0xFF &&
           !bytes_all(sector, 8, 0xFF);
}

bool guess_is_fat32_start(const uint8_t *sector)
{
    /* Cell 1 may lack its two good-state bits, and be any end mark. */
    return (sector[3] & 0x0F) == 0x0F && (le32(sector + 4) & 0x03FFFFF8) == 0x03FFFFF8 &&
           (sector[3] == 0x0F || sector[7] == 0x0F);
}

bool guess_fat_starts_at(struct image *image, uint64_t offset)
{
    uint8_t start[8];
    return !image_read(image, offset, start, sizeof start) && guess_is_fat_start(start) &&
           start[0] != 0xFF;
}

bool guess_dos1(struct volume *volume)
{
    static const struct {
        uint8_t media, heads, per_track, per_cluster, fat_sectors, root_entries;
    } formats[] = {{0xFE, 1, 8, 1, 1, 64},
                   {0xFC, 1, 9, 1, 2, 64},
                   {0xFF, 2, 8, 2, 1, 112},
                   {0xFD, 2, 9, 2, 2, 112}};
    enum { TRACKS = 40, MOST_TRACKS = 42 }; /* imaging tools may read two tracks more */
    uint8_t start[3];
    struct error ignored;
    if (image_read(volume->image, volume->offset + SECTOR, start, sizeof start) ||
        le16(start + 1) != 0xFFFF)
        return false;
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        uint64_t cylinder = (uint64_t)formats[i].heads * formats[i].per_track;
        if (start[0] != formats[i].media || volume->room < TRACKS * cylinder * SECTOR ||
            volume->room > MOST_TRACKS * cylinder * SECTOR)
            continue;
        const uint64_t value[BPB_COUNT] = {[BPB_SECTOR_BYTES] = SECTOR,
                                           [BPB_PER_CLUSTER] = formats[i].per_cluster,
                                           [BPB_RESERVED] = 1,
                                           [BPB_FATS] = 2,
                                           [BPB_ROOT_ENTRIES] = formats[i].root_entries,
                                           [BPB_SECTORS_16] = TRACKS * cylinder,
                                           [BPB_MEDIA] = formats[i].media,
                                           [BPB_FAT_SECTORS_16] = formats[i].fat_sectors,
                                           [BPB_PER_TRACK] = formats[i].per_track,
                                           [BPB_HEADS] = formats[i].heads};
        return geometry_derive(&volume->geometry, value, false, volume->offset, &ignored);
    }
    return false;
}

struct guess {
    uint64_t value[BPB_COUNT];
    unsigned bits;
};

/* The FAT ends where its copy starts or, if there is none, where a directory does. */
static bool measure_fat(struct volume *volume, uint64_t fat, struct guess *guess)
{
    enum { COMPARED = 4 };
    uint8_t first[SECTOR];
    uint8_t sector[SECTOR];
    image_read(volume->image, fat, first, sizeof first);
    bool fat32 = guess_is_fat32_start(first);
    uint64_t end =
        fat + (uint64_t)SECTOR * (1U + (fat32 ? MOST_FAT32_SECTORS : MOST_FAT16_SECTORS));
    for (uint64_t at = fat + SECTOR; at < end; at += SECTOR) {
        at += less(image_next_data(volume->image, at, end).start, at) / SECTOR * SECTOR;
        if (at >= end || image_read(volume->image, at, sector, sizeof sector) == BYTES_MISSING)
            break;
        bool copy = memcmp(sector, first, COMPARED) == 0;
        if (!copy && !slot_starts_folder(sector))
            continue;
        uint64_t sectors = (at - fat) / SECTOR;
        guess->bits = sectors <= MOST_FAT12_SECTORS ? 12 : 16;
        guess->bits = fat32 ? 32 : guess->bits;
        guess->value[BPB_MEDIA] = first[0];
        guess->value[BPB_FATS] = copy ? 2 : 1;
        guess->value[fat32 ? BPB_FAT_SECTORS_32 : BPB_FAT_SECTORS_16] = sectors;
        return true;
    }
    return false;
}

/* Takes the volume to be as large as both its room and its FAT allow. */
static bool lay_out(struct volume *volume, struct guess *guess)
{
    struct geometry *g = &volume->geometry;
    struct error ignored;
    guess->value[BPB_SECTORS_32] = UINT32_MAX;
    if (!geometry_derive(g, guess->value, guess->bits == 32, volume->offset, &ignored))
        return false;
    geometry_set_bits(g, guess->bits);
    uint64_t full =
        (g->data_offset - g->offset) / SECTOR + (uint64_t)(g->last - 1) * g->per_cluster;
    guess->value[BPB_SECTORS_32] = MIN(full, volume->room / SECTOR);
    if (!geometry_derive(g, guess->value, guess->bits == 32, volume->offset, &ignored))
        return false;
    geometry_set_bits(g, guess->bits);
    return true;
}

/* How well the root's first entries fit: folders begin with their own dot entry, and files have as
 * many clusters as their size needs. */
static unsigned fit(struct volume *volume)
{
    uint8_t slots[SAMPLE_SLOTS][SLOT_BYTES];
    unsigned score = 0;
    image_read(volume->image, volume->geometry.root_offset, slots, sizeof slots);
    for (size_t i = 0; i < SAMPLE_SLOTS && slots[i][0]; i++) {
        enum slot_class class = slot_classify(volume, slots[i]);
        uint32_t cluster = slot_cluster(volume, slots[i]);
        if (class == SLOT_FOLDER) {
            score += 4 * slot_folder_is_at(volume, cluster, NULL);
        } else if (class == SLOT_FILE && cluster) {
            struct chain chain = {0};
            chain_read(volume, 0, cluster, SAMPLE_CLUSTERS, NULL, &chain);
            score += chain.clusters == volume_clusters_for(volume, slot_size(volume, slots[i]));
            chain_free(&chain);
        }
    }
    return score;
}

static bool choose_sizes(struct volume *volume, struct guess guess)
{
    const uint64_t usual = guess.value[BPB_MEDIA] == 0xF8 ? 512 : 224;
    const uint64_t roots[] = {guess.value[BPB_FAT_SECTORS_16] < 7 && usual != 512 ? 112 : usual,
                              512,
                              224,
                              112,
                              256,
                              64,
                              16};
    struct guess best = {0};
    unsigned most = 0;
    for (size_t i = 0; i < (guess.bits == 32 ? 1 : COUNT_OF(roots)); i++)
        for (uint64_t size = 1; size <= MOST_PER_CLUSTER; size *= 2) {
            guess.value[BPB_ROOT_ENTRIES] = guess.bits == 32 ? 0 : roots[i];
            guess.value[BPB_PER_CLUSTER] = size;
            if (!lay_out(volume, &guess))
                continue;
            /* Between equals, a formatter's FAT is the one that just covers its room. */
            bool fills = less(volume->offset + volume->room, volume->geometry.end) <
                         volume->geometry.cluster_bytes;
            unsigned score = 1 + 2 * fit(volume) + fills;
            if (score > most) {
                most = score;
                best = guess;
            }
        }
    return most && lay_out(volume, &best);
}

bool guess_from_fat(struct volume *volume)
{
    for (uint64_t reserved = 1; reserved <= MOST_RESERVED; reserved++) {
        struct guess guess = {.value = {[BPB_SECTOR_BYTES] = SECTOR,
                                        [BPB_RESERVED] = reserved,
                                        [BPB_ROOT_CLUSTER] = FIRST_CLUSTER}};
        uint64_t fat = volume->offset + reserved * SECTOR;
        if (guess_fat_starts_at(volume->image, fat))
            return measure_fat(volume, fat, &guess) && choose_sizes(volume, guess);
    }
    return false;
}

static uint32_t first_folder(const struct volume *volume)
{
    uint8_t slots[SAMPLE_SLOTS][SLOT_BYTES];
    image_read(volume->image, span_offset(volume_root_span(volume)), slots, sizeof slots);
    for (size_t i = 0; i < SAMPLE_SLOTS && slots[i][0]; i++)
        if (slot_classify(volume, slots[i]) == SLOT_FOLDER &&
            volume_has_cluster(volume, slot_cluster(volume, slots[i])))
            return slot_cluster(volume, slots[i]);
    return FIRST_CLUSTER;
}

uint64_t guess_data_start(const struct volume *volume)
{
    enum { MOST_SHIFT = 1 << 20, SEARCHED = 8 << 20 };
    const struct geometry *g = &volume->geometry;
    uint64_t lowest = g->fat32 ? g->data_offset : g->root_offset + g->sector_bytes;
    uint64_t due = volume_cluster_offset(volume, first_folder(volume));
    for (uint64_t at = MAX(lowest, less(due, MOST_SHIFT)); at < due + SEARCHED;
         at += g->sector_bytes) {
        uint8_t raw[2][SLOT_BYTES];
        if (image_read(volume->image, at, raw, sizeof raw))
            break;
        uint32_t cluster = slot_cluster(volume, raw[0]);
        if (slot_dots(raw[0]) != 1 || slot_dots(raw[1]) != 2 ||
            !volume_has_cluster(volume, cluster))
            continue;
        uint64_t start = less(at, (uint64_t)(cluster - FIRST_CLUSTER) * g->cluster_bytes);
        if (start >= lowest && start <= g->data_offset + MOST_SHIFT && start < g->data_end)
            return start;
    }
    return 0;
}
