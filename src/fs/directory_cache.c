#include "fs/directory_cache.h"

#include "fs/slots.h"

enum {
    MAX_FILES = 1 << 20,
};
/* A key has a folder's first cluster, and above that its flags and its count of clusters. The root
 * has no count, and keeps there whether it has lost+found. */
enum { FLAGS_SHIFT = 32, COUNT_SHIFT = FLAGS_SHIFT + FOLDER_FLAG_BITS };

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
    uint64_t count = folder->flags & FILE_ROOT
                         ? lost_and_found
                         : MIN(file_clusters(volume, folder), slots_max_clusters(volume));
    assert(count <= UINT64_MAX >> COUNT_SHIFT);
    return count << COUNT_SHIFT | (folder->flags & bits_max(FOLDER_FLAG_BITS)) << FLAGS_SHIFT |
           folder->cluster;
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
                          .flags = (unsigned)(key >> FLAGS_SHIFT & bits_max(FOLDER_FLAG_BITS))};
    bool is_root = folder.flags & FILE_ROOT;
    folder.folder_size = is_root ? 0 : (key >> COUNT_SHIFT) * volume->heap.cluster_bytes;
    struct listing listing;
    listing_read(volume, &folder, is_root && key >> COUNT_SHIFT ? LIST_ALL : LIST_DELETED, NULL,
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
