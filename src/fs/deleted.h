/* The index of deleted files: where each would lie if it was in one piece. It names the likely
 * owner of a free cluster, and shows when two entries claim the same one.
 *
 * A volume has two: one of all that the root leads to, and one of lost+found. The second needs a
 * search of the free space, so a file outside lost+found is judged by the first alone. */
#pragma once

#include "fs/file.h"
#include "fs/fragments.h"

enum { DELETED_MAX = 1 << 21 };

struct deleted_file {
    uint64_t entry; /* the offset of its entry, or 0 */
    uint64_t size;
    uint32_t cluster;
    enum start_guess start;
    uint32_t parent; /* the index of its folder, from 1; or 0 */
    uint32_t name;   /* where that starts in the index's names */
    uint64_t identity;
    unsigned flags;
    bool contested;
};

/* A deleted file that may own a cluster. */
struct deleted_owner {
    const struct deleted_index *index;
    const struct deleted_file *file; /* NULL if there is none */
};

/* What is known around a file whose first cluster is in doubt. */
struct start_clues {
    const struct fragments *used;
    const range_set *claimed; /* the clusters of deleted files whose start is certain */
    uint32_t previous_end;    /* the cluster after the data of the entry before it, or 0 */
    uint32_t folder;          /* its folder's first cluster */
    uint32_t highest_start;   /* among the volume's files that are marked as deleted */
};

/* Walks the folders once; with `lost`, those of lost+found too. False if it is cancelled. */
bool deleted_require(struct volume *volume, bool lost, struct progress *progress);

/* The rest get the indexes as cache_get does. */
const struct deleted_file *deleted_lookup(struct volume *volume, const struct file *file);
bool deleted_is_contested(struct volume *volume, const struct file *file);
/* It looks in lost+found too if it is to be `thorough`, or if the cluster holds a directory. */
struct deleted_owner deleted_at_cluster(struct volume *volume, uint32_t cluster, bool thorough);
struct deleted_owner deleted_at_entry(struct volume *volume, uint64_t entry);
/* How many of these clusters are free and claimed by a deleted file. `first` gets the lowest. */
uint32_t deleted_count(struct volume *volume, struct range clusters, uint32_t *first);

/* Appends the path by which listings know it. */
void deleted_path(struct deleted_owner owner, struct text *out);
