/* Directory clusters that lie in free space, and which of them follows which.
 *
 * Deleting a folder frees its chain but leaves its slots. On FAT its first cluster is known by
 * its . entry. Any other names no folder, so it is matched by what it holds. */
#pragma once

#include "fs/volume.h"

enum { FREE_FOLDERS_MAX = 100000 };

/* What one cluster's slots say of its neighbours. */
struct clues {
    bool is_first;       /* it starts a folder... */
    uint32_t parent;     /* ...which is in this one */
    uint32_t first_data; /* where the data of its first entry starts, or 0 */
    uint32_t data_end;   /* the cluster after the data of its last entry, or 0 */
    uint32_t folder;     /* what its subfolders name as their parent, or 0 */
    bool full, has_entry, has_live;
    /* Two neighbours agree in these, or one has -1. What they count or sum is the format's own. */
    int open_join;  /* of an entry that its last slots leave unfinished */
    int first_join; /* of the entry that its first slot belongs to */
};

struct free_folder_cluster {
    uint32_t cluster;
    struct clues clues;
    struct free_folder_cluster *next, *previous; /* those taken to be its neighbours, or NULL */
};

struct free_folders {
    VEC(struct free_folder_cluster) all; /* in cluster order */
};

/* Building it reads the start of every free cluster. */
extern const struct cache_type free_folders_cache;
/* Whether a directory cluster has no end mark, so that another may follow. */
bool free_folders_is_full(const struct volume *volume, uint32_t cluster);
/* NULL if it is not among them. */
struct free_folder_cluster *free_folders_find(const struct free_folders *folders, uint32_t cluster);
/* The cluster after or before this one; 0 if there is none, or if `folders` is NULL. */
uint32_t free_folders_neighbour(const struct free_folders *folders, uint32_t cluster, bool forward);
