#include "edit/grouping.h"

enum { MAX_TRIED = 64 }; /* changes are in order, and seldom nested */

#define NONE SIZE_MAX

static struct span span_of_patch(const struct patch *patch)
{
    unsigned first = (unsigned)__builtin_ctz(patch->mask | 0x80U);
    return (struct span){patch->offset * 8 + first,
                         8 - first - (unsigned)(__builtin_clz(patch->mask | 1U) - 24)};
}

/* Puts the changes that one edit touches, and that no later one has taken, under one head. */
static size_t group(const struct diff *diff, const struct patch *patch, const struct patch *end,
                    size_t *heads)
{
    const struct change *changes = diff->changes.at;
    SCOPED(mem_free) VEC(size_t) members = {0};
    size_t head = NONE;
    for (; patch < end; patch++) {
        struct span span = span_of_patch(patch);
        bool is_first = head == NONE;
        size_t after = 0;
        BISECT(after, diff->changes.count, changes[after].span.first < span_end(span));
        for (size_t i = after; i-- && after - i <= MAX_TRIED;) {
            if (heads[i] != NONE || !span_common(changes[i].span, span).bits)
                continue;
            heads[i] = i;
            VEC_PUSH(members, i);
            if (is_first && (head == NONE || changes[i].span.bits <= changes[head].span.bits))
                head = i;
        }
    }
    VEC_EACH (member, members)
        heads[*member] = head;
    return head;
}

static uint64_t key_of(const char *path, size_t length)
{
    return map_hash(path, length, 0);
}

/* The head of the changes to this path or, if `or_above`, to a folder above it; or NONE. */
static size_t find_head(const struct map *heads, const char *path, bool or_above)
{
    size_t found = path ? to_size(map_get(heads, key_of(path, strlen(path)))) : 0;
    for (const char *slash = path;
         or_above && !found && slash && *slash && (slash = strchr(slash + 1, '/'));)
        found = to_size(map_get(heads, key_of(path, (size_t)(slash - path))));
    return found ? found - 1 : NONE;
}

size_t *grouping_by_edit(const struct diff *diff, const struct overlay *overlay, size_t *heads)
{
    size_t count = diff->changes.count;
    size_t *of_change = mem_alloc(count, sizeof *of_change);
    size_t latest = NONE;
    for (size_t i = 0; i < count; i++)
        of_change[i] = NONE;
    for (size_t edit = overlay ? overlay->done : 0; edit--;) {
        size_t head = group(diff, overlay->log.at + (edit ? overlay->ends.at[edit - 1] : 0),
                            overlay->log.at + overlay->ends.at[edit], of_change);
        latest = latest == NONE ? head : latest;
    }
    /* What no edit has touched follows from one, such as the files of a folder that is gone. Which,
     * is known if it is one to the same file or a folder above, or if there is just one. */
    SCOPED(map_free) struct map edited = {0};
    for (size_t i = 0; i < count; i++) {
        const struct change *change = &diff->changes.at[i];
        if (change->path && (overlay ? of_change[i] != NONE : change->of_entry) &&
            find_head(&edited, change->path, false) == NONE)
            map_put(&edited, key_of(change->path, strlen(change->path)),
                    (overlay ? of_change[i] : i) + 1);
    }
    *heads = 0;
    for (size_t i = 0; i < count; i++) {
        if (of_change[i] == NONE)
            of_change[i] = find_head(&edited, diff->changes.at[i].path, overlay);
        if (of_change[i] == NONE)
            of_change[i] = overlay && overlay->done == 1 && latest != NONE ? latest : i;
        *heads += of_change[i] == i;
    }
    return of_change;
}
