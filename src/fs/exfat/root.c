/* What the root directory says of the volume: its bitmap, its up-case table and its label. */
#include "fs/exfat/entry.h"

static void find_entries(const struct volume *volume, struct root_entries *entries)
{
    SCOPED(chain_free) struct chain chain = {0};
    struct slot_reader reader;
    uint64_t offset = 0;
    chain_read(volume, volume->table.driver_copy, volume->root.cluster, slots_max_clusters(volume),
               NULL, &chain);
    slots_open(&reader, volume, &chain);
    for (const uint8_t *raw; (raw = slots_next(&reader, &offset)) && raw[0] != TYPE_END;) {
        uint64_t *found = raw[0] == TYPE_BITMAP
                              ? &entries->bitmaps[raw[BITMAP_FLAGS] & (volume->table.copies - 1)]
                              : NULL;
        if (raw[0] == TYPE_UPCASE || raw[0] == TYPE_LABEL)
            found = raw[0] == TYPE_UPCASE ? &entries->upcase : &entries->label;
        if (found && !*found)
            *found = offset;
        if (entries->upcase && entries->bitmaps[0] && entries->bitmaps[volume->table.copies - 1] &&
            entries->label)
            break;
    }
}

static void find_bitmap(const struct volume *volume, uint64_t entry, struct bitmap *bitmap)
{
    uint8_t raw[SLOT_BYTES];
    struct named_file named;
    image_read(volume->image, entry, raw, sizeof raw);
    exfat_decode_metadata(volume, raw, entry, &named);
    named.file.size = MIN(named.file.size, divide_up(volume->heap.clusters, 8));
    uint64_t bytes = exfat_metadata_chain(volume, &named.file, &bitmap->chain);
    bitmap->clusters = (uint32_t)MIN(bytes * 8, volume->heap.last + 1 - FIRST_CLUSTER);
}

const struct root_entries *exfat_root_entries(const struct volume *volume)
{
    struct exfat *exfat = exfat_of(volume);
    if (!exfat->has_read_root) {
        exfat->has_read_root = true;
        find_entries(volume, &exfat->entries);
        if (exfat->entries.bitmaps[volume->table.driver_copy])
            find_bitmap(volume, exfat->entries.bitmaps[volume->table.driver_copy], &exfat->bitmap);
    }
    return &exfat->entries;
}

const struct bitmap *exfat_bitmap(const struct volume *volume)
{
    exfat_root_entries(volume);
    return &exfat_of(volume)->bitmap;
}

struct word exfat_label_in(const uint8_t *raw)
{
    return field_utf16(raw + NAME_TEXT, 2 * (size_t)MIN(raw[LABEL_LENGTH], NAME_SLOT_UNITS));
}

struct word exfat_label(const struct volume *volume)
{
    uint8_t raw[SLOT_BYTES] = {0};
    if (exfat_root_entries(volume)->label)
        image_read(volume->image, exfat_root_entries(volume)->label, raw, sizeof raw);
    return exfat_label_in(raw);
}
