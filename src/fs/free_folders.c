#include "fs/free_folders.h"

#include "fs/fat/name.h"
#include "fs/owners.h"

enum {
    SAMPLE_SLOTS = 4, /* read first, since nearly every cluster fails on them */
    /* A driver gives a folder its new cluster just before or just after the data of the file that
     * needs it, so the data of two neighbouring entries is at most that one cluster apart. */
    MAX_GAP = 1,
};

/* What one cluster's slots say of their neighbours. */
struct clues {
    uint32_t first_data; /* where the data of its first entry starts, or 0 */
    uint32_t data_end;   /* the cluster after the data of its last entry, or 0 */
    uint32_t folder;     /* what its subfolders' .. entries name, or 0 */
    bool full, has_entry, has_live;
    int open_checksum;  /* of a long name that its last slots leave unfinished, or -1 */
    int first_checksum; /* of the name that its first slot belongs to, or -1 if that is not known */
};

struct searching {
    struct volume *volume;
    struct free_folders *found;
    VEC(struct clues) clues; /* one for each cluster found */
    uint8_t *slots;          /* one cluster */
};

static bool is_first_cluster(const struct volume *volume, uint32_t cluster, uint32_t *parent)
{
    return slot_folder_is_at(volume, cluster, parent) ||
           (volume->fat_is_gone && volume->geometry.fat32 &&
            cluster == volume->geometry.root_cluster);
}

bool free_folders_recognise(const struct volume *volume, uint32_t cluster)
{
    uint8_t slots[SAMPLE_SLOTS * SLOT_BYTES];
    return is_first_cluster(volume, cluster, NULL) ||
           (!image_read(volume->image, volume_cluster_offset(volume, cluster), slots,
                        sizeof slots) &&
            slot_could_continue_folder(volume, slots, SAMPLE_SLOTS));
}

bool free_folders_is_full(const struct volume *volume, uint32_t cluster)
{
    uint8_t first = 0;
    image_read(volume->image, volume_cluster_offset(volume, cluster + 1) - SLOT_BYTES, &first, 1);
    return first;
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

static struct clues read_clues(const struct volume *volume, const uint8_t *slots)
{
    const uint8_t *end = slots + volume->geometry.cluster_bytes;
    struct clues clues = {.open_checksum = -1, .first_checksum = -1};
    if (slot_is_long(slots))
        clues.first_checksum = slots[LONG_CHECKSUM];
    else if (slots[0] != FIRST_BYTE_DELETED)
        clues.first_checksum = name_checksum(slots, volume->assume);
    const uint8_t *raw = slots;
    for (; raw < end && raw[0]; raw += SLOT_BYTES) {
        clues.open_checksum = slot_is_long(raw) ? raw[LONG_CHECKSUM] : -1;
        if (!slot_is_long(raw) && !slot_dots(raw))
            add_entry_clues(volume, raw, &clues);
    }
    clues.full = raw == end;
    return clues;
}

static void consider(struct searching *searching, uint32_t cluster)
{
    const struct volume *volume = searching->volume;
    struct free_folder_cluster found = {cluster};
    uint32_t bytes = volume->geometry.cluster_bytes;
    if (!free_folders_recognise(volume, cluster))
        return;
    found.is_first = is_first_cluster(volume, cluster, &found.parent);
    image_read(volume->image, volume_cluster_offset(volume, cluster), searching->slots, bytes);
    struct clues clues = read_clues(volume, searching->slots);
    if (!found.is_first && !(clues.has_entry && slot_could_continue_folder(volume, searching->slots,
                                                                           bytes / SLOT_BYTES)))
        return;
    VEC_PUSH(searching->found->all, found);
    VEC_PUSH(searching->clues, clues);
}

static void read_free_clusters(struct searching *searching, const struct owners *owners,
                               struct progress *progress)
{
    struct volume *volume = searching->volume;
    const struct geometry *g = &volume->geometry;
    for (uint32_t cluster = FIRST_CLUSTER; cluster <= g->last; cluster++) {
        uint64_t data =
            image_next_data(volume->image, volume_cluster_offset(volume, cluster), g->data_end)
                .start;
        cluster = volume_cluster_at(volume, data);
        if (!volume_has_cluster(volume, cluster) ||
            !progress_step(progress, "looking for lost folders", cluster, g->last))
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
    map_free(&starts);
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
    struct map ends = {0}; /* a folder to the cluster that it was last known to reach */
    for (size_t i = 0; i < found->all.count; i++) {
        uint32_t folder = searching->clues.at[i].folder;
        const struct free_folder_cluster *last = folder ? find(found, folder) : NULL;
        if (!last || !last->is_first)
            continue;
        if (map_get(&ends, folder))
            last = find(found, (uint32_t)map_get(&ends, folder));
        while (last->next)
            last = find(found, last->next);
        map_put(&ends, folder, last->cluster);
        size_t earlier = (size_t)(last - found->all.at);
        if (searching->clues.at[earlier].full && may_follow(searching, earlier, i))
            link_to(searching, earlier, i);
    }
    map_free(&ends);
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

const struct free_folders *free_folders_require(struct volume *volume, struct progress *progress)
{
    const struct owners *owners = volume->free_folders ? NULL : owners_require(volume, progress);
    if (!owners)
        return volume->free_folders;
    struct searching searching = {volume, mem_alloc(1, sizeof(struct free_folders)),
                                  .slots = mem_alloc(volume->geometry.cluster_bytes, 1)};
    read_free_clusters(&searching, owners, progress);
    link_by_data(&searching);
    link_by_subfolders(&searching);
    link_by_nearness(&searching);
    VEC_FREE(searching.clues);
    free(searching.slots);
    /* Another job may have finished the same search while this one was paused. */
    if (progress_cancelled(progress) || volume->free_folders) {
        free_folders_free(searching.found);
    } else {
        volume->free_folders = searching.found;
        volume->knowledge++;
    }
    return volume->free_folders;
}

const struct free_folders *free_folders_of(struct volume *volume)
{
    return volume->tree->reading->non_blocking
               ? volume->free_folders
               : free_folders_require(volume, volume->tree->progress);
}

void free_folders_free(struct free_folders *folders)
{
    if (folders)
        VEC_FREE(folders->all);
    free(folders);
}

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
