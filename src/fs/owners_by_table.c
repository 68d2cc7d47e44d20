/* Builds the owner index where the cells say which clusters are in use. */
#include "fs/owners_building.h"
#include "fs/table.h"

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
    map_put(&building->owners->strays, cluster, building_add_claim(building, cluster, 1, 0));
    *next = table_cell(volume, building->owners->copy, cluster);
    return *next ? STOP_ABSENT : STOP_FREE;
}

static enum chain_stop claim_chain(struct building *building, uint32_t *next)
{
    struct owners *owners = building->owners;
    while (volume_has_cluster(building->volume, *next)) {
        struct fragment *fragment = fragments_find(&owners->fragments, *next, building->hint);
        if (!fragment)
            return claim_stray(building, next);
        building->hint = (size_t)(fragment - owners->fragments.all.at) + 1;
        uint32_t end = unclaimed_end(owners, fragment);
        uint32_t above = fragment->claim;
        if (*next >= end)
            return collision(owners, above, *next);
        fragment->claim = building_add_claim(building, *next, end - *next, above);
        *next = above ? end : fragment->next;
        if (!building_goes_on(building) && progress_cancelled(building->progress))
            return STOP_ENOUGH;
    }
    return chain_stop_at(building->volume, *next);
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
    for (size_t i = 0; i < fragments->all.count && building_goes_on(building); i++) {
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
        for (size_t i = 0; i < owners->fragments.all.count && building_goes_on(building); i++) {
            const struct fragment *fragment = &owners->fragments.all.at[i];
            if (!unclaimed_count(building, fragment) || (pass < LOOPS && bit_test(follows, i)))
                continue;
            if (pass < HEADS && !building_may_probe(building, &probes))
                break;
            if (pass < HEADS && !heads_folder(building, fragment->cluster, pass))
                continue;
            building->hint = i;
            building_add_holder(building, (struct holder){.folder = pass < HEADS, .lost = true},
                                fragment->cluster);
            building_read_folders(building);
        }
    }
}

void owners_index_table(struct building *building)
{
    struct owners *owners = building->owners;
    building->claim = claim_chain;
    fragments_from_table(building->volume, owners->copy, &owners->fragments, building->progress);

    /* Mostly a fragment is a file. */
    size_t expected = MIN(owners->fragments.all.count, HOLDERS_MAX) + HOLDER_ROOT + 1;
    VEC_RESERVE(owners->holders, expected);
    VEC_RESERVE(owners->extents, expected);
    VEC_RESERVE(owners->claims, expected);
    building_read_tree(building);
    VEC_EACH (fragment, owners->fragments.all)
        owners->lost += unclaimed_count(building, fragment);
    if (owners->lost && !progress_cancelled(building->progress))
        claim_lost(building);
    chain_free(&building->chain);
}
