#include "fs/free_folders.h"

#include "fs/owners.h"
#include "fs/type.h"

/* A driver gives a folder its new cluster just before or just after the data of the file that needs
 * it, so the data of two neighbouring entries is at most that one cluster apart. */
enum { MAX_GAP = 1 };

struct searching {
    struct volume *volume;
    struct free_folders *found;
    VEC(struct clues) clues; /* one for each cluster found */
    uint8_t *slots;          /* one cluster */
};

bool free_folders_is_full(const struct volume *volume, uint32_t cluster)
{
    uint8_t first = 0;
    image_read(volume->image, volume_cluster_offset(volume, cluster + 1) - SLOT_BYTES, &first, 1);
    return first;
}

static void consider(struct searching *searching, uint32_t cluster)
{
    const struct volume *volume = searching->volume;
    struct clues clues;
    if (!volume->type->looks_like_directory(volume, cluster))
        return;
    image_read(volume->image, volume_cluster_offset(volume, cluster), searching->slots,
               volume->heap.cluster_bytes);
    if (!volume->type->read_clues(volume, cluster, searching->slots, &clues))
        return;
    VEC_PUSH(searching->found->all,
             (struct free_folder_cluster){cluster, .parent = clues.parent, clues.is_first});
    VEC_PUSH(searching->clues, clues);
}

static void read_free_clusters(struct searching *searching, const struct owners *owners,
                               struct progress *progress)
{
    struct volume *volume = searching->volume;
    for (uint32_t cluster = FIRST_CLUSTER; cluster <= volume->heap.last; cluster++) {
        uint64_t data =
            image_next_data(volume->image, volume_cluster_offset(volume, cluster), volume->heap.end)
                .start;
        cluster = volume_cluster_at(volume, data);
        if (!volume_has_cluster(volume, cluster) ||
            !progress_step(progress, "looking for lost folders", cluster, volume->heap.last))
            return;
        if (searching->found->all.count == FREE_FOLDERS_MAX) {
            notes_add(&volume->notes, "only the first %d directory clusters in free space are used",
                      FREE_FOLDERS_MAX);
            return;
        }
        const struct fragment *used = fragments_find(&owners->fragments, cluster, 0);
        if (used)
            cluster = used->cluster + used->count - 1;
        else
            consider(searching, cluster);
    }
}

/* Whether nothing speaks against cluster number `later` following number `earlier`. */
static bool may_follow(const struct searching *searching, size_t earlier, size_t later)
{
    const struct clues *a = &searching->clues.at[earlier];
    const struct clues *b = &searching->clues.at[later];
    const struct free_folder_cluster *candidate = &searching->found->all.at[later];
    bool name_goes_on =
        a->open_checksum < 0 || b->first_checksum < 0 || a->open_checksum == b->first_checksum;
    return earlier != later && !candidate->is_first && !candidate->previous && name_goes_on;
}

static void link_to(struct searching *searching, size_t earlier, size_t later)
{
    searching->found->all.at[earlier].next = searching->found->all.at[later].cluster;
    searching->found->all.at[later].previous = searching->found->all.at[earlier].cluster;
}

/* The strongest sign: the files of one cluster go on where those of another end. */
static void link_by_data(struct searching *searching)
{
    SCOPED(map_free)
    struct map starts = {
        0}; /* a cluster, to the index from 1 of a candidate that lies or whose data starts there */
    for (size_t i = 0; i < searching->clues.count; i++)
        if (!searching->found->all.at[i].is_first) {
            map_put(&starts, searching->clues.at[i].first_data, i + 1);
            map_put(&starts, searching->found->all.at[i].cluster, i + 1);
        }
    for (size_t i = 0; i < searching->clues.count; i++) {
        const struct clues *clues = &searching->clues.at[i];
        for (uint32_t gap = 0;
             gap <= MAX_GAP && clues->full && clues->data_end && !searching->found->all.at[i].next;
             gap++) {
            uint64_t later = map_get(&starts, clues->data_end + gap);
            if (later && may_follow(searching, i, later - 1))
                link_to(searching, i, later - 1);
        }
    }
}

static const struct free_folder_cluster *find(const struct free_folders *folders, uint32_t cluster)
{
    size_t i = 0;
    BISECT(i, folders->all.count, folders->all.at[i].cluster < cluster);
    return i < folders->all.count && folders->all.at[i].cluster == cluster ? &folders->all.at[i]
                                                                           : NULL;
}

/* The next best: a subfolder's .. entry names the folder that its own entry belongs to. A cluster
 * has one predecessor at most, and a first cluster none, so no walk from one loops. */
static void link_by_subfolders(struct searching *searching)
{
    const struct free_folders *found = searching->found;
    SCOPED(map_free)
    struct map ends = {0}; /* a folder to the cluster that it was last known to reach */
    for (size_t i = 0; i < found->all.count; i++) {
        uint32_t folder = searching->clues.at[i].folder;
        const struct free_folder_cluster *last = folder ? find(found, folder) : NULL;
        if (!last || !last->is_first)
            continue;
        if (map_get(&ends, folder))
            last = find(found, (uint32_t)map_get(&ends, folder));
        while (last && last->next)
            last = find(found, last->next);
        assert(last);
        map_put(&ends, folder, last->cluster);
        size_t earlier = (size_t)(last - found->all.at);
        if (searching->clues.at[earlier].full && may_follow(searching, earlier, i))
            link_to(searching, earlier, i);
    }
}

/* The weakest: drivers allocate upwards, so a cluster follows the nearest full one before it.
 * Deleting a folder marks all its entries, so the two must be alike in that. */
static void link_by_nearness(struct searching *searching)
{
    VEC(size_t) open[2] = {0};
    for (size_t i = 0; i < searching->clues.count; i++) {
        const struct clues *clues = &searching->clues.at[i];
        __typeof__(*open) *alike = &open[clues->has_live];
        if (alike->count && !clues->folder && may_follow(searching, VEC_LAST(*alike), i))
            link_to(searching, alike->at[--alike->count], i);
        if (clues->full && !searching->found->all.at[i].next)
            VEC_PUSH(*alike, i);
    }
    VEC_FREE(open[0]);
    VEC_FREE(open[1]);
}

static void *search(struct volume *volume, struct progress *progress)
{
    const struct owners *owners = owners_require(volume, progress);
    if (!owners)
        return NULL;
    struct searching searching = {volume, mem_alloc(1, sizeof(struct free_folders)),
                                  .slots = mem_alloc(volume->heap.cluster_bytes, 1)};
    read_free_clusters(&searching, owners, progress);
    link_by_data(&searching);
    link_by_subfolders(&searching);
    link_by_nearness(&searching);
    VEC_FREE(searching.clues);
    free(searching.slots);
    return searching.found;
}

static void release(void *folders)
{
    VEC_FREE(((struct free_folders *)folders)->all);
    free(folders);
}

const struct cache_type free_folders_cache = {CACHE_FREE_FOLDERS, search, release};

uint32_t free_folders_next(const struct free_folders *folders, uint32_t cluster)
{
    const struct free_folder_cluster *found = find(folders, cluster);
    return found ? found->next : 0;
}

uint32_t free_folders_previous(const struct free_folders *folders, uint32_t cluster)
{
    const struct free_folder_cluster *found = find(folders, cluster);
    return found ? found->previous : 0;
}
