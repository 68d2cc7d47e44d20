#include "fs/fat/folder.h"

void folder_open(struct folder_reader *reader, const struct volume *volume,
                 const struct chain *chain)
{
    reader->run.count = 0;
    reader->skips_names = false;
    slots_open(&reader->slots, volume, chain);
}

bool folder_next(struct folder_reader *reader, struct slot *slot)
{
    for (reader->run.count = 0;;) {
        slot->raw = slots_next(&reader->slots, &slot->offset);
        if (reader->slots.skipped)
            reader->run.count = 0;
        reader->slots.skipped = false;
        if (!slot->raw)
            return false;
        slot->index = reader->slots.index - 1;
        slot->class = slot_classify(reader->slots.volume, slot->raw);
        if (slot->class != SLOT_LONG)
            return true;
        if (!reader->skips_names)
            name_run_add(&reader->run, slot->raw, slot->offset);
    }
}

uint64_t folder_find_label(const struct volume *volume, uint8_t *raw)
{
    SCOPED(chain_free) struct chain chain = {0};
    struct folder_reader reader;
    struct slot slot = {0};
    if (geometry_of(volume)->fat32)
        chain_read(volume, volume->table.driver_copy, volume->root.cluster,
                   volume_clusters_for(volume, (uint64_t)FOLDER_LEGAL_SLOTS * SLOT_BYTES), NULL,
                   &chain);
    folder_open(&reader, volume, geometry_of(volume)->fat32 ? &chain : NULL);
    while (folder_next(&reader, &slot) && slot.class != SLOT_END && slot.class != SLOT_LABEL)
        continue;
    if (!slot.raw || slot.class != SLOT_LABEL)
        return 0;
    memcpy(raw, slot.raw, SLOT_BYTES);
    return slot.offset;
}

struct word folder_volume_label(const struct volume *volume)
{
    uint8_t raw[SLOT_BYTES];
    if (folder_find_label(volume, raw))
        return name_label(volume, raw);
    const struct boot *bpb = fat_bpb(volume);
    const uint8_t *bytes = bpb ? boot_bytes(bpb, BPB_LABEL) : NULL;
    struct word label = bytes ? name_label(volume, bytes) : (struct word){""};
    return strcmp(label.s, "NO NAME") == 0 ? (struct word){""} : label;
}
