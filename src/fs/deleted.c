#include "fs/deleted.h"

#include "fs/free_folders.h"
#include "fs/lost_found.h"
#include "fs/owners.h"
#include "fs/path.h"
#include "fs/recover.h"
#include "fs/type.h"

struct deleted_extent {
    uint32_t first, end;
    uint32_t file;  /* an index */
    uint32_t outer; /* the nearest earlier extent that ends later, from 1; or 0 */
};

struct deleted_index {
    VEC(struct deleted_file) files;     /* with every folder on the way to one */
    VEC(struct deleted_extent) extents; /* by first cluster */
    struct map by_entry;                /* an entry's offset to its index, from 1 */
    struct text names;
    range_set clusters; /* all that the extents have */
};

/* A file whose first cluster is in doubt. */
struct undecided {
    uint32_t file, folder_cluster;
    uint32_t previous; /* the entry before it, if that is a deleted file too: its index from 1... */
    uint32_t previous_end; /* ...or else where that one's data ends */
};

struct indexing {
    struct volume *volume;
    struct progress *progress;
    struct deleted_index *index;
    uint32_t folder;       /* the index, from 1, of the one in hand */
    struct undecided last; /* what the next entry will know of the one before it */
    VEC(struct undecided) undecided;
    uint32_t highest_start;
    struct chain chain;
};

/* A file that was renamed or moved before it was deleted has left two entries, with the same time,
 * size and first cluster. Of that cluster, deleting may have cleared the high word in one. */
static uint64_t identity_of(const struct file *file)
{
    return file->flags & FILE_FOLDER ? file->cluster
                                     : map_hash(&file->modified, sizeof file->modified,
                                                file->size << 16 | (uint16_t)file->cluster);
}

static void add_extent(struct indexing *indexing, uint32_t file, uint32_t first, uint32_t count)
{
    if (!count || !volume_has_cluster(indexing->volume, first))
        return;
    count = MIN(count, indexing->volume->heap.last + 1 - first);
    VEC_PUSH(indexing->index->extents, (struct deleted_extent){first, first + count, file});
}

static void add_whole_file(struct indexing *indexing, uint32_t index)
{
    const struct deleted_file *file = &indexing->index->files.at[index];
    add_extent(indexing, index, file->cluster, volume_clusters_for(indexing->volume, file->size));
}

static void add_folder_extents(struct indexing *indexing, const struct file *folder, uint32_t index)
{
    struct volume *volume = indexing->volume;
    if (!(folder->flags & FILE_CONTIGUOUS) && volume_has_cluster(volume, folder->cluster) &&
        volume->type->looks_like_directory(volume, folder->cluster) &&
        free_folders_is_full(volume, folder->cluster))
        cache_require(volume, &free_folders_cache, indexing->progress);
    file_chain(volume, folder, NULL, &indexing->chain);
    VEC_EACH (extent, indexing->chain.extents)
        add_extent(indexing, index, extent->cluster, extent->count);
}

static void add_file(struct indexing *indexing, const struct file *file)
{
    struct deleted_index *index = indexing->index;
    uint32_t number = (uint32_t)index->files.count;
    VEC_PUSH(index->files, (struct deleted_file){.entry = file->entry,
                                                 .cluster = file->cluster,
                                                 .size = file->size,
                                                 .parent = indexing->folder,
                                                 .name = (uint32_t)index->names.length,
                                                 .identity = identity_of(file),
                                                 .flags = file->flags});
    text_append(&index->names, file->name, strlen(file->name) + 1);
    if (!(file->flags & FILE_GUESSED))
        return;
    if (file->entry)
        map_put(&index->by_entry, file->entry, number + 1);
    if (file->flags & FILE_FOLDER) {
        add_folder_extents(indexing, file, number);
        return;
    }
    if (file->flags & FILE_MARKED)
        indexing->highest_start = MAX(indexing->highest_start, file->cluster);
    if (file->size && file->flags & FILE_START_IN_DOUBT) {
        indexing->last.file = number;
        indexing->last.folder_cluster =
            indexing->folder ? index->files.at[indexing->folder - 1].cluster : 0;
        VEC_PUSH(indexing->undecided, indexing->last);
    } else if (recover_old_chain(indexing->volume, file, &indexing->chain)) {
        VEC_EACH (extent, indexing->chain.extents)
            add_extent(indexing, number, extent->cluster, extent->count);
    } else {
        add_whole_file(indexing, number);
    }
}

