#include "fs/fat/diagnosis/tiling.h"

static int by_cluster(const void *first, const void *second)
{
    const struct tile *a = first;
    const struct tile *b = second;
    return a->first != b->first ? ORDER(a->first, b->first) : ORDER(a->entry, b->entry);
}

static void list_tiles(struct tiling *tiling, const struct fitting *fitting)
{
    const struct survey *survey = &fitting->survey;
    for (uint32_t i = 0; i < survey->entries.count; i++) {
        const struct surveyed *entry = &survey->entries.at[i];
        if (!entry->needed || !volume_has_cluster(fitting->volume, entry->first))
            continue;
        VEC_PUSH(tiling->tiles,
                 (struct tile){entry->first, entry->is_folder ? 1 : entry->needed, i});
        for (uint32_t k = 1; entry->is_folder && k < entry->ranges; k++)
            VEC_PUSH(tiling->tiles,
                     (struct tile){survey_folder_cluster(survey, fitting->volume, entry, k), 1, i});
    }
    VEC_SORT(tiling->tiles, by_cluster);
}

void tiling_make(struct tiling *tiling, const struct fitting *fitting)
{
    *tiling = (struct tiling){.is_pinned = mem_alloc(fitting->survey.entries.count, sizeof(bool))};
    list_tiles(tiling, fitting);
    size_t pinned = 0;
    uint64_t reached = FIRST_CLUSTER;
    VEC_EACH (tile, tiling->tiles) {
        uint64_t end = (uint64_t)tile->first + tile->count;
        bool is_last = tile == &VEC_LAST(tiling->tiles);
        bool abuts = is_last ? tile->first == reached && end <= fitting->volume->heap.last + 1ULL
                             : end == tile[1].first;
        tiling->overlaps += !is_last && end > tile[1].first;
        tiling->is_pinned[tile->entry] = abuts && tile->first >= reached;
        pinned += abuts;
        reached = MAX(reached, end);
    }
    tiling->is_young = !tiling->overlaps && is_most(pinned, tiling->tiles.count);
}

void tiling_free(struct tiling *tiling)
{
    VEC_FREE(tiling->tiles);
    free(tiling->is_pinned);
}
