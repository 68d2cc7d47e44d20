/* Directory clusters that lie in free space, and which of them follows which.
 *
 * Deleting a folder frees its chain but leaves its slots. Its first cluster is known by its .
 * entry. The later ones name no folder, so they are matched by what they hold. */
#pragma once

#include "fs/volume.h"

enum { FREE_FOLDERS_MAX = 100000 };

struct free_folder_cluster {
    uint32_t cluster;
    uint32_t next, previous; /* the clusters that are taken to be its neighbours, or 0 */
    uint32_t parent;         /* of a first cluster: what its .. entry names */
    bool is_first;           /* it starts with a . entry */
};

struct free_folders {
    VEC(struct free_folder_cluster) all; /* in cluster order */
};

/* Whether a cluster holds a directory's slots, by its bytes alone. */
bool free_folders_recognise(const struct volume *volume, uint32_t cluster);
/* Whether a directory cluster has no end mark, so that another may follow. */
bool free_folders_is_full(const struct volume *volume, uint32_t cluster);

/* Searches once, reading the start of every free cluster. NULL if it is cancelled. */
const struct free_folders *free_folders_require(struct volume *volume, struct progress *progress);
/* The same, but in a hurried reading NULL until someone else has searched. */
const struct free_folders *free_folders_of(struct volume *volume);
void free_folders_free(struct free_folders *folders);
/* Each gives 0 if there is no such cluster. */
uint32_t free_folders_previous(const struct free_folders *folders, uint32_t cluster);
uint32_t free_folders_next(const struct free_folders *folders, uint32_t cluster);
