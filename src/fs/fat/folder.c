#include "fs/fat/folder.h"

void folder_open(struct folder_reader *reader, const struct volume *volume,
                 const struct chain *chain)
{
    reader->volume = volume;
    reader->chain = chain;
    reader->run.count = reader->index = 0;
    reader->at = reader->filled = 0;
    reader->absence = BYTES_PRESENT;
    reader->run_is_spent = false;
}

static struct range locate(const struct folder_reader *reader)
{
    const struct geometry *g = &reader->volume->geometry;
    uint64_t position = (uint64_t)reader->index * SLOT_BYTES;
    if (reader->chain)
        return chain_locate(reader->volume, reader->chain, position);
    return (struct range){g->root_offset + position,
                          g->root_offset + (uint64_t)g->root_entries * SLOT_BYTES};
}

static bool fill(struct folder_reader *reader)
{
    struct image *image = reader->volume->image;
    for (struct range range = locate(reader);
         range.start < range.end && reader->index < FOLDER_MAX_SLOTS; range = locate(reader)) {
        size_t count = MIN(range.end - range.start, sizeof reader->buffer);
        enum presence presence = image_read(image, range.start, reader->buffer, count);
        reader->offset = range.start;
        reader->at = 0;
        reader->filled = image_present(image, range.start, count) / SLOT_BYTES * SLOT_BYTES;
        if (reader->filled)
            return true;
        reader->absence = presence;
        reader->index += presence == BYTES_MISSING ? (uint32_t)(count / SLOT_BYTES) : 1;
        reader->run.count = 0;
    }
    return false;
}

bool folder_next(struct folder_reader *reader, struct slot *slot)
{
    if (reader->run_is_spent)
        reader->run.count = 0;
    reader->run_is_spent = true;
    while (reader->at < reader->filled || fill(reader)) {
        slot->raw = reader->buffer + reader->at;
        slot->offset = reader->offset + reader->at;
        slot->index = reader->index++;
        slot->class = slot_classify(reader->volume, slot->raw);
        reader->at += SLOT_BYTES;
        if (slot->class != SLOT_LONG)
            return true;
        name_run_add(&reader->run, slot->raw, slot->offset);
    }
    return false;
}

uint64_t folder_find_remnant(struct folder_reader *reader)
{
    while (reader->at < reader->filled || fill(reader)) {
        if (!bytes_all(reader->buffer + reader->at, reader->filled - reader->at, 0)) {
            while (bytes_all(reader->buffer + reader->at, SLOT_BYTES, 0))
                reader->at += SLOT_BYTES;
            return reader->offset + reader->at;
        }
        reader->index += (uint32_t)((reader->filled - reader->at) / SLOT_BYTES);
        reader->at = reader->filled;
    }
    return 0;
}

uint32_t folder_most_clusters(const struct volume *volume)
{
    return volume_clusters_for(volume, (uint64_t)FOLDER_MAX_SLOTS * SLOT_BYTES);
}

uint64_t folder_find_label(const struct volume *volume, uint8_t *raw)
{
    struct chain chain = {0};
    struct folder_reader reader;
    struct slot slot = {0};
    if (volume->geometry.fat32)
        chain_read(volume, volume->driver_copy, volume->geometry.root_cluster,
                   volume_clusters_for(volume, (uint64_t)FOLDER_LEGAL_SLOTS * SLOT_BYTES), NULL,
                   &chain);
    folder_open(&reader, volume, volume->geometry.fat32 ? &chain : NULL);
    while (folder_next(&reader, &slot) && slot.class != SLOT_END && slot.class != SLOT_LABEL)
        continue;
    chain_free(&chain);
    if (slot.class != SLOT_LABEL)
        return 0;
    memcpy(raw, slot.raw, SLOT_BYTES);
    return slot.offset;
}

struct word folder_volume_label(const struct volume *volume)
{
    uint8_t raw[SLOT_BYTES];
    if (folder_find_label(volume, raw))
        return name_label(volume, raw);
    const struct boot *bpb = volume_bpb(volume);
    const uint8_t *bytes = bpb ? boot_bytes(bpb, BPB_LABEL) : NULL;
    struct word label = bytes ? name_label(volume, bytes) : (struct word){""};
    return strcmp(label.s, "NO NAME") == 0 ? (struct word){""} : label;
}
