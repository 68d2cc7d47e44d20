#include "fs/lost_found.h"

#include "fs/directory_cache.h"
#include "fs/file_data.h"
#include "fs/free_folders.h"
#include "fs/owners.h"
#include "fs/path.h"
#include "fs/slots.h"
#include "fs/type.h"

#define MAX_CHEAP_BYTES (256 * MIB) /* a search of this much is over before it is noticed */

struct searching {
    struct volume *volume;
    struct progress *progress;
    struct cluster_set reached; /* clusters of folders that have a path already */
    VEC(struct file) finds;
};

struct file lost_found_folder(const char *name)
{
    return (struct file){
        .name = name, .slot = SLOTS_MAX, .flags = FILE_FOLDER | FILE_LOST | FILE_LOST_FOUND};
}

struct word lost_found_folder_name(struct volume *volume)
{
    uint64_t key = directory_cache_key(volume, directory_cache_root(volume), false);
    return listing_name_for_lost(volume, directory_cache_listing(volume, key));
}

struct word lost_found_name(uint32_t cluster, bool folder)
{
    return word_of("%s-%u", folder ? "folder" : "chain", cluster);
}

static void reach_clusters(struct searching *searching, const struct file *folder)
{
    SCOPED(chain_free) struct chain chain = {0};
    if (folder->flags & FILE_FOLDER && folder->flags & FILE_GUESSED)
        file_chain(searching->volume, folder, NULL, &chain);
    chain_mark(&chain, &searching->reached);
}

static enum visit note_folder(void *context, const struct file *file, const char *path UNUSED)
{
    struct searching *searching = context;
    /* A deleted entry whose folder has been written over reaches nothing. */
    if (file->flags & FILE_FOLDER &&
        volume_folder_starts_at(searching->volume, file->cluster, NULL))
        cluster_set_add(&searching->reached, file->cluster);
    reach_clusters(searching, file);
    return progress_step(searching->progress, "looking for lost files", 0, 0) ? VISIT_ENTER
                                                                              : VISIT_STOP;
}

static void reach_from(struct searching *searching, const struct file *folder)
{
    cluster_set_add(&searching->reached, folder->cluster);
    reach_clusters(searching, folder);
    path_walk(searching->volume, folder, "", LIST_DELETED,
              &(struct visitor){searching, note_folder});
}

static void add_find(struct searching *searching, struct file file)
{
    file.slot = file.stored_cluster = file.cluster;
    file.flags |= FILE_LOST;
    if (searching->finds.count > LOST_FOUND_MAX)
        return;
    VEC_PUSH(searching->finds, file);
    if (file.flags & FILE_FOLDER)
        reach_from(searching, &file);
}

static void add_lost_chains(struct searching *searching, const struct owners *owners)
{
    assert(owners);
    for (uint32_t id = HOLDER_ROOT; id < owners->holders.count; id++) {
        struct chain chain = owners_chain(owners, id);
        if (owners_is_lost_chain(owners, id))
            add_find(searching,
                     file_of_chain(searching->volume, &chain, owners->holders.at[id].folder));
    }
}

/* Each takes its subfolders along, so the order matters: first the clusters whose folder's start is
 * gone, then the folders whose parent is not among the rest, then any other folders, and last the
 * later clusters that none of those has taken. */
static void add_orphans(struct searching *searching, const struct free_folders *folders)
{
    enum { HEADLESS, TOPMOST, ANY, LATER, PASSES };
    VEC_EACH (found, folders->all)
        if (!found->clues.is_first && !found->previous && searching->volume->type->doubt_geometry) {
            searching->volume->type->doubt_geometry(searching->volume, found->cluster);
            break;
        }
    for (int pass = HEADLESS; pass < PASSES; pass++)
        VEC_EACH (found, folders->all) {
            bool is_due = pass == LATER || (pass == HEADLESS && !found->previous);
            if (found->clues.is_first)
                is_due = pass == ANY ||
                         (pass == TOPMOST && !free_folders_find(folders, found->clues.parent));
            unsigned flags =
                FILE_FOLDER | FILE_DELETED | (found->clues.is_first ? 0U : FILE_HEADLESS);
            if (is_due && !cluster_set_has(&searching->reached, found->cluster))
                add_find(searching, (struct file){.cluster = found->cluster, .flags = flags});
        }
}

static int by_cluster(const void *a, const void *b)
{
    return ORDER(((const struct file *)a)->cluster, ((const struct file *)b)->cluster);
}

static struct listing *name_finds(struct searching *searching)
{
    struct listing *lost_found = mem_alloc(1, sizeof *lost_found);
    unsigned typed = 0;
    if (searching->finds.count > LOST_FOUND_MAX)
        FORMAT(lost_found->damage, "only the first %d lost chains and folders are listed",
               LOST_FOUND_MAX);
    searching->finds.count = MIN(searching->finds.count, LOST_FOUND_MAX);
    VEC_SORT(searching->finds, by_cluster);
    VEC_EACH (find, searching->finds) {
        struct word name = lost_found_name(find->cluster, find->flags & FILE_FOLDER);
        if (!(find->flags & FILE_FOLDER) && typed++ < LOST_FOUND_MAX_TYPED &&
            progress_step(searching->progress, "naming lost files", typed,
                          MIN(searching->finds.count, LOST_FOUND_MAX_TYPED)))
            APPEND(name.s, "%s", file_extension(searching->volume, find).s);
        find->name = name.s;
        listing_add(lost_found, find);
    }
    if (typed > LOST_FOUND_MAX_TYPED)
        notes_add(&searching->volume->notes, "only the first %d lost chains get an extension",
                  LOST_FOUND_MAX_TYPED);
    listing_finish(searching->volume, lost_found);
    return lost_found;
}

static void *search(struct volume *volume, struct progress *progress)
{
    const struct free_folders *folders = cache_require(volume, &free_folders_cache, progress);
    if (!folders)
        return NULL;
    struct searching searching = {.volume = volume, .progress = progress};
    struct file root = file_root(volume);
    reach_from(&searching, &root);
    add_lost_chains(&searching, owners_of(volume));
    add_orphans(&searching, folders);
    struct listing *lost_found = name_finds(&searching);
    cluster_set_free(&searching.reached);
    VEC_FREE(searching.finds);
    return lost_found;
}

static void release(void *lost_found)
{
    listing_free(lost_found);
    free(lost_found);
}

const struct cache_type lost_found_cache = {CACHE_LOST_FOUND, search, release};

bool lost_found_is_known(const struct volume *volume)
{
    return volume->caches.values[CACHE_LOST_FOUND];
}

bool lost_found_is_cheap(const struct volume *volume)
{
    return lost_found_is_known(volume) || volume->end - volume->offset <= MAX_CHEAP_BYTES;
}

bool lost_found_may_have_finds(struct volume *volume)
{
    bool worth_it = !volume->tree->reading->non_blocking || lost_found_is_cheap(volume);
    const struct listing *lost_found = worth_it ? cache_get(volume, &lost_found_cache) : NULL;
    return !lost_found || lost_found->files.count;
}

void lost_found_list(struct volume *volume, struct listing *listing)
{
    const struct listing *lost_found = cache_get(volume, &lost_found_cache);
    if (!lost_found)
        return;
    VEC_EACH (find, lost_found->files)
        listing_add(listing, find);
    FORMAT(listing->damage, "%s", lost_found->damage);
}
