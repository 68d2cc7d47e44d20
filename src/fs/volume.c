#include "fs/volume.h"

#include "fs/bitmap.h"
#include "fs/owners.h"
#include "fs/table.h"
#include "fs/type.h"

struct volume *volume_open(const struct fs_type *type, struct tree *tree, const struct part *part,
                           const void *encoding)
{
    struct volume *volume = mem_alloc(1, sizeof *volume);
    *volume = (struct volume){type,          NULL,         tree,        tree->image,
                              tree->charset, part->offset, part->bytes, encoding};
    if (type->open(volume, part))
        return volume;
    volume_close(volume);
    return NULL;
}

void volume_close(struct volume *volume)
{
    if (!volume)
        return;
    caches_free(&volume->caches);
    volume->type->close(volume);
    VEC_FREE(volume->notes);
    VEC_FREE(volume->regions);
    free(volume);
}

uint32_t volume_cluster_at(const struct volume *volume, uint64_t offset)
{
    if (offset < volume->heap.offset || offset >= volume->heap.end)
        return 0;
    return (uint32_t)((offset - volume->heap.offset) / volume->heap.cluster_bytes) + FIRST_CLUSTER;
}

uint32_t volume_clusters_for(const struct volume *volume, uint64_t bytes)
{
    return (uint32_t)MIN(divide_up(bytes, volume->heap.cluster_bytes), UINT32_MAX);
}

bool volume_data_ends_at(const struct volume *volume, uint64_t offset)
{
    enum { SECTOR = 512, TAIL = 4, MIN_SLACK = 4 }; /* a few equal bytes are common in any data */
    uint8_t sector[SECTOR];
    size_t used = (offset - volume->heap.offset) % SECTOR;
    size_t tail = MIN(used, TAIL);
    return used && used + MIN_SLACK <= SECTOR &&
           !image_read(volume->image, offset - used, sector, sizeof sector) &&
           bytes_all(sector + used, SECTOR - used, sector[used]) &&
           !bytes_all(sector + used - tail, tail, sector[used]);
}

bool volume_folder_starts_at(const struct volume *volume, uint32_t cluster, uint32_t *parent)
{
    return volume->type->folder_starts_at(volume, cluster, parent);
}

bool volume_cluster_is_free(struct volume *volume, uint32_t cluster)
{
    enum bit_state bit = bitmap_get(volume, cluster);
    const struct owners *owners =
        bit == BIT_ABSENT && volume_has_bitmap(volume) ? owners_of(volume) : NULL;
    if (volume_has_bitmap(volume))
        return owners ? !owners_at(owners, cluster).holder : bit == BIT_FREE;
    return volume->table.is_gone || !table_cell(volume, owners_copy(volume), cluster);
}

size_t volume_judge_drivers(const struct volume *volume,
                            struct driver_verdict verdicts[DRIVERS_MAX])
{
    return volume->type->judge_drivers ? volume->type->judge_drivers(volume, verdicts) : 0;
}

struct word volume_label(const struct volume *volume)
{
    return volume_is_readable(volume) ? volume->type->label(volume) : (struct word){""};
}
