#include "fs/cache.h"

#include "fs/volume.h"

void *cache_require(struct volume *volume, const struct cache_type *type, struct progress *progress)
{
    struct caches *caches = &volume->caches;
    assert(volume_is_readable(volume));
    if (caches->values[type->id] || progress_cancelled(progress))
        return caches->values[type->id];
    void *value = type->build(volume, progress);
    /* Another job may have built the same while this one was paused. */
    if (!progress_cancelled(progress) && !caches->values[type->id]) {
        caches->types[type->id] = type;
        caches->values[type->id] = value;
        volume->tree->builds++;
    } else if (value) {
        type->release(value);
    }
    return caches->values[type->id];
}

void *cache_get(struct volume *volume, const struct cache_type *type)
{
    if (!volume->tree->reading->non_blocking)
        return cache_require(volume, type, volume->tree->progress);
    volume->caches.types[type->id] = type;
    volume->tree->misses += !volume->caches.values[type->id];
    return volume->caches.values[type->id];
}

const struct cache_type *caches_wanted(const struct caches *caches, enum cache_id last)
{
    for (enum cache_id id = 0; id <= last; id++)
        if (caches->types[id] && !caches->values[id])
            return caches->types[id];
    return NULL;
}

void caches_free(struct caches *caches)
{
    for (enum cache_id id = 0; id < CACHE_COUNT; id++)
        if (caches->values[id])
            caches->types[id]->release(caches->values[id]);
}
