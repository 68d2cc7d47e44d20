#include "fs/owners_building.h"

#include "fs/slots.h"
#include "fs/type.h"

uint32_t building_add_claim(struct building *building, uint32_t cluster, uint32_t count,
                            uint32_t higher)
{
    struct owners *owners = building->owners;
    struct holder *holder = &VEC_LAST(owners->holders);
    VEC_PUSH(owners->extents, (struct extent){cluster, count, holder->clusters});
    VEC_PUSH(owners->claims, (struct extent_claim){(uint32_t)owners->holders.count - 1, higher});
    holder->extents++;
    holder->clusters += count;
    building->claimed += count;
    return (uint32_t)owners->claims.count;
}

void building_add_holder(struct building *building, struct holder holder, uint32_t first)
{
    struct owners *owners = building->owners;
    if (owners->holders.count == HOLDERS_MAX) {
        owners->partial = true;
        return;
    }
    holder.first_extent = (uint32_t)owners->extents.count;
    VEC_PUSH(owners->holders, holder);
    enum chain_stop stop = volume_has_cluster(building->volume, first)
                               ? building->claim(building, &first)
                               : STOP_START;
    struct holder *added = &VEC_LAST(owners->holders);
    added->stop = (uint8_t)stop;
    added->next = first;
    if (!added->lost) {
        owners->fragmented += !added->folder && !added->metadata && added->extents > 1;
        owners->broken += stop != STOP_END ||
                          ((!added->folder || added->size) &&
                           added->clusters != volume_clusters_for(building->volume, added->size));
    }
}

static bool take_entry(void *context, struct file *file)
{
    struct building *building = context;
    struct owners *owners = building->owners;
    bool lost = owners->holders.at[building->walked].lost;
    bool folder = file->flags & FILE_FOLDER;
    bool metadata = file->flags & FILE_METADATA;
    owners->folders += folder && !lost;
    owners->files += !folder && !metadata && !lost;
    struct holder holder = {
        file->entry,  folder ? file->folder_size : file->size, building->walked, .folder = folder,
        .lost = lost, file->flags & FILE_CONTIGUOUS,           metadata};
    if (file->cluster)
        building_add_holder(building, holder, file->cluster);
    return building_goes_on(building);
}

static void read_folder(struct building *building, uint32_t id)
{
    const struct volume *volume = building->volume;
    struct owners *owners = building->owners;
    bool fixed = id == HOLDER_ROOT && !volume->root.is_chain;
    struct directory_read read = {fixed ? NULL : &building->chain, .take = take_entry, building,
                                  true};

    /* A copy, because new claims move the extents. */
    struct chain borrowed = owners_chain(owners, id);
    chain_reset(&building->chain);
    VEC_EACH (extent, borrowed.extents)
        chain_append(&building->chain, extent->cluster, extent->count);
    volume->type->read_directory(volume, &read);
    if (!read.ended && read.slots >= volume->type->max_slots)
        notes_add(&owners->limits, "only the first %u slots of a folder are read",
                  volume->type->max_slots);
    owners->holders.at[id].slots = read.slots;
}

void building_read_folders(struct building *building)
{
    for (; building->walked < building->owners->holders.count && building_goes_on(building);
         building->walked++)
        if (building->owners->holders.at[building->walked].folder) {
            /* A folder costs a read, so it counts as an eighth of the steps between two pauses. */
            building->steps += STEP_EVERY / 8 - building->steps % (STEP_EVERY / 8) - 1;
            read_folder(building, building->walked);
        }
}

void building_read_tree(struct building *building)
{
    struct owners *owners = building->owners;
    VEC_PUSH(owners->holders, (struct holder){0});
    if (building->volume->root.is_chain)
        building_add_holder(building, (struct holder){.folder = true},
                            building->volume->root.cluster);
    else
        VEC_PUSH(owners->holders, (struct holder){.folder = true});
    building_read_folders(building);
}

bool building_may_probe(struct building *building, unsigned *probes)
{
    if ((*probes)++ < MAX_FOLDER_PROBES)
        return true;
    notes_add(&building->owners->limits,
              "only the first %d lost chains are tested for being folders", MAX_FOLDER_PROBES);
    return false;
}
