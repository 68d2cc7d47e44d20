/* Builds the owner index where a bitmap says which clusters are in use. The FAT is read only for
 * the chains that entries send us to, and for clusters that are lost. */
#include "fs/bitmap.h"
#include "fs/cluster_bits.h"
#include "fs/free_folders.h"
#include "fs/owners_building.h"
#include "fs/slots.h"
#include "fs/table.h"
#include "fs/type.h"

struct indexing {
    struct building building; /* first, so that a claim can find the rest */
    struct cluster_bits taken;
    struct cluster_bits followers; /* lost clusters that the cell of another lost one names */
    struct cell_window window;
    range_set used; /* as the bitmap has it */
};

static bool has(const struct cluster_bits *bits, uint32_t cluster)
{
    return cluster_bits_find(bits, (struct range){cluster, cluster + 1}, true) == cluster;
}

static bool is_lost(const struct indexing *indexing, uint32_t cluster)
{
    return ranges_touch(&indexing->used, cluster, (uint64_t)cluster + 1) &&
           !has(&indexing->taken, cluster);
}

static uint32_t cell_of(struct indexing *indexing, uint32_t cluster)
{
    return table_cell_near(indexing->building.volume, indexing->building.owners->copy, cluster,
                           &indexing->window);
}

static void take(struct indexing *indexing, uint32_t first, uint32_t count)
{
    struct owners *owners = indexing->building.owners;
    struct holder *holder = &VEC_LAST(owners->holders);
    struct extent *last = holder->extents ? &VEC_LAST(owners->extents) : NULL;
    cluster_bits_add(&indexing->taken, (struct range){first, (uint64_t)first + count});
    if (last && last->cluster + last->count == first) {
        last->count += count;
        holder->clusters += count;
        indexing->building.claimed += count;
    } else if (count) {
        building_add_claim(&indexing->building, first, count, 0);
        owners->partial |= owners->extents.count >= FRAGMENTS_MAX;
    }
}

static enum chain_stop claim_run(struct indexing *indexing, uint32_t count, uint32_t *next)
{
    const struct volume *volume = indexing->building.volume;
    struct range wanted = {*next, (uint64_t)*next + count};
    struct range inside = {wanted.start, MIN(wanted.end, (uint64_t)volume->heap.last + 1)};
    uint32_t end = (uint32_t)cluster_bits_find(&indexing->taken, inside, true);
    take(indexing, *next, end - *next);
    *next = end == wanted.end ? table_end_mark(volume) : end;
    if (end < inside.end)
        return STOP_SHARED;
    return end < wanted.end ? STOP_OUTSIDE : STOP_END;
}

static bool is_own(const struct owners *owners, uint32_t cluster)
{
    for (size_t i = VEC_LAST(owners->holders).first_extent; i < owners->extents.count; i++)
        if (cluster - owners->extents.at[i].cluster < owners->extents.at[i].count)
            return true;
    return false;
}

static enum chain_stop claim(struct building *building, uint32_t *next)
{
    struct indexing *indexing = (struct indexing *)building;
    const struct holder *holder = &VEC_LAST(building->owners->holders);
    if (holder->contiguous)
        return claim_run(indexing,
                         MAX(volume_clusters_for(building->volume, holder->size), holder->folder),
                         next);
    for (; volume_has_cluster(building->volume, *next); *next = cell_of(indexing, *next)) {
        if (has(&indexing->taken, *next))
            return is_own(building->owners, *next) ? STOP_LOOP : STOP_SHARED;
        if ((holder->lost && !holder->entry && !is_lost(indexing, *next)) ||
            !building_goes_on(building))
            return STOP_ENOUGH;
        take(indexing, *next, 1);
    }
    return chain_stop_at(building->volume, *next);
}

/* The first lost cluster from this one on; or 0. */
static uint32_t next_lost(const struct indexing *indexing, uint64_t from)
{
    const range_set *used = &indexing->used;
    for (const struct range *range = ranges_from(used, from);
         range && range < used->at + used->count; range++) {
        uint64_t found = cluster_bits_find(
            &indexing->taken, (struct range){MAX(from, range->start), range->end}, false);
        if (found < range->end)
            return (uint32_t)found;
    }
    return 0;
}

