/* Steps along a chain, across to the data, and to the owner. */
#include "fs/bitmap.h"
#include "fs/place.h"
#include "fs/table.h"
#include "fs/type.h"

static bool arrive(const struct place *place, enum area area, uint32_t cluster, struct span *to)
{
    struct volume *volume = place->volume;
    unsigned copy = place->area == AREA_TABLE ? place->copy : owners_copy(volume);
    *to = area == AREA_BITMAP ? bitmap_span(volume, cluster, 1) : (struct span){0};
    if (!to->bits)
        *to = area == AREA_TABLE ? table_span(volume, copy, cluster)
                                 : volume_cluster_span(volume, cluster);
    return true;
}

/* This goes as a driver does, so that one can walk a loop or a cross-link. */
static bool step_after(const struct place *place, uint32_t cluster, struct span *to,
                       struct error *why)
{
    struct volume *volume = place->volume;
    bool at_cell = place->area == AREA_TABLE;
    const struct holder *holder = place_holder_record(place);
    uint32_t next = table_cell(volume, at_cell ? place->copy : owners_copy(volume), cluster);
    if (holder && holder->contiguous) {
        const struct extent *run = place->ownership.extent;
        next = cluster + 1 < run->cluster + run->count ? cluster + 1 : holder->next;
    }
    if (volume_has_cluster(volume, next))
        return arrive(place, place->area, next, to);
    struct extent last = {cluster, 1, 0};
    struct chain chain = {{&last, 1, 0},
                          1,
                          chain_stop_at(volume, next),
                          next,
                          .contiguous = holder && holder->contiguous,
                          volume_has_bitmap(volume)};
    if (chain.stop == STOP_END)
        return fail(why, "this is the last %s of the chain",
                    cluster == place->cluster ? "cluster" : "fragment");
    return fail(why, "%s", chain_describe_stop(&chain).s);
}

static bool step_in_chain(const struct place *place, enum step step, struct span *to,
                          struct error *why)
{
    const struct ownership *here = &place->ownership;
    if (step == STEP_NEXT)
        return step_after(place, place->cluster, to, why);
    if (!place->owners)
        return fail(why, "the folders are still being read");
    struct named_file deleted;
    if (step == STEP_OWNER && place_deleted_file(place, false, &deleted, NULL)) {
        *to = span_of_bytes(deleted.file.entry, SLOT_BYTES);
        return deleted.file.entry || fail(why, "this folder is lost: no entry leads to it");
    }
    if (!here->holder)
        return fail(why, "no chain has cluster %u", place->cluster);
    if (step == STEP_NEXT_FRAGMENT)
        return step_after(place, here->extent->cluster + here->extent->count - 1, to, why);
    if (step == STEP_OWNER) {
        uint64_t entry = place->owners->holders.at[here->holder].entry;
        *to = span_of_bytes(entry, SLOT_BYTES);
        return entry ||
               fail(why, here->holder == HOLDER_ROOT ? "the root directory has no entry"
                                                     : "this chain is lost: no entry leads to it");
    }
    if (!here->index)
        return fail(why, "this is the first cluster of the chain");
    struct chain chain = owners_chain(place->owners, here->holder);
    uint32_t index =
        step == STEP_PREVIOUS ? here->index - 1 : chain_extent(&chain, here->index - 1)->index;
    return arrive(place, place->area, chain_cluster(&chain, index), to);
}

static bool step_from_entry(const struct place *place, uint64_t entry, enum step step,
                            struct span *to, struct error *why)
{
    struct named_file named;
    place_entry(place->volume, entry, &named);
    if (step == STEP_PREVIOUS || step == STEP_PREVIOUS_FRAGMENT)
        return fail(why, "this is the entry, where the chain begins");
    uint32_t first = file_first_cluster(place->volume, &named.file);
    if (!volume_has_cluster(place->volume, first))
        return fail(why, "%s has no clusters", named.name);
    return arrive(place, step == STEP_ACROSS ? AREA_TABLE : AREA_DATA, first, to);
}

bool place_step(const struct place *place, enum step step, struct span *to, struct error *why)
{
    static const enum area after[] = {
        [AREA_DATA] = AREA_TABLE, [AREA_TABLE] = AREA_BITMAP, [AREA_BITMAP] = AREA_DATA};
    uint64_t entry = place_entry_offset(place);
    if (entry && step != STEP_OWNER)
        return step_from_entry(place, entry, step, to, why);
    if (place->area == AREA_ROOT)
        return fail(why, "the root directory has a fixed place: no chain, and no entry of its own");
    if (place->area == AREA_OTHER)
        return fail(why, "select a cell, a cluster or a file first");
    if (place->cluster < FIRST_CLUSTER)
        return fail(why, "cells 0 and 1 belong to no cluster");
    if (place->cluster >= place->volume->table.cells)
        return fail(why, "the FAT is too small to have a cell for this cluster");
    if (step == STEP_ACROSS)
        return arrive(place, after[place->area], place->cluster, to);
    return step_in_chain(place, step, to, why);
}
