#include "fs/recover.h"

#include "fs/deleted.h"
#include "fs/free_folders.h"
#include "fs/owners.h"
#include "fs/place.h"
#include "fs/slots.h"
#include "fs/type.h"

enum { MAX_STEPPED_FRAGMENTS = 1 << 16 };

/* Drivers give a growing file the next free cluster, so it went around those that were in use. */
static void take_free_clusters(struct volume *volume, const struct fragments *fragments,
                               uint32_t cluster, uint32_t wanted, struct chain *chain)
{
    size_t first = fragments_from(fragments, cluster);
    for (size_t i = first; chain->clusters < wanted; i++) {
        if (i - first == MAX_STEPPED_FRAGMENTS) {
            notes_add(&volume->notes,
                      "a deleted file is followed around %d other fragments at most",
                      MAX_STEPPED_FRAGMENTS);
            break;
        }
        const struct fragment *next = i < fragments->all.count ? &fragments->all.at[i] : NULL;
        uint32_t end = next ? next->cluster : volume->heap.last + 1;
        chain_append(chain, cluster, MIN(end - cluster, wanted - chain->clusters));
        if (!next)
            break;
        cluster = next->cluster + next->count;
    }
}

static enum recovery recovery_if_intact(const struct file *file)
{
    return file->flags & FILE_DELETED ? RECOVERY_FREE : RECOVERY_NO_FAT;
}

static enum recovery start_is_gone(uint32_t first, struct chain *chain)
{
    chain->stop = STOP_START;
    chain->next = first;
    return RECOVERY_GONE;
}

bool recover_old_chain(const struct volume *volume, const struct file *file, struct chain *chain)
{
    if (volume_has_bitmap(volume) && !(file->flags & FILE_CONTIGUOUS) &&
        file_has_other_chain(volume, file, chain))
        return true;
    chain_reset(chain);
    return false;
}

/* Whether no entry leads to the cluster, although the bitmap has it in use. So it is when an entry
 * alone has been deleted, or hidden. */
static bool is_orphaned(const struct owners *owners, uint32_t cluster)
{
    uint32_t holder = owners && owners->has_bitmap ? owners_at(owners, cluster).holder : 0;
    return holder && owners->holders.at[holder].lost;
}

static bool is_all_orphaned(const struct owners *owners, const struct chain *chain)
{
    VEC_EACH (extent, chain->extents)
        for (uint32_t cluster = extent->cluster; cluster < extent->cluster + extent->count;) {
            if (!is_orphaned(owners, cluster))
                return false;
            const struct extent *lost = owners_at(owners, cluster).extent;
            cluster = lost->cluster + lost->count;
        }
    return true;
}

static bool has_live_twin(struct volume *volume, const struct owners *owners,
                          const struct file *file)
{
    struct named_file live;
    struct ownership owner = owners_at(owners, file->cluster);
    if (!owner.holder || owner.index || owners->holders.at[owner.holder].size != file->size ||
        !owners->holders.at[owner.holder].entry)
        return false;
    place_holder(volume, owner.holder, &live);
    return memcmp(&live.file.modified, &file->modified, sizeof file->modified) == 0;
}