static bool starts_chain(struct indexing *indexing, uint32_t cluster)
{
    uint32_t next = cell_of(indexing, cluster);
    return volume_has_cluster(indexing->building.volume, next) && is_lost(indexing, next);
}

static void add_lost(struct indexing *indexing, uint32_t first, uint32_t count, bool folder)
{
    struct holder holder = {.size = (uint64_t)count * indexing->building.volume->heap.cluster_bytes,
                            .folder = folder,
                            .lost = true,
                            .contiguous = count != 0};
    building_add_holder(&indexing->building, holder, first);
    building_read_folders(&indexing->building);
}

/* With no entry to give its length, a folder in one piece goes on while its clusters are full. */
static void add_lost_folder(struct indexing *indexing, uint32_t first)
{
    const struct volume *volume = indexing->building.volume;
    uint32_t end = first + 1;
    while (end - first < slots_max_clusters(volume) && free_folders_is_full(volume, end - 1) &&
           is_lost(indexing, end) && volume->type->looks_like_directory(volume, end))
        end++;
    add_lost(indexing, first, starts_chain(indexing, first) ? 0 : end - first, true);
}

static bool note_subfolder(void *named, struct file *file)
{
    if (file->flags & FILE_FOLDER)
        cluster_set_add(named, file->cluster);
    return true;
}

/* The folders that no other lost one names go first, so that each takes what it holds along. */
static void claim_lost_folders(struct indexing *indexing)
{
    struct building *building = &indexing->building;
    const struct volume *volume = building->volume;
    SCOPED(cluster_set_free) struct cluster_set named = {0};
    SCOPED(mem_free) VEC(uint32_t) found = {0};
    unsigned probes = 0;
    for (uint32_t cluster = next_lost(indexing, FIRST_CLUSTER);
         cluster && building_goes_on(building) && building_may_probe(building, &probes);
         cluster = next_lost(indexing, (uint64_t)cluster + 1)) {
        struct extent extent = {cluster, 1};
        if (volume->type->looks_like_directory(volume, cluster))
            volume->type->read_directory(volume,
                                         &(struct directory_read){&(struct chain){{&extent, 1}, 1},
                                                                  .take = note_subfolder, &named});
        if (volume_folder_starts_at(volume, cluster, NULL))
            VEC_PUSH(found, cluster);
    }
    for (int is_named = 0; is_named <= 1; is_named++)
        VEC_EACH (cluster, found)
            if (cluster_set_has(&named, *cluster) == is_named && is_lost(indexing, *cluster) &&
                building_goes_on(building))
                add_lost_folder(indexing, *cluster);
}

/* How many lost clusters from this one on have cells that say nothing. */
static uint32_t count_unchained(struct indexing *indexing, uint32_t first)
{
    const struct volume *volume = indexing->building.volume;
    struct range used = {first, ranges_from(&indexing->used, first)->end};
    uint64_t limit = first;
    uint32_t end = first;
    for (; end < used.end && building_goes_on(&indexing->building); end++) {
        if (end == limit)
            limit = cluster_bits_find(
                &indexing->taken, (struct range){end, MIN(used.end, (uint64_t)end + TABLE_BATCH)},
                true);
        if (end == limit || (cell_of(indexing, end) &&
                             (cell_of(indexing, end) == table_bad_mark(volume) ||
                              has(&indexing->followers, end) || starts_chain(indexing, end))))
            break;
    }
    return end - first;
}

static void mark_followers(struct indexing *indexing)
{
    for (uint32_t cluster = next_lost(indexing, FIRST_CLUSTER);
         cluster && building_goes_on(&indexing->building);
         cluster = next_lost(indexing, (uint64_t)cluster + 1)) {
        uint32_t next = cell_of(indexing, cluster);
        if (next && starts_chain(indexing, cluster))
            cluster_bits_add(&indexing->followers, (struct range){next, next + 1});
    }
}

