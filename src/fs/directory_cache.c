#include "fs/directory_cache.h"

#include "fs/slots.h"

enum {
    MAX_FILES = 1 << 20,
};
/* A key has a folder's first cluster, and above that its flags and its count of clusters. */
enum {
    FLAGS_SHIFT = 32,
    COUNT_SHIFT = FLAGS_SHIFT + FILE_FLAG_BITS,
    COUNT_BITS = 17,
    LOST_AND_FOUND_BIT = COUNT_SHIFT + COUNT_BITS
};

struct directory_cache {
    VEC(struct listing) listings;
    struct map places;  /* key to index, from 1 */
    struct map lacking; /* the keys of those that a non-blocking reading made do without a cache */
    size_t files;
    struct file root;
    unsigned built; /* the tree's count of builds when the listings were read */
};

static void clear(struct directory_cache *cache)
{
    VEC_EACH (listing, cache->listings)
        listing_free(listing);
    VEC_FREE(cache->listings);
    map_free(&cache->places);
    map_free(&cache->lacking);
    cache->files = 0;
}

static void release(void *cache)
{
    clear(cache);
    free(cache);
}

static void *build(struct volume *volume, struct progress *progress UNUSED)
{
    struct directory_cache *cache = mem_alloc(1, sizeof *cache);
    cache->root = file_root(volume);
    return cache;
}

static struct directory_cache *cache_of(struct volume *volume)
{
    static const struct cache_type type = {CACHE_DIRECTORIES, build, release};
    return cache_require(volume, &type, NULL);
}

const struct file *directory_cache_root(struct volume *volume)
{
    return &cache_of(volume)->root;
}

uint64_t directory_cache_key(const struct volume *volume, const struct file *folder,
                             bool lost_and_found)
{
    uint64_t clusters = MIN(file_clusters(volume, folder), slots_max_clusters(volume));
    assert(clusters <= bits_max(COUNT_BITS));
    return (uint64_t)(lost_and_found && folder->flags & FILE_ROOT) << LOST_AND_FOUND_BIT |
           clusters << COUNT_SHIFT | (uint64_t)folder->flags << FLAGS_SHIFT | folder->cluster;
}

const struct listing *directory_cache_listing(struct volume *volume, uint64_t key)
{
    struct directory_cache *cache = cache_of(volume);
    if (cache->built == volume->tree->builds && map_get(&cache->places, key)) {
        volume->tree->misses += map_get(&cache->lacking, key) != 0;
        return &cache->listings.at[map_get(&cache->places, key) - 1];
    }
    unsigned misses = volume->tree->misses;
    struct file folder = {.cluster = (uint32_t)key,
                          .flags = (unsigned)(key >> FLAGS_SHIFT & bits_max(FILE_FLAG_BITS)),
                          .folder_size = (key >> COUNT_SHIFT & bits_max(COUNT_BITS)) *
                                         volume->heap.cluster_bytes};
    struct listing listing;
    listing_read(volume, &folder, key >> LOST_AND_FOUND_BIT ? LIST_ALL : LIST_DELETED, NULL,
                 &listing);
    if (cache->built != volume->tree->builds || cache->files > MAX_FILES)
        clear(cache);
    VEC_PUSH(cache->listings, listing);
    map_put(&cache->places, key, cache->listings.count);
    if (misses != volume->tree->misses)
        map_put(&cache->lacking, key, true);
    cache->files += listing.files.count;
    cache->built = volume->tree->builds;
    return &VEC_LAST(cache->listings);
}

const struct file *directory_cache_file(struct volume *volume, uint64_t key, uint64_t slot)
{
    const struct listing *listing = directory_cache_listing(volume, key);
    const struct file *files = listing->files.at;
    size_t i = 0;
    BISECT(i, listing->files.count, files[i].slot < slot);
    return i < listing->files.count && files[i].slot == slot ? &files[i] : NULL;
}
