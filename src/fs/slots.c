#include "fs/slots.h"

#include "fs/place.h"
#include "fs/type.h"

void slots_open(struct slot_reader *reader, const struct volume *volume, const struct chain *chain)
{
    memset(reader, 0, offsetof(struct slot_reader, buffer));
    reader->volume = volume;
    reader->chain = chain;
}

static struct range locate(const struct slot_reader *reader)
{
    struct range fixed = reader->volume->root.fixed;
    uint64_t position = (uint64_t)reader->index * SLOT_BYTES;
    return reader->chain ? chain_locate(reader->volume, reader->chain, position)
                         : (struct range){fixed.start + position, fixed.end};
}

bool slots_fill(struct slot_reader *reader)
{
    struct image *image = reader->volume->image;
    for (struct range range = locate(reader);
         range.start < range.end && reader->index < reader->volume->type->max_slots;
         range = locate(reader)) {
        size_t count = size_min(range.end - range.start, sizeof reader->buffer);
        enum presence presence = image_read(image, range.start, reader->buffer, count);
        reader->offset = range.start;
        reader->at = 0;
        reader->filled =
            to_size(image_present(image, range.start, count) / SLOT_BYTES * SLOT_BYTES);
        if (reader->filled)
            return true;
        reader->absence = presence;
        reader->skipped = true;
        reader->index += presence == BYTES_MISSING ? (uint32_t)(count / SLOT_BYTES) : 1;
    }
    return false;
}

uint64_t slots_find_remnant(struct slot_reader *reader)
{
    while (reader->at < reader->filled || slots_fill(reader)) {
        if (!bytes_all(reader->buffer + reader->at, reader->filled - reader->at, 0)) {
            for (; bytes_all(reader->buffer + reader->at, SLOT_BYTES, 0); reader->index++)
                reader->at += SLOT_BYTES;
            return reader->offset + reader->at;
        }
        reader->index += (uint32_t)((reader->filled - reader->at) / SLOT_BYTES);
        reader->at = reader->filled;
    }
    return 0;
}

uint32_t slots_max_clusters(const struct volume *volume)
{
    return volume_clusters_for(volume, (uint64_t)volume->type->max_slots * SLOT_BYTES);
}

struct node slots_node(const struct node *parent, uint64_t index)
{
    struct span span = span_of_bytes(span_offset(parent->whole) + index * SLOT_BYTES, SLOT_BYTES);
    return node_numbered(node_make(parent, parent->part->volume->type->slot_kind, "slot", span),
                         index);
}

uint64_t slots_count(const struct node *parent)
{
    struct range fixed = parent->part->volume->root.fixed;
    return (parent->kind->role == ROLE_ROOT ? fixed.end - fixed.start : span_bytes(parent->whole)) /
           SLOT_BYTES;
}

/* Slots that are all one byte: never used, or filler. */
bool slots_run(const struct node *parent, uint64_t index, struct run *run)
{
    enum { WINDOW = 1024 };
    uint8_t slots[WINDOW][SLOT_BYTES];
    uint64_t start = index - index % WINDOW;
    if (index >= slots_count(parent))
        return false;
    uint64_t count = MIN(slots_count(parent) - start, WINDOW);
    struct image *image = parent->tree->image;
    uint64_t offset = span_offset(parent->whole);
    image_read(image, offset + index * SLOT_BYTES, slots[0], SLOT_BYTES);
    uint8_t filler = slots[0][0];
    if (!bytes_all(slots[0], SLOT_BYTES, filler))
        return false;
    enum presence presence =
        image_read(image, offset + start * SLOT_BYTES, slots, to_size(count * SLOT_BYTES));
    for (run->first = index;
         run->first > start && bytes_all(slots[run->first - 1 - start], SLOT_BYTES, filler);)
        run->first--;
    for (run->last = index; run->last + 1 < start + count &&
                            bytes_all(slots[run->last + 1 - start], SLOT_BYTES, filler);)
        run->last++;
    FORMAT(run->label, "%s", word_range("slot", run->first, run->last).s);
    FORMAT(run->meaning, "%s", filler ? word_of("filled with 0x%02X", filler).s : "free");
    if (presence)
        FORMAT(run->meaning, "free or %s", image_absence(presence));
    run->idle = true;
    return true;
}

void slots_describe_unused(const struct place *place, const uint8_t *raw, struct description *desc)
{
    bool is_mark = place->owners && place->folder &&
                   place->slot_index == place->owners->holders.at[place->folder].slots;
    bool blank = bytes_all(raw, SLOT_BYTES, 0);
    desc->idle = true;
    if (is_mark) {
        FORMAT(desc->meaning, "end of the directory");
        desc->about = "A first byte 0x00 ends the directory: drivers read no further.";
    } else {
        FORMAT(desc->meaning, "%s", blank ? "free" : "remnant");
        desc->about = blank ? "A slot that has never been used."
                            : "Old bytes after the end of the directory. Drivers do not see them.";
    }
}
