#include "fs/owners.h"

#include "fs/copies.h"
#include "fs/slots.h"
#include "fs/table.h"
#include "fs/type.h"

enum { MAX_FOLDER_PROBES = 65536, MAX_SHARED_MARKS = 4096, STEP_EVERY = 512 };

struct building {
    const struct volume *volume;
    struct owners *owners;
    struct progress *progress;
    size_t hint;      /* files mostly follow one another */
    uint32_t walked;  /* holders before this one have been read, if they are folders */
    uint64_t claimed; /* clusters */
    unsigned steps;
    struct chain chain; /* of the folder that is being read */
};

static bool keep_going(struct building *building)
{
    if (building->owners->partial || progress_cancelled(building->progress))
        return false;
    return ++building->steps % STEP_EVERY ||
           progress_step(building->progress, "reading the folders", building->claimed,
                         building->owners->fragments.used);
}

static uint32_t add_claim(struct building *building, uint32_t cluster, uint32_t count,
                          uint32_t higher)
{
    struct owners *owners = building->owners;
    struct holder *holder = &VEC_LAST(owners->holders);
    VEC_PUSH(owners->extents, (struct extent){cluster, count, holder->clusters});
    VEC_PUSH(owners->claims, (struct extent_claim){(uint32_t)owners->holders.count - 1, higher});
    holder->extents++;
    holder->clusters += count;
    building->claimed += count;
    return (uint32_t)owners->claims.count;
}

/* Claims run to the end of a fragment, or to the claim above, so what is unclaimed is its start. */
static uint32_t unclaimed_end(const struct owners *owners, const struct fragment *fragment)
{
    return fragment->claim ? owners->extents.at[fragment->claim - 1].cluster
                           : fragment->cluster + fragment->count;
}

/* The newest holder's claims are the lowest of a fragment. */
static enum chain_stop collision(const struct owners *owners, uint32_t claim, uint32_t cluster)
{
    for (; claim && owners->claims.at[claim - 1].holder == owners->holders.count - 1;
         claim = owners->claims.at[claim - 1].higher)
        if (cluster - owners->extents.at[claim - 1].cluster < owners->extents.at[claim - 1].count)
            return STOP_LOOP;
    return STOP_SHARED;
}

static enum chain_stop claim_stray(struct building *building, uint32_t *next)
{
    const struct volume *volume = building->volume;
    uint32_t cluster = *next;
    if (map_get(&building->owners->strays, cluster))
        return STOP_SHARED;
    map_put(&building->owners->strays, cluster, add_claim(building, cluster, 1, 0));
    *next = table_cell(volume, building->owners->copy, cluster);
    return *next ? STOP_ABSENT : STOP_FREE;
}

static enum chain_stop claim_chain(struct building *building, uint32_t *next)
{
    struct owners *owners = building->owners;
    if (!volume_has_cluster(building->volume, *next))
        return STOP_START;
    while (volume_has_cluster(building->volume, *next)) {
        struct fragment *fragment = fragments_find(&owners->fragments, *next, building->hint);
        if (!fragment)
            return claim_stray(building, next);
        building->hint = (size_t)(fragment - owners->fragments.all.at) + 1;
        uint32_t end = unclaimed_end(owners, fragment);
        uint32_t above = fragment->claim;
        if (*next >= end)
            return collision(owners, above, *next);
        fragment->claim = add_claim(building, *next, end - *next, above);
        *next = above ? end : fragment->next;
        if (!keep_going(building) && progress_cancelled(building->progress))
            return STOP_ENOUGH;
    }
    return chain_stop_at(building->volume, *next);
}

static void add_holder(struct building *building, struct holder holder, uint32_t first)
{
    struct owners *owners = building->owners;
    if (owners->holders.count == HOLDERS_MAX) {
        owners->partial = true;
        return;
    }
    holder.first_extent = (uint32_t)owners->extents.count;
    VEC_PUSH(owners->holders, holder);
    enum chain_stop stop = claim_chain(building, &first);
    struct holder *added = &VEC_LAST(owners->holders);
    added->stop = (uint8_t)stop;
    added->next = first;
    if (!added->lost) {
        owners->fragmented += !added->folder && added->extents > 1;
        owners->broken += stop != STOP_END ||
                          (!added->folder &&
                           added->clusters != volume_clusters_for(building->volume, added->size));
    }
}

static bool take_entry(void *context, struct file *file)
{
    struct building *building = context;
    struct owners *owners = building->owners;
    bool lost = owners->holders.at[building->walked].lost;
    bool folder = file->flags & FILE_FOLDER;
    owners->folders += folder && !lost;
    owners->files += !folder && !lost;
    struct holder holder = {file->entry, file->size, building->walked, .folder = folder,
                            .lost = lost};
    if (file->cluster)
        add_holder(building, holder, file->cluster);
    return keep_going(building);
}

static void read_folder(struct building *building, uint32_t id)
{
    const struct volume *volume = building->volume;
    struct owners *owners = building->owners;
    bool fixed = id == HOLDER_ROOT && !volume->root.is_chain;
    struct directory_read read = {fixed ? NULL : &building->chain, .take = take_entry, building};

    /* A copy, because new claims move the extents. */
    struct chain borrowed = owners_chain(owners, id);
    chain_reset(&building->chain);
    VEC_EACH (extent, borrowed.extents)
        chain_append(&building->chain, extent->cluster, extent->count);
    volume->type->read_directory(volume, &read);
    if (!read.ended && read.slots >= SLOTS_MAX)
        notes_add(&owners->limits, "only the first %d slots of a folder are read", SLOTS_MAX);
    owners->holders.at[id].slots = read.slots;
}

