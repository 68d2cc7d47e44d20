#include "fs/free_folders.h"

#include "fs/owners.h"
#include "fs/type.h"

/* A driver gives a folder its new cluster just before or just after the data of the file that needs
 * it, so the data of two neighbouring entries is at most that one cluster apart. */
enum { MAX_GAP = 1 };

bool free_folders_is_full(const struct volume *volume, uint32_t cluster)
{
    uint8_t first = 0;
    image_read(volume->image, volume_cluster_offset(volume, cluster + 1) - SLOT_BYTES, &first, 1);
    return first;
}

/* `slots` has room for one cluster. */
static bool read_clues(const struct volume *volume, uint32_t cluster, uint8_t *slots,
                       struct clues *clues)
{
    if (!volume->type->looks_like_directory(volume, cluster))
        return false;
    image_read(volume->image, volume_cluster_offset(volume, cluster), slots,
               volume->heap.cluster_bytes);
    return volume->type->read_clues(volume, cluster, slots, clues);
}

static void read_free_clusters(struct volume *volume, const struct owners *owners,
                               struct free_folders *found, struct progress *progress)
{
    SCOPED(mem_free) uint8_t *slots = mem_alloc(volume->heap.cluster_bytes, 1);
    struct clues clues;
    for (uint32_t cluster = FIRST_CLUSTER; cluster <= volume->heap.last; cluster++) {
        uint64_t offset = volume_cluster_offset(volume, cluster);
        offset = image_next_data(volume->image, offset, volume->heap.end).start;
        cluster = volume_cluster_at(volume, offset);
        if (!volume_has_cluster(volume, cluster) ||
            !progress_step(progress, "looking for lost folders", cluster, volume->heap.last))
            return;
        if (found->all.count == FREE_FOLDERS_MAX) {
            notes_add(&volume->notes, "only the first %d directory clusters in free space are used",
                      FREE_FOLDERS_MAX);
            return;
        }
        const struct fragment *used = fragments_find(&owners->fragments, cluster, 0);
        if (used)
            cluster = used->cluster + used->count - 1;
        else if (read_clues(volume, cluster, slots, &clues))
            VEC_PUSH(found->all, (struct free_folder_cluster){cluster, clues});
    }
}

/* Makes `later` follow `earlier`, unless something speaks against it. Returns whether it did. */
static bool try_link(struct free_folder_cluster *earlier, struct free_folder_cluster *later)
{
    int open = earlier->clues.open_join;
    int first = later->clues.first_join;
    bool name_goes_on = open < 0 || first < 0 || open == first;
    if (earlier == later || !earlier->clues.full || later->clues.is_first || later->previous ||
        !name_goes_on)
        return false;
    earlier->next = later;
    later->previous = earlier;
    return true;
}

/* The strongest sign: the files of one cluster go on where those of another end. */
static void link_by_data(struct free_folders *found)
{
    /* A cluster, to the candidate that lies there or whose data starts there. */
    SCOPED(map_free) struct map starts = {0};
    VEC_EACH (each, found->all)
        if (!each->clues.is_first) {
            map_put(&starts, each->clues.first_data, each->cluster);
            map_put(&starts, each->cluster, each->cluster);
        }
    VEC_EACH (each, found->all)
        for (uint32_t gap = 0; gap <= MAX_GAP && each->clues.data_end && !each->next; gap++) {
            uint32_t later = (uint32_t)map_get(&starts, each->clues.data_end + gap);
            if (later)
                try_link(each, free_folders_find(found, later));
        }
}

/* The next best: a subfolder's .. entry names the folder that its own entry belongs to. A cluster
 * has one predecessor at most, and a first cluster none, so no walk from one loops. */
static void link_by_subfolders(struct free_folders *found)
{
    SCOPED(map_free) struct map ends = {0}; /* a folder, to its last cluster so far */
    VEC_EACH (each, found->all) {
        uint32_t folder = each->clues.folder;
        struct free_folder_cluster *last = free_folders_find(found, folder);
        if (!last || !last->clues.is_first)
            continue;
        if (map_get(&ends, folder))
            last = free_folders_find(found, (uint32_t)map_get(&ends, folder));
        assert(last);
        while (last->next)
            last = last->next;
        map_put(&ends, folder, last->cluster);
        try_link(last, each);
    }
}

/* The weakest: drivers allocate upwards, so a cluster follows the nearest full one before it.
 * Deleting a folder marks all its entries, so the two must be alike in `has_live`. */
static void link_by_nearness(struct free_folders *found, bool has_live)
{
    SCOPED(mem_free) VEC(size_t) open = {0};
    VEC_EACH (each, found->all) {
        if (each->clues.has_live != has_live)
            continue;
        if (open.count && !each->clues.folder && try_link(&found->all.at[VEC_LAST(open)], each))
            open.count--;
        if (each->clues.full && !each->next)
            VEC_PUSH(open, (size_t)(each - found->all.at));
    }
}

static void *search(struct volume *volume, struct progress *progress)
{
    const struct owners *owners = owners_require(volume, progress);
    if (!owners)
        return NULL;
    struct free_folders *found = mem_alloc(1, sizeof *found);
    read_free_clusters(volume, owners, found, progress);
    link_by_data(found);
    link_by_subfolders(found);
    link_by_nearness(found, false);
    link_by_nearness(found, true);
    return found;
}

static void release(void *folders)
{
    VEC_FREE(((struct free_folders *)folders)->all);
    free(folders);
}

const struct cache_type free_folders_cache = {CACHE_FREE_FOLDERS, search, release};

struct free_folder_cluster *free_folders_find(const struct free_folders *folders, uint32_t cluster)
{
    struct free_folder_cluster *all = folders->all.at;
    size_t i = 0;
    BISECT(i, folders->all.count, all[i].cluster < cluster);
    return i < folders->all.count && all[i].cluster == cluster ? &all[i] : NULL;
}

uint32_t free_folders_neighbour(const struct free_folders *folders, uint32_t cluster, bool forward)
{
    const struct free_folder_cluster *found = folders ? free_folders_find(folders, cluster) : NULL;
    if (found)
        found = forward ? found->next : found->previous;
    return found ? found->cluster : 0;
}
