#include "edit/inventory.h"

#include "fs/path.h"

struct taking {
    struct volume *volume;
    struct inventory *inventory;
    struct progress *progress;
    struct chain chain;
    struct map aliases;
};

static uint64_t hash_places(const struct volume *volume, const struct chain *chain, uint64_t hash)
{
    VEC_EACH (extent, chain->extents) {
        struct range bytes =
            chain_locate(volume, chain, (uint64_t)extent->index * volume->heap.cluster_bytes);
        hash = map_hash(&bytes, sizeof bytes, hash);
    }
    return hash;
}

static enum visit add_file(void *context, const struct file *file, const char *path)
{
    struct taking *taking = context;
    struct volume *volume = taking->volume;
    struct inventory *inventory = taking->inventory;
    struct chain *chain = &taking->chain;
    struct word alias = file_alias(volume, file);
    const uint64_t names[] = {charset_key(volume->charset, file->name),
                              charset_key(volume->charset, alias.s)};
    uint64_t entry = map_hash(&file->entry, sizeof file->entry, file->size);
    file_chain(volume, file, NULL, chain);
    bool sound = file_chain_is_sound(volume, file, chain, NULL);
    bool has_data = file->flags & FILE_FOLDER
                        ? sound || volume_folder_starts_at(volume, file->cluster, NULL)
                        : chain->clusters >= volume_clusters_for(volume, file->size);
    /* A wrong geometry makes entries of any bytes. Those have no clusters and no valid time. */
    if (!has_data || (!chain->clusters && !stamp_is_valid(file->modified)))
        return VISIT_SKIP;
    uint64_t folder = map_hash(path, strlen(path) - strlen(file->name), volume->offset);
    inventory->twins +=
        map_put(&taking->aliases, map_hash(alias.s, strlen(alias.s), folder), 1) && *alias.s;
    uint64_t placed = file->flags & FILE_FOLDER ? entry : hash_places(volume, chain, entry);
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        map_put(&inventory->known, entry ^ names[i], 1);
        map_put(&inventory->known, placed ^ names[i], 1);
    }
    VEC_PUSH(inventory->files, (sound ? placed : entry) ^ names[0]);
    /* What another FAT gives it may be the true content, so that counts as a file too. */
    if (chain->rival_copy && !(file->flags & FILE_FOLDER)) {
        chain_read(volume, chain->rival_copy - 1, file->cluster, chain->clusters, NULL, chain);
        VEC_PUSH(inventory->files, hash_places(volume, chain, entry) ^ names[0]);
        map_put(&inventory->known, VEC_LAST(inventory->files), 1);
    }
    return progress_step(taking->progress, "trying the fix", 0, 0) ? VISIT_ENTER : VISIT_STOP;
}

void inventory_take(struct disk *disk, struct inventory *inventory, struct progress *progress)
{
    struct taking taking = {.inventory = inventory, .progress = progress};
    *inventory = (struct inventory){0};
    VEC_EACH (part, disk->tables.parts) {
        if (!volume_is_readable(part->volume))
            continue;
        struct file root = file_root(part->volume);
        taking.volume = part->volume;
        path_walk(part->volume, &root, "", LIST_LIVE, &(struct visitor){&taking, add_file});
    }
    chain_free(&taking.chain);
    map_free(&taking.aliases);
}

size_t inventory_count_lost(const struct inventory *before, const struct inventory *after)
{
    size_t lost = 0;
    VEC_EACH (file, before->files)
        lost += !map_get(&after->known, *file);
    /* Of two entries with the very same name, a driver finds only the first. */
    return to_size(MAX(lost, sub_sat(after->twins, before->twins)));
}

void inventory_free(struct inventory *inventory)
{
    VEC_FREE(inventory->files);
    map_free(&inventory->known);
}