static enum recovery recover_file(struct volume *volume, const struct file *file,
                                  struct chain *chain)
{
    static const enum recovery by_start[] = {
        [START_MOVED] = RECOVERY_MOVED, [START_AMBIGUOUS] = RECOVERY_AMBIGUOUS};
    const struct owners *owners = owners_of(volume);
    const struct deleted_file *known = deleted_lookup(volume, file);
    uint32_t first = known ? known->cluster : file->cluster;
    if (!volume_has_cluster(volume, first))
        return start_is_gone(first, chain);
    uint32_t wanted = volume_clusters_for(volume, file->size);
    uint32_t count = MIN(wanted, volume->heap.last + 1 - first);
    bool is_known = recover_old_chain(volume, file, chain);
    if (!is_known)
        chain_append(chain, first, count);
    uint32_t used = 0;
    VEC_EACH (extent, chain->extents)
        used +=
            owners ? fragments_count_used(&owners->fragments, extent->cluster, extent->count) : 0;
    count = chain->clusters;
    /* If its first cluster is in use, it was overwritten, and what is left is still in place. */
    if (used && !is_known && !(file->flags & FILE_CONTIGUOUS) &&
        !fragments_find(&owners->fragments, first, 0)) {
        chain_reset(chain);
        take_free_clusters(volume, &owners->fragments, first, wanted, chain);
    }
    if (used == count && is_all_orphaned(owners, chain))
        return RECOVERY_ALLOCATED;
    if (used && used == count && has_live_twin(volume, owners, file))
        return RECOVERY_RENAMED;
    if (used)
        return used == count ? RECOVERY_OVERWRITTEN : RECOVERY_PARTLY_REUSED;
    if (!known || !owners || owners->partial)
        return RECOVERY_UNKNOWN;
    if (deleted_is_contested(volume, file))
        return RECOVERY_CONTESTED;
    return known->start == START_AS_STORED ? recovery_if_intact(file) : by_start[known->start];
}

/* A folder whose clusters are known has those, as far as they are still a directory. */
static enum recovery recover_known_folder(struct volume *volume, const struct chain *whole,
                                          const struct cluster_set *taken, struct chain *chain)
{
    enum recovery recovery = RECOVERY_FREE;
    for (uint32_t i = 0; i < MIN(whole->clusters, slots_max_clusters(volume)); i++) {
        uint32_t cluster = chain_cluster(whole, i);
        bool is_blank =
            image_is_blank(volume->image, volume_cluster_offset(volume, cluster), SLOT_BYTES);
        bool is_free = volume_cluster_is_free(volume, cluster);
        if (!(is_free || is_orphaned(owners_of(volume), cluster)) ||
            !(is_blank || volume->type->looks_like_directory(volume, cluster)))
            return i ? RECOVERY_PARTLY_REUSED : RECOVERY_OVERWRITTEN;
        if (taken && cluster_set_has(taken, cluster))
            break;
        chain_append(chain, cluster, 1);
        recovery = is_free ? recovery : RECOVERY_ALLOCATED;
        if (!free_folders_is_full(volume, cluster))
            break;
    }
    return recovery;
}

static enum recovery recover_folder(struct volume *volume, const struct file *file,
                                    const struct cluster_set *taken, struct chain *chain)
{
    if (!volume_has_cluster(volume, file->cluster))
        return start_is_gone(file->cluster, chain);
    SCOPED(chain_free) struct chain whole = {0};
    if (file->folder_size && !recover_old_chain(volume, file, &whole) &&
        (file->flags & FILE_CONTIGUOUS || file_clusters(volume, file) == 1))
        chain_of_run(volume, file->cluster, file_clusters(volume, file), NULL, &whole);
    if (whole.clusters)
        return recover_known_folder(volume, &whole, taken, chain);
    /* Only lost+found has folders that start in the middle, and it flags them. */
    bool starts_there = file->flags & (FILE_ROOT | FILE_HEADLESS) ||
                        volume_folder_starts_at(volume, file->cluster, NULL);
    if (!volume_cluster_is_free(volume, file->cluster) || !starts_there)
        return RECOVERY_OVERWRITTEN;
    const struct free_folders *folders =
        free_folders_is_full(volume, file->cluster) ? cache_get(volume, &free_folders_cache) : NULL;
    for (uint32_t cluster = file->cluster; cluster && !(taken && cluster_set_has(taken, cluster)) &&
                                           chain->clusters < slots_max_clusters(volume);
         cluster = free_folders_neighbour(folders, cluster, true))
        chain_append(chain, cluster, 1);
    return file->entry && file->cluster != file->stored_cluster ? RECOVERY_MOVED
                                                                : recovery_if_intact(file);
}

enum recovery recover_chain(struct volume *volume, const struct file *file,
                            const struct cluster_set *taken, struct chain *chain)
{
    chain_reset(chain);
    if (file->flags & FILE_FOLDER)
        return recover_folder(volume, file, taken, chain);
    return file->size ? recover_file(volume, file, chain) : RECOVERY_EMPTY;
}
