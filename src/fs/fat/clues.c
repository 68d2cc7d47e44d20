/* What the slots of a directory cluster in free space say of where it belongs. */
#include "fs/fat/guess.h"
#include "fs/fat/name.h"
#include "fs/free_folders.h"
#include "fs/owners.h"

enum { SAMPLE_SLOTS = 4 }; /* read first, since nearly every cluster fails on them */

static bool is_first_cluster(const struct volume *volume, uint32_t cluster, uint32_t *parent)
{
    return slot_folder_is_at(volume, cluster, parent) ||
           (volume->table.is_gone && cluster == volume->root.cluster);
}

bool clues_look_like_directory(const struct volume *volume, uint32_t cluster)
{
    uint8_t slots[SAMPLE_SLOTS * SLOT_BYTES];
    return is_first_cluster(volume, cluster, NULL) ||
           (!image_read(volume->image, volume_cluster_offset(volume, cluster), slots,
                        sizeof slots) &&
            slot_could_continue_folder(volume, slots, SAMPLE_SLOTS));
}

static void add_entry_clues(const struct volume *volume, const uint8_t *raw, struct clues *clues)
{
    bool folder = raw[ENTRY_ATTRIBUTES] & ATTRIBUTE_FOLDER;
    uint32_t first = slot_cluster(volume, raw);
    clues->has_entry = true;
    clues->has_live |= raw[0] != FIRST_BYTE_DELETED;
    if (!volume_has_cluster(volume, first))
        return;
    clues->first_data = clues->first_data ? clues->first_data : first;
    clues->data_end = first + (folder ? 1 : volume_clusters_for(volume, slot_size(volume, raw)));
    if (folder && !clues->folder)
        slot_folder_is_at(volume, first, &clues->folder);
}

bool clues_read(const struct volume *volume, uint32_t cluster, const uint8_t *slots,
                struct clues *clues)
{
    const uint8_t *end = slots + volume->heap.cluster_bytes;
    *clues = (struct clues){.open_join = -1, .first_join = -1};
    clues->is_first = is_first_cluster(volume, cluster, &clues->parent);
    if (slot_is_long(slots))
        clues->first_join = slots[LONG_CHECKSUM];
    else if (slots[0] != FIRST_BYTE_DELETED)
        clues->first_join = name_checksum(slots);
    const uint8_t *raw = slots;
    for (; raw < end && raw[0]; raw += SLOT_BYTES) {
        clues->open_join = slot_is_long(raw) ? raw[LONG_CHECKSUM] : -1;
        if (!slot_is_long(raw) && !slot_dots(raw))
            add_entry_clues(volume, raw, clues);
    }
    clues->full = raw == end;
    return clues->is_first ||
           (clues->has_entry &&
            slot_could_continue_folder(volume, slots, volume->heap.cluster_bytes / SLOT_BYTES));
}

/* Slots with no . entry do not say which geometry they were written for. If a folder shortly before
 * them is not where its own . entry says, a new format has changed that. */
void clues_doubt_geometry(struct volume *volume, uint32_t cluster)
{
    enum { SECTOR = 512, SEARCHED = 16 << 20 };
    uint8_t slots[2 * SLOT_BYTES];
    uint64_t end = volume_cluster_offset(volume, cluster);
    for (uint64_t at = MAX(sub_sat(end, SEARCHED), volume->heap.offset); at < end; at += SECTOR) {
        image_read(volume->image, at, slots, sizeof slots);
        uint32_t named = guess_dot_cluster(slots);
        if (named && volume_cluster_offset(volume, named) != at &&
            !fragments_find(&owners_of(volume)->fragments, volume_cluster_at(volume, at), 0)) {
            notes_add(&volume->notes, "free space holds folders of an earlier format with "
                                      "another geometry, so files in lost+found may come out "
                                      "wrong; fatscope scan finds that volume");
            return;
        }
    }
}
