#include "fs/usage.h"

#include "fs/deleted.h"
#include "fs/table.h"

static void tally(struct usage *usage, enum use use, struct range wanted, uint64_t start,
                  uint64_t end)
{
    start = MAX(start, wanted.start);
    uint32_t count = (uint32_t)sub_sat(MIN(end, wanted.end), start);
    if (count && (!usage->clusters[use] || start < usage->first[use]))
        usage->first[use] = (uint32_t)start;
    usage->clusters[use] += count;
    if (use != USE_SHARED)
        usage->clusters[USE_FREE] -= count;
}

struct usage usage_of(struct volume *volume, const struct owners *owners, uint32_t first,
                      uint32_t count)
{
    const struct fragments *fragments = &owners->fragments;
    const struct range wanted = {first, (uint64_t)first + count};
    struct usage usage = {.clusters[USE_FREE] = count};
    for (size_t i = fragments_from(fragments, first);
         i < fragments->all.count && fragments->all.at[i].cluster < wanted.end; i++) {
        const struct fragment *fragment = &fragments->all.at[i];
        if (!fragment->claim)
            tally(&usage, fragment->next == table_bad_mark(volume) ? USE_BAD : USE_FILE, wanted,
                  fragment->cluster, fragment->cluster + fragment->count);
        for (uint32_t claim = fragment->claim; claim; claim = owners->claims.at[claim - 1].higher) {
            const struct holder *holder = &owners->holders.at[owners->claims.at[claim - 1].holder];
            const struct extent *extent = &owners->extents.at[claim - 1];
            enum use use = holder->folder ? USE_FOLDER : USE_FILE;
            tally(&usage, holder->lost ? USE_LOST : use, wanted, extent->cluster,
                  extent->cluster + extent->count);
        }
    }
    usage.clusters[USE_DELETED] = deleted_count(volume, wanted, &usage.first[USE_DELETED]);
    usage.clusters[USE_FREE] -= usage.clusters[USE_DELETED];
    const range_set *shared = &owners->shared;
    for (const struct range *range = ranges_from(shared, first);
         range && range < shared->at + shared->count && range->start < wanted.end; range++)
        tally(&usage, USE_SHARED, wanted, range->start, range->end);
    return usage;
}

static unsigned percent(uint64_t part, uint64_t whole)
{
    return whole ? (unsigned)((part * 100 + whole / 2) / whole) : 0;
}

struct word usage_files(const struct owners *owners)
{
    struct word word = word_of("%s and %s", word_count(owners->files, "file").s,
                               word_count(owners->folders, "folder").s);
    if (owners->files)
        APPEND(word.s, "; %u fragmented (%u%%)", owners->fragmented,
               percent(owners->fragmented, owners->files));
    return word;
}

uint32_t usage_used(const struct volume *volume, const struct owners *owners)
{
    return (uint32_t)sub_sat(volume->heap.clusters, (uint64_t)owners->free + owners->fragments.bad +
                                                        owners->fragments.unknown);
}

struct word usage_space(const struct volume *volume, const struct owners *owners)
{
    uint64_t used = usage_used(volume, owners);
    return word_of("%s of %s used (%u%%)", word_size(used * volume->heap.cluster_bytes).s,
                   word_size((uint64_t)volume->heap.clusters * volume->heap.cluster_bytes).s,
                   percent(used, volume->heap.clusters));
}

/* For each holder, the bytes of the files under it. A folder comes before all that it holds. */
static void *sum_folders(struct volume *volume, struct progress *progress)
{
    const struct owners *owners = owners_require(volume, progress);
    uint64_t *sums = owners ? mem_alloc(owners->holders.count, sizeof *sums) : NULL;
    for (size_t id = sums ? owners->holders.count : 0; id-- > HOLDER_ROOT + 1;) {
        const struct holder *holder = &owners->holders.at[id];
        if (holder->entry && !holder->metadata && holder->parent < id)
            sums[holder->parent] += holder->folder ? sums[id] : holder->size;
    }
    return sums;
}

bool usage_of_folder(struct volume *volume, const struct file *folder, uint64_t *bytes)
{
    static const struct cache_type cache = {CACHE_FOLDER_SIZES, sum_folders, free};
    const struct owners *owners = owners_of(volume);
    const uint64_t *sums = owners ? cache_get(volume, &cache) : NULL;
    if (!sums || owners->partial || folder->flags & FILE_GUESSED)
        return false;
    uint32_t id =
        folder->flags & FILE_ROOT ? HOLDER_ROOT : owners_at(owners, folder->cluster).holder;
    *bytes = sums[id];
    return id && owners->holders.at[id].entry == folder->entry;
}
