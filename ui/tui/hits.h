/* The hits of the last search. */
#pragma once

#include "search/search.h"

enum { MAX_HITS = 100000 };

struct hits {
    char *query;
    VEC(struct hit) all;
    line_list paths;   /* the memory of their paths */
    size_t shown;      /* the one in view, from 1 */
    bool awaits_first; /* to jump to it; no longer once the user has opened a view */
};

/* A hit_taker, whose context is a struct hits. */
bool hits_take(void *context, const struct hit *hit);
/* It keeps the query. */
void hits_forget(struct hits *hits);
