#include "tui/hits.h"

bool hits_take(void *context, const struct hit *hit)
{
    struct hits *hits = context;
    VEC_PUSH(hits->all, *hit);
    if (hit->path) {
        VEC_PUSH(hits->paths, mem_string(hit->path));
        VEC_LAST(hits->all).path = VEC_LAST(hits->paths);
    }
    return hits->all.count < MAX_HITS;
}

void hits_forget(struct hits *hits)
{
    VEC_FREE(hits->all);
    lines_free(&hits->paths);
    hits->shown = 0;
}