static enum visit visit(void *context, const struct file *file, const char *path UNUSED)
{
    struct indexing *indexing = context;
    struct deleted_index *index = indexing->index;
    bool folder = file->flags & FILE_FOLDER;
    bool listed = file->flags & (FILE_GUESSED | FILE_FOLDER);
    if (index->files.count == DELETED_MAX) {
        notes_add(&indexing->volume->notes,
                  "only the first %d deleted files are compared with each other", DELETED_MAX);
        return VISIT_STOP;
    }
    if (listed)
        add_file(indexing, file);
    if (folder) {
        indexing->last = (struct undecided){.previous_end = file->cluster + 1};
        indexing->folder = (uint32_t)index->files.count;
        bool going = progress_step(indexing->progress, "listing the deleted files", 0, 0);
        return going ? VISIT_ENTER : VISIT_STOP;
    }
    uint32_t end = file->cluster + volume_clusters_for(indexing->volume, file->size);
    if (file->size && listed)
        indexing->last = (struct undecided){.previous = (uint32_t)index->files.count};
    else if (file->size)
        indexing->last = (struct undecided){.previous_end = end};
    return VISIT_SKIP;
}

static void leave(void *context, const struct file *folder UNUSED)
{
    struct indexing *indexing = context;
    indexing->folder = indexing->index->files.at[indexing->folder - 1].parent;
}

static void collect_clusters(struct deleted_index *index)
{
    VEC_EACH (extent, index->extents)
        ranges_add(&index->clusters, extent->first, extent->end);
    ranges_tidy(&index->clusters);
}

static void decide_starts(struct indexing *indexing, const struct owners *owners)
{
    struct deleted_index *index = indexing->index;
    collect_clusters(index);
    for (size_t i = 0; i < indexing->undecided.count; i++) {
        const struct undecided *undecided = &indexing->undecided.at[i];
        if (!progress_step(indexing->progress, "placing the deleted files", i,
                           indexing->undecided.count))
            return;
        assert(index->files.at && undecided->file < index->files.count);
        struct deleted_file *file = &index->files.at[undecided->file];
        const struct deleted_file *previous =
            undecided->previous ? &index->files.at[undecided->previous - 1] : NULL;
        const struct start_clues clues = {
            &owners->fragments, &index->clusters,
            previous ? previous->cluster + volume_clusters_for(indexing->volume, previous->size)
                     : undecided->previous_end,
            undecided->folder_cluster, indexing->highest_start};
        file->start = indexing->volume->type->guess_start(
            indexing->volume, &clues, index->names.at + file->name, file->size, &file->cluster);
        add_whole_file(indexing, undecided->file);
    }
}

static int by_first(const void *first, const void *second)
{
    const struct deleted_extent *a = first;
    const struct deleted_extent *b = second;
    return a->first != b->first ? ORDER(a->first, b->first) : ORDER(a->file, b->file);
}

static struct deleted_file *file_of(const struct deleted_index *index, size_t extent)
{
    return &index->files.at[index->extents.at[extent].file];
}

/* One sweep each way marks every file that overlaps one of another identity. */
static void mark_contested(struct deleted_index *index)
{
    const struct deleted_extent *extents = index->extents.at;
    /* The highest end so far and whose it is, and the highest of any other identity. */
    uint32_t highest = 0;
    uint32_t second = 0;
    uint64_t identity = 0;
    for (size_t i = 0; i < index->extents.count; i++) {
        struct deleted_file *file = file_of(index, i);
        bool same = file->identity == identity;
        file->contested |= extents[i].first < (same ? second : highest);
        second = same ? second : MAX(second, MIN(highest, extents[i].end));
        identity = extents[i].end > highest ? file->identity : identity;
        highest = MAX(highest, extents[i].end);
    }
    uint32_t next_other = UINT32_MAX; /* the first cluster of the next extent of another identity */
    for (size_t i = index->extents.count; i--;) {
        if (i + 1 < index->extents.count &&
            file_of(index, i + 1)->identity != file_of(index, i)->identity)
            next_other = extents[i + 1].first;
        file_of(index, i)->contested |= next_other < extents[i].end;
    }
}

static void link_extents(struct deleted_index *index)
{
    struct deleted_extent *extents = index->extents.at;
    for (uint32_t i = 0; i < index->extents.count; i++) {
        uint32_t outer = i;
        while (outer && extents[outer - 1].end <= extents[i].end)
            outer = extents[outer - 1].outer;
        extents[i].outer = outer;
    }
}

static void *build(struct volume *volume, bool lost, struct progress *progress)
{
    const struct owners *owners = owners_require(volume, progress);
    if (!owners || (lost && !(deleted_require(volume, false, progress) &&
                              cache_require(volume, &lost_found_cache, progress))))
        return NULL;
    struct indexing indexing = {volume, progress, mem_alloc(1, sizeof(struct deleted_index))};
    struct word name = lost ? lost_found_folder_name(volume) : (struct word){""};
    struct file top = lost ? lost_found_folder(name.s) : file_root(volume);
    if (visit(&indexing, &top, "") == VISIT_ENTER)
        path_walk(volume, &top, "", LIST_DELETED, &(struct visitor){&indexing, visit, leave});
    decide_starts(&indexing, owners);
    VEC_SORT(indexing.index->extents, by_first);
    collect_clusters(indexing.index);
    mark_contested(indexing.index);
    link_extents(indexing.index);
    VEC_FREE(indexing.undecided);
    chain_free(&indexing.chain);
    return indexing.index;
}

