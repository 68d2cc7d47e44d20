#include "fs/chain.h"

#include "fs/table.h"
#include "fs/type.h"

void chain_reset(struct chain *chain)
{
    chain->extents.count = 0;
    chain->clusters = chain->next = chain->rival_copy = chain->shared = chain->unmarked = 0;
    chain->contiguous = false;
    chain->stop = STOP_END;
}

void chain_append(struct chain *chain, uint32_t cluster, uint32_t count)
{
    struct extent *last = chain->extents.count ? &VEC_LAST(chain->extents) : NULL;
    if (last && last->cluster + last->count == cluster)
        last->count += count;
    else if (count)
        VEC_PUSH(chain->extents, (struct extent){cluster, count, chain->clusters});
    chain->clusters += count;
}

void chain_of_run(const struct volume *volume, uint32_t first, uint32_t count,
                  const struct cluster_set *taken, struct chain *chain)
{
    uint32_t inside =
        volume_has_cluster(volume, first) ? MIN(count, volume->heap.last + 1 - first) : 0;
    uint32_t own = taken ? 0 : inside;
    while (own < inside && !cluster_set_has(taken, first + own))
        own++;
    chain_reset(chain);
    chain_append(chain, first, own);
    chain->contiguous = true;
    chain->next = own < count ? first + own : table_end_mark(volume);
    if (own < inside)
        chain->stop = STOP_SHARED;
    else if (own < count)
        chain->stop = own ? STOP_OUTSIDE : STOP_START;
}

void chain_free(struct chain *chain)
{
    VEC_FREE(chain->extents);
    chain_reset(chain);
}

void chain_mark(const struct chain *chain, struct cluster_set *set)
{
    VEC_EACH (extent, chain->extents)
        for (uint32_t i = 0; i < extent->count; i++)
            cluster_set_add(set, extent->cluster + i);
}

bool chain_same_clusters(const struct chain *a, const struct chain *b)
{
    return a->extents.count == b->extents.count &&
           (!a->extents.count ||
            memcmp(a->extents.at, b->extents.at, a->extents.count * sizeof *a->extents.at) == 0);
}

enum chain_stop chain_stop_at(const struct volume *volume, uint32_t value)
{
    static const enum chain_stop stops[] = {
        [CELL_FREE] = STOP_FREE,        [CELL_END] = STOP_END,         [CELL_BAD] = STOP_BAD,
        [CELL_RESERVED] = STOP_OUTSIDE, [CELL_OUTSIDE] = STOP_OUTSIDE, [CELL_ABSENT] = STOP_ABSENT};
    return stops[table_classify(volume, value)];
}

void chain_read(const struct volume *volume, unsigned copy, uint32_t first, uint32_t most,
                const struct cluster_set *taken, struct chain *chain)
{
    struct cell_window window;
    window.start = window.count = 0;
    SCOPED(cluster_set_free) struct cluster_set own = {0};
    bool may_loop = false; /* a chain that only ever goes up cannot, and needs no set */
    uint32_t previous = 0;
    chain_reset(chain);
    chain->copy = copy;
    chain->has_bitmap = volume_has_bitmap(volume);
    chain->stop = STOP_START;
    for (chain->next = first; volume_has_cluster(volume, chain->next);) {
        uint32_t cluster = chain->next;
        if (!may_loop && cluster <= previous) {
            may_loop = true;
            chain_mark(chain, &own);
        }
        chain->stop = STOP_ENOUGH;
        if (chain->clusters == most)
            break;
        chain->stop = may_loop && cluster_set_has(&own, cluster) ? STOP_LOOP : STOP_SHARED;
        if (chain->stop == STOP_LOOP || (taken && cluster_set_has(taken, cluster)))
            break;
        if (may_loop)
            cluster_set_add(&own, cluster);
        chain_append(chain, cluster, 1);
        previous = cluster;
        chain->next = table_cell_near(volume, copy, cluster, &window);
        if (!volume_has_cluster(volume, chain->next))
            chain->stop = chain_stop_at(volume, chain->next);
    }
}

const struct extent *chain_extent(const struct chain *chain, uint32_t index)
{
    size_t after = 0;
    assert(index < chain->clusters);
    BISECT(after, chain->extents.count, chain->extents.at[after].index <= index);
    return &chain->extents.at[after - 1];
}

uint32_t chain_cluster(const struct chain *chain, uint32_t index)
{
    const struct extent *extent = chain_extent(chain, index);
    return extent->cluster + (index - extent->index);
}

struct range chain_locate(const struct volume *volume, const struct chain *chain, uint64_t position)
{
    uint64_t size = volume->heap.cluster_bytes;
    if (position / size >= chain->clusters)
        return (struct range){0, 0};
    const struct extent *extent = chain_extent(chain, (uint32_t)(position / size));
    uint64_t start = volume_cluster_offset(volume, extent->cluster);
    return (struct range){start + (position - extent->index * size), start + extent->count * size};
}

size_t chain_read_bytes(const struct volume *volume, const struct chain *chain, uint64_t position,
                        void *out, size_t count)
{
    size_t done = 0;
    while (done < count) {
        struct range range = chain_locate(volume, chain, position + done);
        size_t part = size_min(count - done, range.end - range.start);
        image_read(volume->image, range.start, (uint8_t *)out + done, part);
        size_t present = to_size(image_present(volume->image, range.start, part));
        done += present;
        if (!part || present < part)
            break;
    }
    return done;
}

struct word chain_describe_stop(const struct chain *chain)
{
    uint32_t last = chain->clusters ? chain_cluster(chain, chain->clusters - 1) : 0;
    if (chain->stop == STOP_FREE && chain->has_bitmap)
        return word_of("cell %u holds 0, which is neither a cluster nor the end mark", last);
    if (chain->stop == STOP_OUTSIDE && chain->contiguous)
        return word_of("it is in one piece, which runs past the last cluster, %u", last);
    switch (chain->stop) {
    case STOP_START:
        return chain->next ? word_of("its first cluster, %u, does not exist", chain->next)
                           : word_of("it has no first cluster");
    case STOP_FREE:
    case STOP_BAD:
        return word_of("cluster %u is marked %s", last, chain->stop == STOP_FREE ? "free" : "bad");
    case STOP_OUTSIDE:
        return word_of("cell %u holds %u (0x%X), which is no cluster", last, chain->next,
                       chain->next);
    case STOP_LOOP:
        return word_of("cell %u loops back to cluster %u", last, chain->next);
    case STOP_SHARED:
        return word_of("cluster %u belongs to another chain too", chain->next);
    case STOP_ABSENT:
        return word_of("cell %u cannot be read", last);
    case STOP_ENOUGH:
        return word_of("cell %u leads on to cluster %u", last, chain->next);
    default:
        return word_of("the chain ends after %s", word_count(chain->clusters, "cluster").s);
    }
}