static void read_new_folders(struct building *building)
{
    for (; building->walked < building->owners->holders.count && keep_going(building);
         building->walked++)
        if (building->owners->holders.at[building->walked].folder) {
            /* A folder costs a read, so it counts as an eighth of the steps between two pauses. */
            building->steps += STEP_EVERY / 8 - building->steps % (STEP_EVERY / 8) - 1;
            read_folder(building, building->walked);
        }
}

static uint32_t unclaimed_count(const struct building *building, const struct fragment *fragment)
{
    if (fragment->count == 1 && fragment->next == table_bad_mark(building->volume))
        return 0;
    return unclaimed_end(building->owners, fragment) - fragment->cluster;
}

/* A bit for each fragment that another unclaimed one leads to. */
static uint8_t *mark_followers(struct building *building)
{
    const struct fragments *fragments = &building->owners->fragments;
    uint8_t *follows = mem_alloc(fragments->all.count / 8 + 1, 1);
    for (size_t i = 0; i < fragments->all.count && keep_going(building); i++) {
        const struct fragment *fragment = &fragments->all.at[i];
        if (fragment->claim || !volume_has_cluster(building->volume, fragment->next))
            continue;
        const struct fragment *next = fragments_find(fragments, fragment->next, i + 1);
        if (next && next->cluster == fragment->next)
            bit_put(follows, (uint64_t)(next - fragments->all.at), true);
    }
    return follows;
}

/* Folders go first, topmost first, so that each takes what it holds along. */
enum lost_pass { TOP_FOLDERS, ANY_FOLDERS, HEADS, LOOPS, LOST_PASSES };

static bool heads_folder(struct building *building, uint32_t cluster, enum lost_pass pass)
{
    uint32_t parent = 0;
    if (!volume_folder_starts_at(building->volume, cluster, &parent))
        return false;
    const struct fragment *above = fragments_find(&building->owners->fragments, parent, 0);
    return pass == ANY_FOLDERS || !above || parent >= unclaimed_end(building->owners, above);
}

static void claim_lost(struct building *building)
{
    struct owners *owners = building->owners;
    SCOPED(mem_free) uint8_t *follows = mark_followers(building);
    for (enum lost_pass pass = 0; pass < LOST_PASSES; pass++) {
        unsigned probes = 0;
        for (size_t i = 0; i < owners->fragments.all.count && keep_going(building); i++) {
            const struct fragment *fragment = &owners->fragments.all.at[i];
            if (!unclaimed_count(building, fragment) || (pass < LOOPS && bit_test(follows, i)))
                continue;
            if (pass < HEADS && probes++ == MAX_FOLDER_PROBES) {
                notes_add(&owners->limits,
                          "only the first %d lost chains are tested for being folders",
                          MAX_FOLDER_PROBES);
                break;
            }
            if (pass < HEADS && !heads_folder(building, fragment->cluster, pass))
                continue;
            building->hint = i;
            add_holder(building, (struct holder){.folder = pass < HEADS, .lost = true},
                       fragment->cluster);
            read_new_folders(building);
        }
    }
}

static void mark_shared(struct owners *owners)
{
    unsigned marks = 0;
    VEC_EACH (holder, owners->holders) {
        if (holder->stop != STOP_SHARED || holder->lost || marks++ >= MAX_SHARED_MARKS)
            continue;
        struct ownership first = owners_at(owners, holder->next);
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

static void account_for_the_rest(struct building *building)
{
    const struct volume *volume = building->volume;
    struct owners *owners = building->owners;
    const struct fragments *fragments = &owners->fragments;
    owners->free = (uint32_t)sub_sat(
        volume->heap.clusters, (uint64_t)fragments->used + fragments->bad + fragments->unknown);
    VEC_EACH (fragment, fragments->all)
        owners->lost += unclaimed_count(building, fragment);
    if (owners->lost)
        claim_lost(building);
    mark_shared(owners);
}

static struct owners *index_copy(const struct volume *volume, unsigned copy,
                                 struct progress *progress)
{
    struct owners *owners = mem_alloc(1, sizeof *owners);
    struct building building = {volume, owners, progress};
    owners->copy = copy;
    volume->type->read_allocation(volume, copy, &owners->fragments, progress);

    /* Mostly a fragment is a file. */
    size_t expected = MIN(owners->fragments.all.count, HOLDERS_MAX) + HOLDER_ROOT + 1;
    VEC_RESERVE(owners->holders, expected);
    VEC_RESERVE(owners->extents, expected);
    VEC_RESERVE(owners->claims, expected);
    VEC_PUSH(owners->holders, (struct holder){0});
    if (volume->root.is_chain)
        add_holder(&building, (struct holder){.folder = true}, volume->root.cluster);
    else
        VEC_PUSH(owners->holders, (struct holder){.folder = true});
    read_new_folders(&building);
    if (!progress_cancelled(progress))
        account_for_the_rest(&building);
    owners->partial |= owners->fragments.partial;
    if (owners->partial)
        notes_add(&owners->limits,
                  "the volume has more than %d fragments or %d chains, so not every cluster's "
                  "owner is known",
                  FRAGMENTS_MAX, HOLDERS_MAX);
    chain_free(&building.chain);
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
        .next = h->next};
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