static void *build_reachable(struct volume *volume, struct progress *progress)
{
    return build(volume, false, progress);
}

static void *build_lost(struct volume *volume, struct progress *progress)
{
    return build(volume, true, progress);
}

static void release(void *value)
{
    struct deleted_index *index = value;
    VEC_FREE(index->files);
    VEC_FREE(index->extents);
    VEC_FREE(index->clusters);
    map_free(&index->by_entry);
    text_free(&index->names);
    free(index);
}

static const struct cache_type caches[] = {[false] = {CACHE_DELETED, build_reachable, release},
                                           [true] = {CACHE_LOST_DELETED, build_lost, release}};

bool deleted_require(struct volume *volume, bool lost, struct progress *progress)
{
    return cache_require(volume, &caches[lost], progress);
}

static const struct deleted_index *index_of(struct volume *volume, bool lost)
{
    return cache_get(volume, &caches[lost]);
}

/* The browser adds what lost+found knows wherever that costs it little. */
static bool includes_lost(const struct volume *volume)
{
    return volume->tree->reading->non_blocking && lost_found_is_cheap(volume);
}

static struct deleted_owner with_entry(const struct deleted_index *index, uint64_t entry)
{
    uint64_t number = index ? map_get(&index->by_entry, entry) : 0;
    return (struct deleted_owner){index, number ? &index->files.at[number - 1] : NULL};
}

const struct deleted_file *deleted_lookup(struct volume *volume, const struct file *file)
{
    return file->flags & FILE_LOST ? with_entry(index_of(volume, true), file->entry).file
                                   : deleted_at_entry(volume, file->entry).file;
}

bool deleted_is_contested(struct volume *volume, const struct file *file)
{
    const struct deleted_file *known = deleted_lookup(volume, file);
    return known &&
           (known->contested ||
            (known->flags & FILE_LOST &&
             ranges_touch(&index_of(volume, false)->clusters, known->cluster,
                          (uint64_t)known->cluster + volume_clusters_for(volume, known->size))));
}

/* Of several, the one that starts nearest: it was most likely written over the others. */
static struct deleted_owner with_cluster(const struct deleted_index *index, uint32_t cluster)
{
    size_t after = 0;
    BISECT(after, index ? index->extents.count : 0, index->extents.at[after].first <= cluster);
    while (after && index->extents.at[after - 1].end <= cluster)
        after = index->extents.at[after - 1].outer;
    return (struct deleted_owner){index, after ? file_of(index, after - 1) : NULL};
}

struct deleted_owner deleted_at_cluster(struct volume *volume, uint32_t cluster, bool thorough)
{
    struct deleted_owner owner = with_cluster(index_of(volume, false), cluster);
    if (!owner.file &&
        (thorough || includes_lost(volume) || volume->type->looks_like_directory(volume, cluster)))
        owner = with_cluster(index_of(volume, true), cluster);
    return owner;
}

struct deleted_owner deleted_at_entry(struct volume *volume, uint64_t entry)
{
    struct deleted_owner owner = with_entry(index_of(volume, false), entry);
    if (!owner.file && owner.index && volume_cluster_at(volume, entry))
        owner = with_entry(index_of(volume, true), entry);
    return owner;
}

uint32_t deleted_count(struct volume *volume, struct range clusters, uint32_t *first)
{
    SCOPED(mem_free) range_set claimed = {0};
    uint32_t count = 0;
    for (int lost = 0; lost <= includes_lost(volume) && index_of(volume, lost); lost++) {
        const range_set *set = &index_of(volume, lost)->clusters;
        for (const struct range *range = ranges_from(set, clusters.start);
             range && range < set->at + set->count && range->start < clusters.end; range++)
            ranges_add(&claimed, MAX(range->start, clusters.start), MIN(range->end, clusters.end));
    }
    ranges_tidy(&claimed);
    VEC_EACH (range, claimed) {
        uint32_t length = (uint32_t)(range->end - range->start);
        *first = count ? *first : (uint32_t)range->start;
        count += length - fragments_count_used(&owners_of(volume)->fragments,
                                               (uint32_t)range->start, length);
    }
    return count;
}

void deleted_path(struct deleted_owner owner, struct text *out)
{
    const struct deleted_file *way[PATH_MAX_DEPTH + 2];
    size_t depth = 0;
    for (const struct deleted_file *file = owner.file;
         file && !(file->flags & FILE_ROOT) && depth < COUNT_OF(way);
         file = file->parent ? &owner.index->files.at[file->parent - 1] : NULL)
        way[depth++] = file;
    if (!depth)
        text_add(out, "/");
    while (depth--)
        text_add(out, "/%s", owner.index->names.at + way[depth]->name);
}
