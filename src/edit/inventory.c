#include "edit/inventory.h"

#include "fat/path.h"

struct taking {
    struct volume *volume;
    struct inventory *inventory;
    struct pace *pace;
    struct chain chain;
};

static enum visit add_file(void *context, const struct file *file, const char *path)
{
    struct taking *taking = context;
    struct volume *volume = taking->volume;
    uint64_t hash = map_hash(&file->entry, sizeof file->entry, file->size);
    (void)path;
    if (!(file->flags & FILE_FOLDER)) {
        file_chain(volume, file, NULL, &taking->chain);
        if (taking->chain.clusters < volume_clusters_for(volume, file->size))
            return VISIT_SKIP;
        VEC_EACH (extent, taking->chain.extents) {
            struct range bytes = chain_locate(
                volume, &taking->chain, (uint64_t)extent->index * volume->geometry.cluster_bytes);
            hash = map_hash(&bytes, sizeof bytes, hash);
        }
    }
    VEC_PUSH(taking->inventory->files, hash ^ charset_key(volume->charset, file->name));
    map_put(&taking->inventory->known, VEC_LAST(taking->inventory->files), 1);
    map_put(&taking->inventory->known,
            hash ^ charset_key(volume->charset, name_short(volume, file->raw).s), 1);
    return pace_step(taking->pace, "trying the fix", 0, 0) ? VISIT_ENTER : VISIT_STOP;
}

void inventory_take(struct disk *disk, struct inventory *inventory, struct pace *pace)
{
    struct taking taking = {.inventory = inventory, .pace = pace};
    *inventory = (struct inventory){0};
    VEC_EACH (part, disk->parts) {
        if (!volume_is_readable(part->fat))
            continue;
        struct file root = file_root(part->fat);
        taking.volume = part->fat;
        path_walk(part->fat, &root, "", LIST_LIVE, &(struct visitor){&taking, add_file});
    }
    chain_free(&taking.chain);
}

size_t inventory_count_lost(const struct inventory *before, const struct inventory *after)
{
    size_t lost = 0;
    VEC_EACH (file, before->files)
        lost += !map_get(&after->known, *file);
    return lost;
}

void inventory_free(struct inventory *inventory)
{
    VEC_FREE(inventory->files);
    map_free(&inventory->known);
}
