#include "fat/graves.h"

#include "base/map.h"
#include "fat/path.h"

enum { MOST_PATH_BYTES = 32 << 20, MOST_PASSED = 256 };

struct grave {
    uint32_t first, end;
    uint32_t reach; /* the highest end up to this grave */
    uint32_t path;  /* its offset in `paths` */
    uint64_t identity;
};

struct graves {
    VEC(struct grave) all; /* by first cluster */
    struct text paths;
};

struct digging {
    struct volume *volume;
    struct pace *pace;
    struct graves *graves;
};

/* A file that was renamed or moved before it was deleted has left two entries, alike from their
 * write time on. */
static uint64_t identity_of(const struct file *file)
{
    return map_hash(file->raw + ENTRY_WRITE_TIME, SLOT_BYTES - ENTRY_WRITE_TIME, 0);
}

static enum visit add_grave(void *context, const struct file *file, const char *path)
{
    struct digging *digging = context;
    struct graves *graves = digging->graves;
    if (file->flags & FILE_FOLDER)
        return pace_step(digging->pace, "listing the deleted files", 0, 0) ? VISIT_ENTER
                                                                           : VISIT_STOP;
    if (file->flags & FILE_DELETED && file->size &&
        volume_has_cluster(digging->volume, file->cluster)) {
        uint32_t end = file->cluster + volume_clusters_for(digging->volume, file->size);
        VEC_PUSH(graves->all, (struct grave){file->cluster, end, 0, (uint32_t)graves->paths.length,
                                             identity_of(file)});
        text_append(&graves->paths, path, strlen(path) + 1);
    }
    return graves->paths.length < MOST_PATH_BYTES ? VISIT_SKIP : VISIT_STOP;
}

static int by_first(const void *first, const void *second)
{
    const struct grave *a = first;
    const struct grave *b = second;
    return a->first != b->first ? ORDER(a->first, b->first) : ORDER(a->path, b->path);
}

bool graves_require(struct volume *volume, struct pace *pace)
{
    if (volume->graves)
        return true;
    struct digging digging = {volume, pace, mem_alloc(1, sizeof(struct graves))};
    struct file root = file_root(volume);
    path_walk(volume, &root, "", LIST_DELETED, &(struct visitor){&digging, add_grave});
    VEC_SORT(digging.graves->all, by_first);
    uint32_t reach = 0;
    VEC_EACH (grave, digging.graves->all)
        grave->reach = reach = MAX(reach, grave->end);
    if (pace_cancelled(pace))
        graves_free(digging.graves);
    else
        volume->graves = digging.graves;
    return volume->graves;
}

void graves_free(struct graves *graves)
{
    if (!graves)
        return;
    VEC_FREE(graves->all);
    text_free(&graves->paths);
    free(graves);
}

const char *graves_find(struct volume *volume, uint32_t first, uint32_t count,
                        const struct file *except)
{
    if (!volume->disk->reading.hurried)
        graves_require(volume, volume->disk->pace);
    const struct graves *graves = volume->graves;
    size_t low = 0;
    for (size_t high = graves ? graves->all.count : 0; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (graves->all.at[middle].first < first + count)
            low = middle + 1;
        else
            high = middle;
    }
    for (size_t i = low; i-- > less(low, MOST_PASSED) && graves->all.at[i].reach > first;) {
        const struct grave *grave = &graves->all.at[i];
        if (grave->end > first && !(except && grave->identity == identity_of(except)))
            return graves->paths.at + grave->path;
    }
    return NULL;
}