/* The heads of chains go first. What is left then are loops. */
static void claim_lost_files(struct indexing *indexing, bool only_heads)
{
    struct building *building = &indexing->building;
    struct fragments *fragments = &building->owners->fragments;
    uint32_t bad = table_bad_mark(building->volume);
    for (uint32_t cluster = next_lost(indexing, FIRST_CLUSTER);
         cluster && building_goes_on(building);
         cluster = next_lost(indexing, (uint64_t)cluster + 1)) {
        if (only_heads && has(&indexing->followers, cluster))
            continue;
        if (cell_of(indexing, cluster) != bad) {
            add_lost(indexing, cluster, count_unchained(indexing, cluster), false);
            continue;
        }
        cluster_bits_add(&indexing->taken, (struct range){cluster, cluster + 1});
        VEC_PUSH(fragments->all, (struct fragment){cluster, 1, bad});
        building->owners->partial |= ++fragments->bad == FRAGMENTS_MAX;
    }
}

static void find_unmarked(struct indexing *indexing, uint32_t known_end)
{
    range_set *unmarked = &indexing->building.owners->unmarked;
    for (struct range gap = ranges_gap(&indexing->used, FIRST_CLUSTER, known_end);
         gap.start < gap.end; gap = ranges_gap(&indexing->used, gap.end, known_end))
        for (uint64_t at = gap.start;
             (at = cluster_bits_find(&indexing->taken, (struct range){at, gap.end}, true)) <
             gap.end;) {
            uint64_t start = at;
            at = cluster_bits_find(&indexing->taken, (struct range){at, gap.end}, false);
            ranges_add(unmarked, start, at);
        }
}

/* Extents that follow one another both in the index and on the volume. */
struct extent_row {
    uint32_t cluster, first, count;
};

static int row_by_cluster(const void *a, const void *b)
{
    return ORDER(((const struct extent_row *)a)->cluster, ((const struct extent_row *)b)->cluster);
}

static int fragment_by_cluster(const void *a, const void *b)
{
    return ORDER(((const struct fragment *)a)->cluster, ((const struct fragment *)b)->cluster);
}

/* The files of a folder mostly lie in a row, so sorting the rows is far less work than sorting
 * them. */
static void make_fragments(const struct volume *volume, struct owners *owners)
{
    struct fragments *fragments = &owners->fragments;
    const struct extent *extents = owners->extents.at;
    bool has_bad = fragments->all.count;
    VEC(struct extent_row) rows = {0};
    for (uint32_t i = 0; i < owners->extents.count; i++)
        if (rows.count && extents[i - 1].cluster + extents[i - 1].count == extents[i].cluster)
            VEC_LAST(rows).count++;
        else
            VEC_PUSH(rows, (struct extent_row){extents[i].cluster, i, 1});
    VEC_SORT(rows, row_by_cluster);
    VEC_RESERVE(fragments->all, fragments->all.count + owners->extents.count);
    VEC_EACH (row, rows)
        for (uint32_t i = row->first; i < row->first + row->count; i++)
            VEC_PUSH(fragments->all, (struct fragment){extents[i].cluster, extents[i].count,
                                                       table_end_mark(volume), i + 1});
    if (has_bad)
        VEC_SORT(fragments->all, fragment_by_cluster);
    VEC_FREE(rows);
}

void owners_index_bitmap(struct building *building)
{
    const struct volume *volume = building->volume;
    struct owners *owners = building->owners;
    struct fragments *fragments = &owners->fragments;
    struct indexing indexing = {*building, cluster_bits_new(volume->heap.last),
                                cluster_bits_new(volume->heap.last)};
    struct range all = {FIRST_CLUSTER, (uint64_t)volume->heap.last + 1};
    indexing.building.claim = claim;
    uint32_t known_end = bitmap_read(volume, all, &indexing.used, building->progress);
    fragments->partial = indexing.used.count >= FRAGMENTS_MAX;
    fragments->unknown = (uint32_t)(all.end - known_end);
    VEC_EACH (range, indexing.used)
        fragments->used += (uint32_t)(range->end - range->start);

    building_read_tree(&indexing.building);
    find_unmarked(&indexing, known_end);
    uint64_t reached = indexing.building.claimed;
    claim_lost_folders(&indexing);
    mark_followers(&indexing);
    claim_lost_files(&indexing, true);
    claim_lost_files(&indexing, false);
    owners->lost = (uint32_t)(indexing.building.claimed - reached);
    fragments->used -= fragments->bad;
    make_fragments(volume, owners);

    cluster_bits_free(&indexing.taken);
    cluster_bits_free(&indexing.followers);
    VEC_FREE(indexing.used);
    chain_free(&indexing.building.chain);
}
