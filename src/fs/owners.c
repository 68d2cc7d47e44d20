#include "fs/owners.h"

#include "fs/copies.h"
#include "fs/owners_building.h"
#include "fs/type.h"

enum { MAX_SHARED_MARKS = 4096 };

static void mark_shared(const struct volume *volume, struct owners *owners)
{
    unsigned marks = 0;
    VEC_EACH (holder, owners->holders) {
        if (holder->stop != STOP_SHARED || holder->lost || marks++ >= MAX_SHARED_MARKS)
            continue;
        struct ownership first = owners_at(owners, holder->next);
        if (holder->contiguous && first.extent) {
            uint32_t lacking = volume_clusters_for(volume, holder->size) - holder->clusters;
            ranges_add(
                &owners->shared, holder->next,
                MIN((uint64_t)holder->next + lacking, first.extent->cluster + first.extent->count));
            continue;
        }
        struct chain chain = owners_chain(owners, first.holder);
        for (const struct extent *extent = first.extent;
             extent && extent < chain.extents.at + chain.extents.count &&
             owners->shared.count < FRAGMENTS_MAX / 8;
             extent++)
            ranges_add(&owners->shared, extent == first.extent ? holder->next : extent->cluster,
                       extent->cluster + extent->count);
    }
    ranges_tidy(&owners->shared);
    if (marks > MAX_SHARED_MARKS || owners->shared.count >= FRAGMENTS_MAX / 8)
        notes_add(&owners->limits, "there are too many cross-links for the map to show them all");
}

static struct owners *index_copy(const struct volume *volume, unsigned copy,
                                 struct progress *progress)
{
    struct owners *owners = mem_alloc(1, sizeof *owners);
    struct building building = {volume, owners, progress};
    owners->copy = copy;
    owners->has_bitmap = volume_has_bitmap(volume);
    (owners->has_bitmap ? owners_index_bitmap : owners_index_table)(&building);
    const struct fragments *fragments = &owners->fragments;
    owners->free = (uint32_t)sub_sat(
        volume->heap.clusters, (uint64_t)fragments->used + fragments->bad + fragments->unknown);
    if (!progress_cancelled(progress))
        mark_shared(volume, owners);
    owners->partial |= owners->fragments.partial;
    if (owners->partial)
        notes_add(&owners->limits,
                  "the volume has more than %d fragments or %d chains, so not every cluster's "
                  "owner is known",
                  FRAGMENTS_MAX, HOLDERS_MAX);
    return owners;
}

void owners_free(void *index)
{
    struct owners *owners = index;
    if (!owners)
        return;
    VEC_FREE(owners->fragments.all);
    VEC_FREE(owners->holders);
    VEC_FREE(owners->extents);
    VEC_FREE(owners->claims);
    VEC_FREE(owners->shared);
    VEC_FREE(owners->unmarked);
    VEC_FREE(owners->limits);
    map_free(&owners->strays);
    free(owners);
}

/* A copy that loses a folder never gets to the broken chains inside it, so the files count too. */
static bool reads_better(const struct owners *a, const struct owners *b)
{
    uint32_t ours = a->files + a->folders;
    uint32_t theirs = b->files + b->folders;
    return !a->partial && a->broken <= b->broken && ours >= theirs &&
           (a->broken < b->broken || ours > theirs);
}

struct owners *owners_build(struct volume *volume, struct progress *progress)
{
    const struct table *table = &volume->table;
    struct owners *best = index_copy(volume, table->driver_copy, progress);
    assert(table->pinned || table->driver_copy == 0);
    for (unsigned copy = 1;
         !table->pinned && (best->broken || best->lost) && !best->partial && copy < table->copies;
         copy++) {
        if (copy == OWNERS_MAX_COPIES) {
            notes_add(&best->limits, "only the first %d FATs are tried", OWNERS_MAX_COPIES);
            break;
        }
        if (!best->fragments.unknown && !copies_compare(volume, copy, progress).cells)
            continue;
        struct owners *other = index_copy(volume, copy, progress);
        bool better = reads_better(other, best);
        owners_free(better ? best : other);
        best = better ? other : best;
    }
    if (progress_cancelled(progress)) {
        owners_free(best);
        return NULL;
    }
    if (best->copy != table->driver_copy)
        notes_add(&volume->notes,
                  "FAT 1 breaks chains that FAT %u has whole, so FAT %u is read; --copy 1 reads "
                  "the other",
                  best->copy + 1, best->copy + 1);
    VEC_EACH (limit, best->limits)
        notes_add(&volume->notes, "%s", limit->text);
    return best;
}

static void *build_cache(struct volume *volume, struct progress *progress)
{
    return owners_build(volume, progress);
}

static const struct cache_type owners_cache = {CACHE_OWNERS, build_cache, owners_free};

const struct owners *owners_require(struct volume *volume, struct progress *progress)
{
    return cache_require(volume, &owners_cache, progress);
}

const struct owners *owners_of(struct volume *volume)
{
    return cache_get(volume, &owners_cache);
}

unsigned owners_copy(struct volume *volume)
{
    const struct owners *owners = volume->table.pinned ? NULL : owners_of(volume);
    return owners ? owners->copy : volume->table.driver_copy;
}

struct ownership owners_at(const struct owners *owners, uint32_t cluster)
{
    const struct fragment *fragment = fragments_find(&owners->fragments, cluster, 0);
    uint32_t claim = fragment ? fragment->claim : (uint32_t)map_get(&owners->strays, cluster);
    for (; claim; claim = owners->claims.at[claim - 1].higher) {
        const struct extent *extent = &owners->extents.at[claim - 1];
        if (cluster - extent->cluster < extent->count)
            return (struct ownership){owners->claims.at[claim - 1].holder,
                                      extent->index + (cluster - extent->cluster), extent};
    }
    return (struct ownership){0};
}

struct chain owners_chain(const struct owners *owners, uint32_t holder)
{
    const struct holder *h = &owners->holders.at[holder];
    return (struct chain){
        .extents = {h->extents ? owners->extents.at + h->first_extent : NULL, h->extents, 0},
        .clusters = h->clusters,
        .stop = h->stop,
        .next = h->next,
        .contiguous = h->contiguous,
        .has_bitmap = owners->has_bitmap};
}

uint32_t owners_first_cluster(const struct owners *owners, uint32_t holder)
{
    const struct holder *h = &owners->holders.at[holder];
    return h->extents ? owners->extents.at[h->first_extent].cluster : h->next;
}

bool owners_is_lost_chain(const struct owners *owners, uint32_t holder)
{
    return owners->holders.at[holder].lost && !owners->holders.at[holder].entry;
}
