#include "fs/catalog.h"

#include <strings.h>

#include "fs/owners.h"
#include "fs/path.h"

struct cataloguing {
    struct catalog *catalog;
    const struct owners *owners;
    struct progress *progress;
    size_t folder; /* the one in hand, as a file's `parent` */
};

static enum visit add(void *context, const struct file *file, const char *path)
{
    struct cataloguing *cataloguing = context;
    struct catalog *catalog = cataloguing->catalog;
    const struct owners *owners = cataloguing->owners;
    const struct holder *holder = &owners->holders.at[owners_at(owners, file->cluster).holder];
    size_t start = catalog->paths.length;
    catalog->is_partial |= catalog->files.count == CATALOG_MAX_FILES;
    if (catalog->files.count == CATALOG_MAX_FILES ||
        !progress_step(cataloguing->progress, "listing the files", catalog->files.count,
                       owners->files + owners->folders))
        return VISIT_STOP;
    text_append(&catalog->paths, path, strlen(path) + 1);
    VEC_PUSH(catalog->files,
             (struct catalog_file){start, start + strlen(path) - strlen(file->name),
                                   cataloguing->folder, file->size, file->entry, file->modified,
                                   holder->entry == file->entry ? holder->extents : 0,
                                   file->flags & FILE_FOLDER, file->cluster});
    if (file->flags & FILE_FOLDER)
        cataloguing->folder = catalog->files.count;
    return VISIT_ENTER;
}

static void leave(void *context, const struct file *folder UNUSED)
{
    struct cataloguing *cataloguing = context;
    if (cataloguing->folder)
        cataloguing->folder = cataloguing->catalog->files.at[cataloguing->folder - 1].parent;
}

static void note_damage(void *context, const char *path UNUSED, const char *why UNUSED)
{
    ((struct cataloguing *)context)->catalog->is_partial = true;
}

struct ranked {
    uint64_t rank; /* the highest goes first */
    const char *path;
    uint32_t index;
    struct progress *progress; /* set for a few of them, so that a long sort pauses now and then */
};

static uint64_t rank_of(const struct catalog_file *file, enum catalog_order order)
{
    const uint64_t ranks[CATALOG_ORDERS] = {
        [CATALOG_BY_SIZE] = file->size,
        [CATALOG_BY_DATE] =
            stamp_is_valid(file->modified)
                ? (uint64_t)stamp_pack_date(file->modified) << 16 | stamp_pack_time(file->modified)
                : 0,
        [CATALOG_BY_FRAGMENTS] = file->fragments};
    return ranks[order];
}

static int by_rank(const void *first, const void *second)
{
    const struct ranked *a = first;
    const struct ranked *b = second;
    if (a->progress)
        progress_step(a->progress, "sorting the files", 0, 0);
    int order = a->path ? strcasecmp(a->path, b->path) : ORDER(b->rank, a->rank);
    return order ? order : ORDER(a->index, b->index);
}

static uint32_t *sort(const struct catalog *catalog, enum catalog_order order,
                      struct progress *progress)
{
    enum { STEP_EVERY = 256 };
    size_t count = catalog->files.count;
    SCOPED(mem_free) struct ranked *all = mem_alloc(count, sizeof *all);
    uint32_t *indices = mem_alloc(count, sizeof *indices);
    for (uint32_t i = 0; i < count; i++) {
        const struct catalog_file *file = &catalog->files.at[i];
        all[i] = (struct ranked){rank_of(file, order),
                                 order == CATALOG_BY_NAME ? catalog->paths.at + file->path : NULL,
                                 i, i % STEP_EVERY ? NULL : progress};
    }
    qsort(all, count, sizeof *all, by_rank);
    for (size_t i = 0; i < count; i++)
        indices[i] = all[i].index;
    return indices;
}

void catalog_read(struct volume *volume, struct catalog *catalog, struct progress *progress)
{
    struct cataloguing cataloguing = {catalog, owners_require(volume, progress), progress};
    const struct visitor visitor = {&cataloguing, add, leave, note_damage};
    struct file root = file_root(volume);
    if (cataloguing.owners)
        path_walk(volume, &root, "", LIST_LIVE, &visitor);
    for (size_t i = catalog->files.count; i--;) {
        const struct catalog_file *file = &catalog->files.at[i];
        if (file->parent && file->has_clusters)
            catalog->files.at[file->parent - 1].size += file->size;
    }
    for (enum catalog_order order = 0; order < CATALOG_ORDERS && !progress_cancelled(progress);
         order++)
        catalog->sorted[order] = sort(catalog, order, progress);
}

void catalog_free(struct catalog *catalog)
{
    VEC_FREE(catalog->files);
    text_free(&catalog->paths);
    for (enum catalog_order order = 0; order < CATALOG_ORDERS; order++)
        free(catalog->sorted[order]);
    *catalog = (struct catalog){0};
}
