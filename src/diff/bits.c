/* The allocation bitmaps of two volumes, as runs of clusters. */
#include "diff/diffing.h"

#include "fs/bitmap.h"

/* Reports the clusters that `in` has and `out` has not. */
static void report_runs(struct diffing *diffing, struct volume *const volumes[2],
                        const range_set *in, const range_set *out, uint32_t end, bool now_used)
{
    const char *was = now_used ? "free" : "in use";
    const char *is = now_used ? "in use" : "free";
    VEC_EACH (range, *in)
        for (struct range run = ranges_gap(out, range->start, MIN(range->end, end));
             run.start < run.end && progress_step(diffing->progress, "comparing the bitmaps", 0, 0);
             run = ranges_gap(out, run.end, MIN(range->end, end))) {
            struct span span =
                bitmap_span(volumes[1], (uint32_t)run.start, (uint32_t)(run.end - run.start));
            struct volume *owner = volumes[now_used];
            struct place place =
                place_in(owner, volume_cluster_span(owner, (uint32_t)run.start).first);
            const struct extent *extent = place.ownership.extent;
            SCOPED(text_free) struct text path = {0};
            if (extent) { /* a change concerns one file */
                span.bits = MIN(span.bits, extent->cluster + extent->count - run.start);
                place_holder_path(owner, place.ownership.holder, &path);
            }
            run.end = run.start + span.bits;
            struct change *change =
                diffing_add(diffing, span, was, is, "bitmap, %s: %s → %s",
                            word_range("cluster", run.start, run.end - 1).s, was, is);
            if (change != &diffing->scratch && path.at)
                change->path = text_take(&path);
        }
}

void diff_bits(struct diffing *diffing, struct volume *old, struct volume *new)
{
    struct volume *const volumes[] = {old, new};
    SCOPED(mem_free) range_set was = {0};
    SCOPED(mem_free) range_set is = {0};
    if (diffing->moved || !volume_has_bitmap(old) || !volume_has_bitmap(new))
        return;
    struct range all = {FIRST_CLUSTER, (uint64_t)MIN(old->heap.last, new->heap.last) + 1};
    all.end = bitmap_read(old, all, &was, diffing->progress);
    uint32_t end = bitmap_read(new, all, &is, diffing->progress);
    report_runs(diffing, volumes, &is, &was, end, true);
    report_runs(diffing, volumes, &was, &is, end, false);
}
