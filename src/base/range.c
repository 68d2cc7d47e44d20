#include "base/range.h"

void ranges_add(range_set *set, uint64_t start, uint64_t end)
{
    if (start >= end)
        return;
    struct range *last = set->count ? &VEC_LAST(*set) : NULL;
    if (last && last->start <= start && start <= last->end)
        last->end = MAX(last->end, end);
    else
        VEC_PUSH(*set, (struct range){start, end});
}

static int by_start(const void *a, const void *b)
{
    return ORDER(((const struct range *)a)->start, ((const struct range *)b)->start);
}

void ranges_tidy(range_set *set)
{
    size_t count = set->count;
    VEC_SORT(*set, by_start);
    set->count = 0;
    for (size_t i = 0; i < count; i++)
        ranges_add(set, set->at[i].start, set->at[i].end);
}

const struct range *ranges_from(const range_set *set, uint64_t at)
{
    size_t i = 0;
    BISECT(i, set->count, set->at[i].end <= at);
    return i < set->count ? &set->at[i] : NULL;
}

bool ranges_touch(const range_set *set, uint64_t start, uint64_t end)
{
    const struct range *range = ranges_from(set, start);
    return range && range->start < end;
}

struct range ranges_gap(const range_set *set, uint64_t start, uint64_t end)
{
    const struct range *range = ranges_from(set, start);
    if (range && range->start <= start) {
        start = MIN(range->end, end);
        range = ranges_from(set, range->end);
    }
    return (struct range){start, range ? MIN(range->start, end) : end};
}
