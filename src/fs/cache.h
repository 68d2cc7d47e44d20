/* The results of whole-volume work. A volume owns them: each is built once, when it is first
 * needed, and stays where it is until the volume is closed. */
#pragma once

#include "base/progress.h"

struct volume;

/* In the order in which wanted ones are built. */
enum cache_id {
    CACHE_OWNERS,
    CACHE_DELETED,
    CACHE_COPIES,
    CACHE_FOLDER_SIZES,
    CACHE_FREE_FOLDERS,
    CACHE_LOST_FOUND,
    CACHE_LOST_DELETED,
    CACHE_DIRECTORIES,
    CACHE_COUNT
};

struct cache_type {
    enum cache_id id;
    /* Once it is cancelled it may return anything that `release` takes, or NULL. */
    void *(*build)(struct volume *volume, struct progress *progress);
    void (*release)(void *value);
};

struct caches {
    const struct cache_type *types[CACHE_COUNT]; /* NULL until it is first asked for */
    void *values[CACHE_COUNT];
};

/* Builds it if it is not there. NULL if that is cancelled. */
void *cache_require(struct volume *volume, const struct cache_type *type,
                    struct progress *progress);
/* The same; but a non-blocking reading only marks it as wanted, and gets NULL until it is built. */
void *cache_get(struct volume *volume, const struct cache_type *type);
/* The first that is wanted and not built, up to `last`; or NULL. */
const struct cache_type *caches_wanted(const struct caches *caches, enum cache_id last);
void caches_free(struct caches *caches);
