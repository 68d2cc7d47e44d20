/* What the two ways of building the owner index share. Where the cells say which clusters are in
 * use, chains claim the FAT's fragments. Where a bitmap says so, the fragments are made last, from
 * what the entries have claimed. */
#pragma once

#include "fs/owners.h"

enum { MAX_FOLDER_PROBES = 65536, STEP_EVERY = 512 };

struct building {
    const struct volume *volume;
    struct owners *owners;
    struct progress *progress;
    /* Gives the newest holder its clusters from `*next` on, and leaves there the value at which it
     * has stopped. */
    enum chain_stop (*claim)(struct building *building, uint32_t *next);
    size_t hint;      /* the fragment that the next claim is likely to be in */
    uint32_t walked;  /* holders before this one have been read, if they are folders */
    uint64_t claimed; /* clusters */
    unsigned steps;
    struct chain chain; /* of the folder that is being read */
};

static inline bool building_goes_on(struct building *building)
{
    if (building->owners->partial || progress_cancelled(building->progress))
        return false;
    return ++building->steps % STEP_EVERY ||
           progress_step(building->progress, "reading the folders", building->claimed,
                         building->owners->fragments.used);
}

/* Adds an extent to the newest holder, and returns its claim, from 1. */
uint32_t building_add_claim(struct building *building, uint32_t cluster, uint32_t count,
                            uint32_t higher);
void building_add_holder(struct building *building, struct holder holder, uint32_t first);
/* Adds all that the folders hold which have not been read yet. */
void building_read_folders(struct building *building);
/* Adds the root, and all that it leads to. */
void building_read_tree(struct building *building);
/* Counts one more look for a folder in lost clusters. False, with a note, past the limit. */
bool building_may_probe(struct building *building, unsigned *probes);

/* Each fills in all of the index but its cross-links and its count of free clusters. */
void owners_index_table(struct building *building);
void owners_index_bitmap(struct building *building);
