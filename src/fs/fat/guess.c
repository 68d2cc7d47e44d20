#include "fs/fat/guess.h"

#include "fs/fat/guess_layout.h"
#include "fs/fat/slot.h"

enum { SECTOR = 512 };

bool guess_is_fat_start(const uint8_t *sector)
{
    return boot_media_is_valid(sector[0]) && sector[1] == 0xFF && sector[2] == 0xFF &&
           !bytes_all(sector, SLOT_BYTES, 0xFF);
}

bool guess_has_fat_cells(const uint8_t *sector)
{
    /* In a FAT at least half the cells are free, end a chain, or name a cluster shortly after their
     * own. Random bytes do that in 2% of their 12-bit cells. */
    enum { NEAR = 64, END_MARKS = 8 };
    static const unsigned widths[] = {12, 16, 32};
    for (size_t i = 0; i < COUNT_OF(widths); i++) {
        uint64_t end = bits_max(MIN(widths[i], FAT32_VALUE_BITS));
        unsigned count = SECTOR * 8 / widths[i];
        unsigned usual = 0;
        for (unsigned cell = 0; cell < count; cell++) {
            uint64_t value = bits_get(sector, (uint64_t)cell * widths[i], widths[i]) & end;
            usual += !value || value == end || value == end + 1 - END_MARKS || value - cell <= NEAR;
        }
        if (usual * 2 >= count)
            return true;
    }
    return false;
}

bool guess_is_fat32_start(const uint8_t *sector)
{
    enum {
        CELL_1_ONES = 0x03FFFFF8
    }; /* it may lack its two good-state bits, and be any end mark */
    return (sector[3] & 0x0F) == 0x0F && (le32(sector + 4) & CELL_1_ONES) == CELL_1_ONES;
}

bool guess_fat_starts_at(struct image *image, uint64_t offset)
{
    uint8_t start[SLOT_BYTES];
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
    enum { TRACKS = 40, MAX_TRACKS = 42 }; /* imaging tools may read two tracks more */
    uint8_t start[3];
    if (image_read(volume->image, volume->offset + SECTOR, start, sizeof start) ||
        le16(start + 1) != 0xFFFF)
        return false;
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        uint64_t cylinder = (uint64_t)formats[i].heads * formats[i].per_track;
        if (start[0] != formats[i].media || volume->room < TRACKS * cylinder * SECTOR ||
            volume->room > MAX_TRACKS * cylinder * SECTOR)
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
        return geometry_derive(geometry_of(volume), value, false, volume->offset, NULL);
    }
    return false;
}

enum origin guess_layout(struct volume *volume)
{
    struct layout by_fat = {0};
    struct layout by_folders = {0};
    fat_of(volume)->origin = ORIGIN_INFERRED;
    bool has_fat = guess_from_fat(volume, &by_fat);
    /* An empty FAT proves little: a quick format may have put it over the wanted volume. */
    fat_of(volume)->origin = ORIGIN_FOLDERS;
    if (!volume->tree->reading->fat_hint && !(has_fat && by_fat.has_files) &&
        guess_from_folders(volume, &by_folders) &&
        !(has_fat && layout_data_offset(&by_fat) == layout_data_offset(&by_folders) &&
          by_fat.cluster_bytes == by_folders.cluster_bytes) &&
        layout_apply(volume, &by_folders))
        return ORIGIN_FOLDERS;
    fat_of(volume)->origin = ORIGIN_INFERRED;
    return has_fat && layout_apply(volume, &by_fat) ? ORIGIN_INFERRED : ORIGIN_NONE;
}
