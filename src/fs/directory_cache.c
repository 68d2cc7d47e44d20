#include "fs/directory_cache.h"

#include "fs/slots.h"

enum {
    MAX_FILES = 1 << 20,
};
/* A key has a folder's first cluster, and above that its flags and its count of clusters. The root
 * has no count, and keeps there whether it has lost+found. */
enum { FLAGS_SHIFT = 32, COUNT_SHIFT = FLAGS_SHIFT + FOLDER_FLAG_BITS };

struct kept_listing {
    struct listing listing;
    uint64_t key;
    bool lacks;      /* a non-blocking reading made it do without a cache */
    bool may_change; /* when another cache is built */
};

struct directory_cache {
    VEC(struct kept_listing) kept;
    struct map places; /* key to index, from 1 */
    size_t files;
    struct file root;
    unsigned built; /* the tree's count of builds when the listings were read */
};

/* Drops all listings, or only those that may have changed. */
static void drop(struct directory_cache *cache, bool all)
{
    size_t count = 0;
    map_free(&cache->places);
    cache->files = 0;
    VEC_EACH (kept, cache->kept) {
        if (all || kept->may_change) {
            listing_free(&kept->listing);
            continue;
        }
        cache->kept.at[count++] = *kept;
        cache->files += kept->listing.files.count;
        map_put(&cache->places, kept->key, count);
    }
    cache->kept.count = count;
}

static void release(void *context)
{
    struct directory_cache *cache = context;
    drop(cache, true);
    VEC_FREE(cache->kept);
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
    size_t place = to_size(map_get(&cache->places, key));
    const struct kept_listing *kept = place ? &cache->kept.at[place - 1] : NULL;
    if (kept && (cache->built == volume->tree->builds || !kept->may_change)) {
        volume->tree->misses += kept->lacks;
        return &kept->listing;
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
        drop(cache, cache->files > MAX_FILES);
    bool lacks = misses != volume->tree->misses;
    VEC_PUSH(cache->kept, (struct kept_listing){listing, key, lacks, lacks || is_root});
    map_put(&cache->places, key, cache->kept.count);
    cache->files += listing.files.count;
    cache->built = volume->tree->builds;
    return &VEC_LAST(cache->kept).listing;
}

const struct file *directory_cache_file(struct volume *volume, uint64_t key, uint64_t slot)
{
    const struct listing *listing = directory_cache_listing(volume, key);
    const struct file *files = listing->files.at;
    size_t i = 0;
    BISECT(i, listing->files.count, files[i].slot < slot);
    return i < listing->files.count && files[i].slot == slot ? &files[i] : NULL;
}
