#include "fs/fat/high_word.h"

#include "fs/fat/slot.h"

enum { HIGH_WORD_STEP = 1 << 16, SAMPLE_BYTES = 2048 };

/* The weight of each sign. Chance gives the heavy ones about once in a hundred clusters or less,
 * and the light ones to many. */
enum {
    ENDS_AT_ITS_SIZE = 4, /* data up to its last byte, and filler in the rest of that sector */
    SUITS_EXTENSION = 4,
    FOLLOWS_NEIGHBOUR = 3, /* files that are copied together lie one after the other */
    ALL_FREE = 2,
    UNCLAIMED = 2,
    HOLDS_DATA = 1,
    NEAR_FOLDER = 1,
    AS_STORED = 1,      /* between equals, the entry is believed... */
    AS_STORED_KEPT = 4, /* ...and more so on a volume whose driver leaves the high word */
};

struct candidate {
    uint32_t cluster;
    int score;
    bool holds_data;
    bool has_heavy_sign;
};

static bool driver_keeps_it(const struct start_clues *clues)
{
    return clues->highest_start >= HIGH_WORD_STEP;
}

bool high_word_may_be_cleared(const struct volume *volume, const uint8_t *entry)
{
    uint64_t last = (uint64_t)slot_cluster(volume, entry) +
                    sub_sat(volume_clusters_for(volume, slot_size(volume, entry)), 1);
    return entry[0] == FIRST_BYTE_DELETED && volume->table.bits == 32 &&
           !le16(entry + ENTRY_CLUSTER_HIGH) && last + HIGH_WORD_STEP <= volume->heap.last;
}

/* False if nothing at all speaks for this place. */
static bool weigh(const struct volume *volume, const struct start_clues *clues, uint64_t size,
                  struct candidate *candidate)
{
    uint32_t cluster = candidate->cluster;
    uint32_t count = volume_clusters_for(volume, size);
    bool as_stored = cluster < HIGH_WORD_STEP;
    bool follows = clues->previous_end && cluster - clues->previous_end <= 1;
    candidate->score = as_stored ? (driver_keeps_it(clues) ? AS_STORED_KEPT : AS_STORED) : 0;
    if (fragments_find(clues->used, cluster, 0))
        return as_stored; /* what lies there now is another file's */
    candidate->holds_data = !image_is_blank(volume->image, volume_cluster_offset(volume, cluster),
                                            MIN(size, SAMPLE_BYTES));
    bool ends = volume_data_ends_at(volume, volume_cluster_offset(volume, cluster) + size);
    candidate->score +=
        ENDS_AT_ITS_SIZE * ends + FOLLOWS_NEIGHBOUR * follows +
        ALL_FREE * !fragments_count_used(clues->used, cluster, count) +
        UNCLAIMED * !ranges_touch(clues->claimed, cluster, (uint64_t)cluster + count) +
        HOLDS_DATA * candidate->holds_data +
        NEAR_FOLDER * (!as_stored && cluster / HIGH_WORD_STEP == clues->folder / HIGH_WORD_STEP);
    candidate->has_heavy_sign = follows || ends;
    return as_stored || candidate->has_heavy_sign || candidate->holds_data;
}

static int weigh_content(struct volume *volume, uint32_t cluster, const char *name, uint64_t size)
{
    uint8_t bytes[SAMPLE_BYTES];
    size_t count = size_min(size, sizeof bytes);
    image_read(volume->image, volume_cluster_offset(volume, cluster), bytes, count);
    return SUITS_EXTENSION * content_suits_name(volume->tree->namer, bytes, count, name);
}

static int by_falling_score(const void *first, const void *second)
{
    const struct candidate *a = first;
    const struct candidate *b = second;
    return a->score != b->score ? ORDER(b->score, a->score) : ORDER(a->cluster, b->cluster);
}

enum start_guess high_word_guess(struct volume *volume, const struct start_clues *clues,
                                 const char *name, uint64_t size, uint32_t *cluster)
{
    SCOPED(mem_free) VEC(struct candidate) candidates = {0};
    uint64_t end = sub_sat((uint64_t)volume->heap.last + 2, volume_clusters_for(volume, size));
    for (uint64_t at = *cluster; at < end; at += HIGH_WORD_STEP) {
        struct candidate candidate = {(uint32_t)at};
        if (volume_has_cluster(volume, at) && weigh(volume, clues, size, &candidate))
            VEC_PUSH(candidates, candidate);
    }
    VEC_SORT(candidates, by_falling_score);
    /* libmagic is slow, so it is asked only while its answer can change the winner. */
    struct candidate best = {*cluster, INT32_MIN};
    bool tied = false;
    VEC_EACH (candidate, candidates) {
        if (candidate->score + SUITS_EXTENSION < best.score)
            break;
        int content = candidate->holds_data && candidates.count > 1
                          ? weigh_content(volume, candidate->cluster, name, size)
                          : 0;
        candidate->score += content;
        candidate->has_heavy_sign |= content > 0;
        /* On media that were used before, nearly every free cluster holds data. */
        if (candidate->cluster != *cluster && !candidate->has_heavy_sign &&
            (driver_keeps_it(clues) || content < 0))
            continue;
        tied = candidate->score == best.score || (tied && candidate->score < best.score);
        if (candidate->score > best.score)
            best = *candidate;
    }
    bool moved = best.cluster != *cluster;
    *cluster = best.cluster;
    if (tied || (moved && !best.has_heavy_sign))
        return START_AMBIGUOUS;
    return moved ? START_MOVED : START_AS_STORED;
}

uint32_t high_word_folder_start(const struct volume *volume, const uint8_t *entry)
{
    uint32_t stored = slot_cluster(volume, entry);
    uint32_t best = 0;
    if (!high_word_may_be_cleared(volume, entry))
        return stored;
    for (uint64_t cluster = stored; cluster <= volume->heap.last; cluster += HIGH_WORD_STEP) {
        uint8_t dot[SLOT_BYTES];
        if (!slot_folder_is_at(volume, (uint32_t)cluster, NULL))
            continue;
        /* A folder and its . entry are made at the same moment. */
        image_read(volume->image, volume_cluster_offset(volume, (uint32_t)cluster), dot,
                   sizeof dot);
        if (memcmp(dot + ENTRY_CREATE_TIME, entry + ENTRY_CREATE_TIME,
                   ENTRY_ACCESS_DATE - ENTRY_CREATE_TIME) == 0)
            return (uint32_t)cluster;
        best = best ? best : (uint32_t)cluster;
    }
    return best ? best : stored;
}
