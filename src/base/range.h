/* Half-open ranges of bytes or bits, and sorted sets of them. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/mem.h"

struct range {
    uint64_t start, end;
};

static inline bool range_holds(struct range range, uint64_t at)
{
    return at >= range.start && at < range.end;
}

/* Lookups need a tidy set: one that is sorted, and in which no two ranges touch. */
typedef VEC(struct range) range_set;

/* Appends. A set that is filled in ascending order stays tidy. */
void ranges_add(range_set *set, uint64_t start, uint64_t end);
void ranges_tidy(range_set *set);
/* The first range that ends after `at`, or NULL. */
const struct range *ranges_from(const range_set *set, uint64_t at);
bool ranges_touch(const range_set *set, uint64_t start, uint64_t end);
/* The first stretch of [start, end) that the set does not hold; empty at `end` if there is none. */
struct range ranges_gap(const range_set *set, uint64_t start, uint64_t end);
